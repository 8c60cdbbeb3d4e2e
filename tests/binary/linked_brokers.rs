//! Retained commands, and a second broker that brings old retained messages back.

use crate::Stack;
use crate::mosquitto::Guarded;
use crate::support::{Bridge, Broker, Client, Relay, Simulator, chain, eventually};

#[test]
fn a_command_that_is_published_with_retain_acts_once_each_time() {
    for version in ["5", "3.1.1"] {
        let Stack { client, simulator, broker, .. } =
            &Stack::start(&format!("mqtt.version = '{version}'"), &["nex"], "");
        for count in 1..=2 {
            client.retain("sicp/d1/volume/set", "7");
            eventually("the result", || client.history("sicp/d1/result").get(count - 1).cloned());
        }
        // By the end of this, the bridge has dealt with all before it.
        client.set("sicp/d1/mute", "ON");
        assert_eq!(client.history("sicp/d1/result").len(), 3);
        let writes =
            eventually("the trace", || Some(simulator.writes()).filter(|all| all.len() >= 3));
        assert_eq!(writes[..2], ["001VOLW0070"; 2]);
        let is_left = broker.client().topics().contains_key("sicp/d1/volume/set");
        assert_eq!(is_left, version == "3.1.1");
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_mosquitto_bridge_that_reconnects_neither_leaves_old_state_nor_repeats_a_command() {
    for version in ["5", "3.1.1"] {
        let remote = Broker::default_mosquitto(crate::support::free_port());
        let link = Relay::to(remote.port, |_| true);
        let settings = format!(
            "allow_anonymous true\nconnection far\naddress 127.0.0.1:{}\ntopic sicp/# both\n\
             cleansession true\nrestart_timeout 1",
            link.port
        );
        let (local, mut simulator) =
            (Guarded::start("", &settings).broker, Simulator::start("1:nex"));
        let config = format!(
            "mqtt.version = '{version}'\npoll.sensors = '500ms'\n{}",
            chain("main", &simulator.port, 1, &["nex"])
        );
        let (near, far) = (local.client(), remote.client());
        let bridge = Bridge::start(local.port, &config);
        far.expect("sicp/bridge/state", "online");
        far.expect("sicp/d1/problems", "[]");
        if version == "5" {
            far.retain("sicp/d1/mute/set", "ON");
            far.expect("sicp/d1/mute", "ON");
            far.expect("sicp/d1/mute/set", "");
        }

        link.go_half_open();
        near.set("sicp/d1/mute", "OFF");
        near.set("sicp/d1/volume", "77");
        simulator.control("poke 001TPSW0950");
        let is_hot =
            |client: &Client| client.latest("sicp/d1/problems").filter(|it| it.contains("hot"));
        eventually("the heat", || is_hot(&near));
        link.hang_up();

        bridge.process.expect_log("putting ours back");
        for client in [&near, &far] {
            client.expect("sicp/d1/volume", "77");
            client.expect("sicp/d1/mute", "OFF");
            eventually("the problem", || is_hot(client));
        }
        let volumes = near.history("sicp/d1/volume");
        assert!(volumes.ends_with(&["77", "30", "77"].map(String::from)), "{volumes:?}");
        assert_eq!(simulator.writes().last().unwrap(), "001VOLW0770");
    }
}
