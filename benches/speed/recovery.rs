//! How long it takes to get over an outage, and to scan a chain.

use std::thread::sleep;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;

use crate::support::{
    Bridge, Broker, Client, Process, Relay, Simulator, chain, free_port, sicp2mqtt,
};

pub fn run() {
    println!("  display online after its adapter returns: {:.1} s", worst(adapter));
    println!("  a reading again after a connection goes half-open: {:.1} s", worst(half_open));
    println!(
        "  1,000 displays republished after an empty broker starts: {:.1} s",
        worst(empty_broker)
    );
    println!("  the state again after a stalled broker resumes: {:.1} s", worst(stalled_broker));
    println!("  scan of 100 IDs with 8 displays: {:.1} s", scan());
}

/// The slowest of three tries, each with its outage a little longer.
fn worst(measure: fn(Duration) -> Duration) -> f64 {
    [3000, 3350, 3700]
        .map(|ms| measure(Duration::from_millis(ms)).as_secs_f64())
        .into_iter()
        .fold(0.0, f64::max)
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

fn one_display(port: &str) -> (Broker, Client, Bridge) {
    let broker = Broker::default_mosquitto(free_port());
    let client = Client::connect(broker.port, "sicp/+/+");
    let bridge = Bridge::start(
        broker.port,
        &format!("poll.status = '1s'\n{}", chain("main", port, 1, &["nex"])),
    );
    client.expect("sicp/d1/volume", "30");
    (broker, client, bridge)
}

fn adapter(outage: Duration) -> Duration {
    let folder = tempfile::tempdir().unwrap();
    let link = format!("--link {}", folder.path().join("port").display());
    let mut simulator = Simulator::start(&link);
    let (_broker, client, _bridge) = one_display(&simulator.port);
    simulator.process.stop();
    sleep(outage);
    let _replugged = Simulator::start(&link);
    timed(|| client.expect("sicp/d1/availability", "online"))
}

fn half_open(delay: Duration) -> Duration {
    let server = free_port();
    let mut simulator = Simulator::start(&format!("--tcp 127.0.0.1:{server}"));
    let relay = Relay::to(server, |_| true);
    let (_broker, client, _bridge) = one_display(&format!("tcp://127.0.0.1:{}", relay.port));
    sleep(delay);
    relay.go_half_open();
    simulator.control("poke 001VOLW0770");
    timed(|| client.expect("sicp/d1/volume", "77"))
}

fn empty_broker(outage: Duration) -> Duration {
    let port = free_port();
    let bus =
        |n: usize| chain(&format!("b{n}"), &format!("/nowhere/{n}"), n * 100 + 1, &["nex"; 100]);
    let _bridge = Bridge::start(port, &(0..10).map(bus).collect::<String>());
    let serve = || {
        let broker = Broker::default_mosquitto(port);
        timed(|| {
            Client::connect(broker.port, "sicp/bridge/state").expect("sicp/bridge/state", "online")
        })
    };
    serve();
    sleep(outage);
    serve()
}

fn stalled_broker(outage: Duration) -> Duration {
    let mut simulator = Simulator::start("");
    let (broker, client, bridge) = one_display(&simulator.port);
    broker.process.signal(Signal::SIGSTOP);
    bridge.process.expect_log("not responding");
    simulator.control("poke 001VOLW0770");
    sleep(outage);
    broker.process.signal(Signal::SIGCONT);
    timed(|| client.expect("sicp/d1/volume", "77"))
}

fn scan() -> f64 {
    let simulator =
        Simulator::start("1:nex 2:dn 3:oled 4:sv 5:dv 6:en 7:ed 8:unified --ignore-unknown");
    let mut scan = Process::spawn(&mut sicp2mqtt(&format!("scan {}", simulator.port)));
    let took = timed(|| assert_eq!(scan.wait(), Some(0)));
    assert!(scan.log().contains("Displays found: 8"));
    took.as_secs_f64()
}
