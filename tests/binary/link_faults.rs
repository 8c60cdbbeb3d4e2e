//! Adapters and serial servers that come and go.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;

use crate::Stack;
use crate::support::{
    BINARY, Bridge, Broker, Client, Process, Relay, Simulator, chain, eventually, free_port,
    sicp2mqtt,
};

fn expect_link_down(client: &Client) {
    let is_down = || client.json("sicp/bridge/health")["buses"][0]["link"] == "down";
    eventually("health to show the link down", || is_down().then_some(()));
}

fn comes_back_twice(port: &str, simulate: &str, complaint: &str) {
    let broker = Broker::start();
    let (client, bridge) =
        (broker.client(), Bridge::start(broker.port, &chain("main", port, 1, &["nex"])));
    bridge.process.expect_log(complaint);
    for _ in 0..2 {
        client.expect("sicp/d1/availability", "offline");
        client.expect("sicp/bridge/state", "online");
        expect_link_down(&client);
        assert_eq!(client.set("sicp/d1/volume", "5")["status"], "unreachable");

        let mut simulator = Simulator::start(simulate);
        client.expect("sicp/d1/availability", "online");
        assert_eq!(client.set("sicp/d1/dimming", "6")["status"], "ok");
        assert_eq!(simulator.writes(), ["001DIMW0060"]);
        simulator.process.stop();
    }
    assert!(bridge.process.log().matches("cannot use").count() <= 3);
}

#[test]
fn an_adapter_may_be_missing_plugged_in_unplugged_and_plugged_in_again() {
    let folder = tempfile::tempdir().unwrap();
    let port = folder.path().join("ttyUSB0").display().to_string();
    comes_back_twice(&port, &format!("--link {port}"), "is the adapter plugged in?");
}

#[test]
fn a_serial_server_may_refuse_start_and_stop() {
    let address = format!("127.0.0.1:{}", free_port());
    comes_back_twice(
        &format!("tcp://{address}"),
        &format!("--tcp {address}"),
        "refuses the connection",
    );
}

#[test]
fn a_serial_server_may_hang_up_or_go_half_open() {
    let (broker, server) = (Broker::start(), free_port());
    let mut simulator = Simulator::start(&format!("--tcp 127.0.0.1:{server}"));
    let relay = Relay::to(server, |_| true);
    let config = chain("main", &format!("tcp://127.0.0.1:{}", relay.port), 1, &["nex"]);
    let (client, _bridge) =
        (broker.client(), Bridge::start(broker.port, &format!("poll.status = '200ms'\n{config}")));
    client.expect("sicp/d1/volume", "30");
    for (fault, volume) in [(Relay::hang_up as fn(&Relay), 41), (Relay::go_half_open, 42)] {
        fault(&relay);
        simulator.control(&format!("poke 001VOLW0{volume}0"));
        client.expect("sicp/d1/volume", &volume.to_string());
    }
}

#[test]
fn a_busy_port_is_named_and_taken_once_free() {
    let mut first = Stack::start("", &["nex"], "");
    let config = format!(
        "mqtt.base_topic = 'second'\n{}",
        chain("main", &first.simulator.port, 1, &["nex"])
    );
    let second = Bridge::start(first.broker.port, &config);
    second.process.expect_log("another program has the port open");
    first.bridge.process.stop();
    first.client.expect("second/d1/availability", "online");
}

#[test]
fn a_forbidden_port_names_the_group_to_join() {
    let (simulator, folder) = (Simulator::start(""), tempfile::tempdir().unwrap());
    fs::set_permissions(&simulator.port, Permissions::from_mode(0o000)).unwrap();
    let mut raw = sicp2mqtt("");
    if nix::unistd::geteuid().is_root() {
        // Nothing is forbidden to root, so this runs as nobody, from where nobody can reach.
        fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
        let copy = folder.path().join("sicp2mqtt");
        assert!(
            std::process::Command::new("cp").arg(BINARY).arg(&copy).status().unwrap().success()
        );
        raw = std::process::Command::new(copy);
        raw.uid(65534);
    }
    let mut raw = Process::spawn(raw.args(["raw", &simulator.port, "001PWSR0000"]));
    assert_eq!(raw.wait(), Some(1));
    assert!(raw.log().contains("permission denied; add this user to the port's group"));
}

#[test]
fn a_display_asleep_through_an_outage_and_a_restart_is_still_off_and_online() {
    let (broker, address) = (Broker::start(), format!("127.0.0.1:{}", free_port()));
    let options = format!("--standby silent --tcp {address}");
    let (simulator, config) =
        (Simulator::start(&options), chain("main", &format!("tcp://{address}"), 1, &["nex"]));
    let (client, mut bridge) = (broker.client(), Bridge::start(broker.port, &config));
    client.expect("sicp/d1/power", "ON");
    client.set("sicp/d1/power", "OFF");
    drop(simulator);
    client.expect("sicp/d1/availability", "offline");
    expect_link_down(&client);
    bridge.process.stop();

    let mut simulator = Simulator::start(&options);
    simulator.control("poke 001PWRWOFF0");
    let _bridge = Bridge::start(broker.port, &config);
    client.expect("sicp/d1/availability", "online");
    assert_eq!(client.latest("sicp/d1/power").unwrap(), "OFF");
}
