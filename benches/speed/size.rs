//! What a large site costs: at a restart, and on the command line.

use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::support::{Bridge, Broker, Client, Simulator, chain, eventually, free_port, sicp2mqtt};

/// Buses of 100 nex each.
fn site(ports: impl Iterator<Item = String>) -> String {
    let bus =
        |(n, port): (usize, String)| chain(&format!("b{n}"), &port, n * 100 + 1, &["nex"; 100]);
    ports.enumerate().map(bus).collect()
}

pub fn restart() {
    let broker = Broker::default_mosquitto(free_port());
    let simulators: Vec<_> = (0..10).map(|_| Simulator::start("1-100:nex --baud 115200")).collect();
    let config = site(simulators.iter().map(|simulator| simulator.port.clone()));
    let mut bridge = Bridge::start(broker.port, &config);
    // At this rate, every setting has been read by then.
    sleep(Duration::from_secs(30));
    let client = Client::connect(broker.port, "sicp/d1000/result");
    let mut measure = || {
        bridge.process.stop();
        sleep(Duration::from_millis(500));
        let (results, start) = (client.history("sicp/d1000/result").len(), Instant::now());
        bridge.start_again();
        // What is sent before it has subscribed is lost.
        eventually("a result", || {
            client.publish("sicp/d1000/volume/set", "5");
            let timeline = client.timeline("sicp/d1000/result").split_off(results);
            timeline.into_iter().find(|(result, _)| result.contains(r#""ok""#))
        });
        let seconds = start.elapsed().as_secs_f64();
        sleep(Duration::from_secs(5));
        seconds
    };
    let worst = [(); 3].map(|()| measure()).into_iter().fold(0.0, f64::max);
    let bytes = std::fs::metadata(bridge.state_file()).unwrap().len();
    println!(
        "  a command's result after {worst:.2} s, at worst of 3; a state file of {bytes} bytes"
    );
}

/// With no ports, and a group of all displays.
pub fn commands() {
    for buses in [10, 100] {
        let broker = Broker::default_mosquitto(free_port());
        let config = site((0..buses).map(|n| format!("/nowhere/{n}")));
        let tables = format!(
            "mqtt.url = 'mqtt://127.0.0.1:{}'\ngroup = [{{name = 'all', displays = ['*']}}]",
            broker.port
        );
        let (client, start) = (Client::connect(broker.port, "sicp/bridge/state"), Instant::now());
        let bridge = Bridge::with(&format!("{tables}\n{config}"), &[]);
        client.expect("sicp/bridge/state", "online");
        print!("  {} displays: online {:.2} s", buses * 100, start.elapsed().as_secs_f64());
        // Each with what it prints when the bridge has done its part.
        for (command, proof) in [
            ("check", "d1000"),
            ("status", "d1000"),
            ("set d1 volume 1", "unreachable"),
            ("reload", "reloaded"),
        ] {
            let start = Instant::now();
            let output = sicp2mqtt(command).current_dir(&bridge.folder).output().unwrap();
            print!(", {command} {:.2} s", start.elapsed().as_secs_f64());
            let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
            assert!(text.contains(proof), "{text:.500}");
        }
        println!();
    }
}
