//! Brokers that come and go, and messages that should not be there.

use std::io::{Read, Write};

use nix::sys::signal::Signal;

use crate::Stack;
use crate::support::{Bridge, Broker, Client, Relay, Simulator, chain, eventually, free_port};

#[test]
fn a_broker_may_be_down_at_start_and_restart_empty() {
    let (port, simulator) = (free_port(), Simulator::start("1:en"));
    let bridge = Bridge::start(port, &chain("main", &simulator.port, 1, &["en"]));
    bridge.process.expect_log("is the broker running?");
    let snapshot = |broker: &Broker| {
        let client = broker.client();
        client.expect("sicp/bridge/state", "online");
        client.expect("sicp/d1/color_av_blue_gain", "128");
        client
    };

    let broker = Broker::on(port);
    assert_eq!(snapshot(&broker).set("sicp/d1/volume", "7")["status"], "ok");
    let mut before = broker.client().topics();
    drop(broker);
    let broker = Broker::on(port);
    let client = snapshot(&broker);
    let mut after = broker.client().topics();
    for topics in [&mut before, &mut after] {
        assert!(topics.remove("sicp/bridge/health").is_some());
    }
    assert_eq!(before, after);
    assert_eq!(client.set("sicp/d1/volume", "8")["status"], "ok");
}

#[test]
fn a_stalled_broker_stalls_no_chain() {
    let mut stack = Stack::start("poll.status = '200ms'", &["nex"], "");
    stack.broker.process.signal(Signal::SIGSTOP);
    stack.bridge.process.expect_log("the broker is not responding");
    stack.simulator.control("poke 001VOLW0770");
    let so_far = stack.simulator.exchanges().len();
    eventually("more polls", || (stack.simulator.exchanges().len() > so_far + 20).then_some(()));
    stack.broker.process.signal(Signal::SIGCONT);
    stack.client.expect("sicp/d1/volume", "77");
    stack.client.expect("sicp/bridge/state", "online");
}

#[test]
fn a_broker_without_mqtt_5_gets_3_1_1() {
    let broker = Broker::start();
    let old_broker = Relay::to(broker.port, |client| {
        let mut connect = [0; 512];
        let count = client.peek(&mut connect).unwrap();
        let is_5 = connect[..count].windows(5).any(|bytes| bytes == b"MQTT\x05");
        if is_5 {
            client.read_exact(&mut connect[..count]).unwrap();
            client.write_all(b"\x20\x02\x00\x01").unwrap();
        }
        !is_5
    });
    let bridge = Bridge::start(old_broker.port, &chain("main", "/nowhere", 1, &["nex"]));
    bridge.process.expect_log("with MQTT 3.1.1");
    broker.client().expect("sicp/bridge/state", "online");
}

#[test]
fn the_last_will_says_offline() {
    let stack = Stack::start("", &["nex"], "");
    stack.bridge.process.signal(Signal::SIGKILL);
    stack.client.expect("sicp/bridge/state", "offline");
}

#[test]
fn retained_commands_are_ignored() {
    let (broker, simulator) = (Broker::start(), Simulator::start(""));
    let client = broker.client();
    client.retain("sicp/d1/power/set", "OFF");
    client.retain("sicp/d1/set", r#"{"volume": 1}"#);
    client.retain("sicp/d1/mute/set", &"x".repeat(500_000));
    let bridge = Bridge::start(broker.port, &chain("main", &simulator.port, 1, &["nex"]));
    client.expect("sicp/bridge/state", "online");
    assert_eq!(client.set("sicp/d1/dimming", "2")["status"], "ok");
    assert_eq!(
        (simulator.writes(), client.history("sicp/d1/result").len()),
        (vec!["001DIMW0020".into()], 1)
    );
    bridge.process.expect_log("ignoring the retained command");
}

#[test]
fn an_oversized_command_is_invalid() {
    for version in ["5", "3.1.1"] {
        let Stack { client, .. } =
            &Stack::start(&format!("mqtt.version = '{version}'"), &["nex"], "");
        let result = client.set("sicp/d1/volume", &"1".repeat(500_000));
        assert_eq!(result["error"], "the payload is longer than 4096 bytes");
        assert_eq!(client.history("sicp/bridge/state"), ["online"]);
    }
}

#[test]
fn every_value_of_a_flood_has_its_result() {
    let Stack { broker, .. } = &Stack::start("", &["nex"], "");
    let client = Client::connect(broker.port, "sicp/d1/result");
    for n in 0..900 {
        client.publish_at(
            rumqttc::QoS::AtLeastOnce,
            "sicp/d1/set",
            &format!(r#"{{"volume": {}, "id": {n}}}"#, n % 101),
        );
    }
    let results = eventually("all results", || {
        Some(client.history("sicp/d1/result")).filter(|all| all.len() >= 900)
    });
    let id = |result: &String| {
        serde_json::from_str::<serde_json::Value>(result).unwrap()["id"].as_u64().unwrap()
    };
    let mut ids: Vec<_> = results.iter().map(id).collect();
    ids.sort_unstable();
    assert_eq!(ids, (0..900).collect::<Vec<_>>());
}

#[test]
fn home_assistants_birth_brings_the_announcements_again() {
    for (prefix, births) in
        [("homeassistant", &["homeassistant"][..]), ("ha", &["ha", "homeassistant"])]
    {
        let Stack { client, .. } =
            &Stack::start(&format!("home_assistant.prefix = '{prefix}'"), &["nex"], "");
        let topic = format!("{prefix}/device/sicp2mqtt_sicp_display_main_1/config");
        for (so_far, birth) in (1..).zip(births) {
            assert_eq!(client.history(&topic).len(), so_far);
            client.publish(&format!("{birth}/status"), "online");
            eventually("another announcement", || client.history(&topic).get(so_far).cloned());
        }
    }
}

#[test]
fn discovery_for_a_thousand_displays_gets_through() {
    let broker = Broker::start();
    let client = Client::connect(broker.port, "homeassistant/device/#");
    let bus =
        |n: usize| chain(&format!("b{n}"), &format!("/nowhere/{n}"), n * 100 + 1, &["nex"; 100]);
    let _bridge = Bridge::start(broker.port, &(0..10).map(bus).collect::<String>());
    let bridge_topics = Client::connect(broker.port, "sicp/bridge/+");
    bridge_topics.expect("sicp/bridge/state", "online");
    client.sync();
    assert_eq!(client.topics().len(), 1001);
    assert_eq!(
        bridge_topics.json("sicp/bridge/displays")["displays"].as_array().unwrap().len(),
        1000
    );
}
