//! Serial servers that hang up, turn the bridge away, or have something left over.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crate::support::{
    Bridge, Broker, Client, Process, Relay, Simulator, chain, eventually, folder_with, free_port,
    sicp2mqtt,
};

fn config(port: u16) -> String {
    chain("main", &format!("tcp://127.0.0.1:{port}"), 1, &["nex"])
}

fn behind_relay(admit: fn(&mut TcpStream) -> bool) -> (Simulator, Relay) {
    let server = free_port();
    (Simulator::start(&format!("--tcp 127.0.0.1:{server}")), Relay::to(server, admit))
}

fn assert_never_offline(client: &Client, bridge: &Bridge) {
    assert_eq!(client.history("sicp/d1/availability"), ["online"]);
    assert!(!bridge.process.log().contains("cannot use"), "{}", bridge.process.log());
}

#[test]
fn a_hang_up_goes_unnoticed() {
    let (broker, (_simulator, relay)) = (Broker::start(), behind_relay(|_| true));
    let (client, bridge) = (broker.client(), Bridge::start(broker.port, &config(relay.port)));
    client.expect("sicp/d1/volume", "30");
    for volume in 1..=5 {
        relay.hang_up();
        assert_eq!(client.set("sicp/d1/volume", &volume.to_string())["status"], "ok");
    }
    assert_never_offline(&client, &bridge);
}

#[test]
fn a_server_whose_port_is_taken_stays_down_and_says_why() {
    static TRIES: AtomicUsize = AtomicUsize::new(0);
    let turn_away = |client: &mut TcpStream| {
        let tries = TRIES.fetch_add(1, Ordering::SeqCst);
        if tries % 2 == 1 {
            client.read_exact(&mut [0; 13]).ok();
        }
        client.write_all(b"Port already in use\r\n").ok();
        false
    };
    let (broker, (_simulator, relay)) = (Broker::start(), behind_relay(turn_away));
    let (client, bridge) = (broker.client(), Bridge::start(broker.port, &config(relay.port)));
    eventually("five tries", || (TRIES.load(Ordering::SeqCst) > 5).then_some(()));
    let problems = || Some(client.json("sicp/d1/problems")).filter(|list| list[0].is_object());
    let problem = eventually("the problem", problems)[0].clone();
    assert!(problem["message"].as_str().unwrap().contains("another client has its port"));
    assert!(!bridge.process.log().contains("is open"), "{}", bridge.process.log());
}

#[test]
fn an_old_reply_is_discarded_whether_it_comes_on_connect_or_after_the_first_request() {
    const OFF: &[u8] = b"\x0f001PWS#OFF#\r";
    let at_once = |client: &mut TcpStream| client.write_all(OFF).is_ok();
    let when_asked =
        |client: &mut TcpStream| client.peek(&mut [0]).is_ok() && client.write_all(OFF).is_ok();
    for admit in [at_once, when_asked] {
        let (broker, (_simulator, relay)) = (Broker::start(), behind_relay(admit));
        let (client, _bridge) = (broker.client(), Bridge::start(broker.port, &config(relay.port)));
        client.expect("sicp/d1/power", "ON");
        assert!(!client.history("sicp/d1/power").contains(&"OFF".into()));
    }
}

#[test]
#[ignore = "needs ser2net"]
fn ser2net_works_as_documented_even_if_it_hangs_up_when_idle() {
    let (broker, simulator, port) = (Broker::start(), Simulator::start(""), free_port());
    let page = include_str!("../../docs/serial-servers.md");
    let documented = page.split("```yaml\n").nth(1).unwrap().split("```").next().unwrap();
    let yaml = documented
        .replace("/dev/ttyUSB0", &simulator.port)
        .replace("4001", &format!("127.0.0.1,{port}"));
    let (folder, path) = folder_with("ser2net.yaml", &format!("{yaml}  timeout: 1\n"));
    let mut ser2net = Command::new("/usr/sbin/ser2net");
    // Not in the background, and without lock files.
    ser2net.args(["-n", "-u", "-P"]).arg(folder.path().join("pid")).arg("-c").arg(path);
    let _ser2net = Process::spawn(&mut ser2net);
    let read =
        || Process::spawn(&mut sicp2mqtt(&format!("raw tcp://127.0.0.1:{port} 001PWSR0000")));
    eventually("ser2net to serve", || (read().wait() == Some(0)).then_some(()));

    let quiet = "poll = { status = '1h', sensors = '1h', settings = '1h' }\n".to_owned();
    let client = broker.client();
    let mut bridge = Bridge::start(broker.port, &(quiet + &config(port)));
    client.expect("sicp/d1/volume", "30");
    for dimming in 1..=3 {
        std::thread::sleep(Duration::from_millis(4500));
        assert_eq!(client.set("sicp/d1/dimming", &dimming.to_string())["status"], "ok");
    }
    assert_eq!(client.history("sicp/d1/availability").last().unwrap(), "online");
    assert!(client.history("sicp/d1/availability").iter().filter(|a| *a == "online").count() == 1);

    let turned_away = || {
        let mut second = read();
        second.wait();
        second.log().contains("another client has its port").then_some(())
    };
    eventually("a second client to be turned away", turned_away);
    bridge.process.stop();
}
