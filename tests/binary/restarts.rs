//! A restart loses nothing, whatever the broker keeps and whenever it sends it.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Value as Json, json};

use crate::http::Server;
use crate::mqtt_relay::{Action, PUBLISH, mqtt_relay};
use crate::support::{
    Bridge, Broker, Client, Simulator, await_trusted_clock, chain, eventually, folder_with,
    free_port,
};

/// An en reads nothing, a dn mutes by volume, and a nex tells its temperature.
const SERIES: [&str; 3] = ["en", "dn", "nex"];
pub const DISPLAYS: &str = "1:en 2:dn 3:nex";
const REMOVED: &str = "[[display]]\nname = 'removed'\nid = 9\nseries = 'nex'\n";
const REMOVED_DISCOVERY: &str = "homeassistant/device/sicp2mqtt_sicp_display_main_9/config";

/// Its one entry is never far in the past, so a bridge that forgot the pause would catch up on it.
pub fn config(port: &str) -> String {
    format!(
        "http.listen = '127.0.0.1:0'\npoll = {{status = '500ms', sensors = '500ms'}}\n{}\
         [[preset]]\nname = 'Quiet'\nset.d3.volume = 1\n\
         [[schedule]]\npreset = 'Quiet'\nat = '3:00'\ncatch_up = true\n",
        chain("main", port, 1, &SERIES)
    )
}

#[derive(Clone, Copy, PartialEq)]
enum Machine {
    Same,
    /// It has no state file.
    New,
}

/// Runs a bridge until it has something of every kind to remember, and stops it.
struct FirstRun {
    bridge: Bridge,
    simulator: Simulator,
    problems: Json,
    writes: usize,
}

impl FirstRun {
    /// The bridge finds the broker at `port`.
    fn on(broker: &Broker, port: u16) -> Self {
        await_trusted_clock();
        let (client, mut simulator) = (broker.client(), Simulator::start(DISPLAYS));
        let mut bridge = Bridge::start(port, &(config(&simulator.port) + REMOVED));
        await_retained(broker, "sicp/bridge/state", "online");
        await_retained(broker, "sicp/d3/volume", "1");
        assert_eq!(client.request("schedule", r#"{"enabled": false}"#)["status"], "ok");
        for (topic, value) in [("d1/volume", "9"), ("d2/volume", "44"), ("d2/mute", "ON")] {
            assert_eq!(client.set(&format!("sicp/{topic}"), value)["status"], "ok");
        }
        simulator.control("poke 003TPSW0950");
        simulator.control("poke 003VOLW0500");
        await_retained(broker, "sicp/d3/volume", "50");
        let is_hot = |problems: &Json| problems[0]["kind"] == "hot";
        let problems =
            eventually("heat", || Some(broker.client().json("sicp/d3/problems")).filter(is_hot));
        bridge.process.stop();
        await_retained(broker, "sicp/bridge/state", "offline");
        Client::connect(broker.port, REMOVED_DISCOVERY).json(REMOVED_DISCOVERY);
        assert_no_complaint(&bridge);
        let writes = simulator.writes().len();
        Self { bridge, simulator, problems, writes }
    }

    #[track_caller]
    fn assert_remembered_on(mut self, machine: Machine, broker: &Broker) {
        if machine == Machine::New {
            std::fs::remove_file(self.bridge.state_file()).unwrap();
        }
        // So that a problem that is raised anew would have another `since`.
        std::thread::sleep(Duration::from_secs(1));
        let client = broker.client();
        self.bridge.rewrite(&config(&self.simulator.port));
        self.bridge.start_again();
        await_retained(broker, "sicp/bridge/state", "online");

        assert_eq!(broker.client().json("sicp/bridge/schedule")["enabled"], false);
        assert_eq!(value(&client, "d1", "volume"), 9);
        assert_eq!(value(&client, "d3", "temperature"), 95);
        assert_eq!(client.request("status", "")["problems"][0]["since"], self.problems[0]["since"]);
        // Neither can a test tell when the last retained message has come.
        let newcomer = broker.client();
        newcomer.json("sicp/bridge/manifest");
        std::thread::sleep(Duration::from_millis(500));
        let retained = newcomer.topics();
        assert!(
            !retained.keys().any(|topic| topic.contains("removed") || topic == REMOVED_DISCOVERY)
        );
        client.set("sicp/d2/mute", "OFF");
        let writes =
            || Some(self.simulator.writes().split_off(self.writes)).filter(|new| !new.is_empty());
        assert_eq!(eventually("the write", writes), ["002VOLW0440"]);
        let history = Server::of(&self.bridge).get("/api/events").1;
        assert_eq!(history.contains("missed an entry"), machine == Machine::Same, "{history}");
        assert_no_complaint(&self.bridge);
    }
}

/// With a client of its own: aedes drops a retained message for a client to which it has already
/// sent a later one.
#[track_caller]
fn await_retained(broker: &Broker, topic: &str, payload: &str) {
    Client::connect(broker.port, topic).expect(topic, payload);
}

/// What the bridge itself holds, as opposed to what the broker may retain from an earlier run.
pub fn value(client: &Client, topic: &str, property: &str) -> Json {
    let request = json!({"topic": topic, "properties": [property]});
    client.request("get", &request.to_string())["values"][property].take()
}

#[track_caller]
fn assert_no_complaint(bridge: &Bridge) {
    let log = bridge.process.log();
    assert!(!log.contains("the broker") && !log.contains("another bridge"), "{log}");
}

#[test]
fn on_a_broker_that_stays() {
    for machine in [Machine::Same, Machine::New] {
        let broker = Broker::start();
        FirstRun::on(&broker, broker.port).assert_remembered_on(machine, &broker);
    }
}

#[test]
fn on_a_broker_that_comes_back_empty() {
    let port = free_port();
    let first = FirstRun::on(&Broker::on(port), port);
    first.assert_remembered_on(Machine::Same, &Broker::on(port));
}

#[test]
fn behind_a_relay_that_delays_retained_messages() {
    for (machine, delay) in [(Machine::Same, 500), (Machine::New, 2), (Machine::New, 4000)] {
        let broker = Broker::start();
        let relay = mqtt_relay(broker.port, move |packet| {
            match packet.is_from_broker && packet.is_retained {
                true => Action::Delay(Duration::from_millis(delay)),
                false => Action::Pass,
            }
        });
        FirstRun::on(&broker, relay).assert_remembered_on(machine, &broker);
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn on_a_mosquitto_that_restarts_with_persistence() {
    use std::os::unix::fs::PermissionsExt;
    for machine in [Machine::Same, Machine::New] {
        let ((folder, path), port) = (folder_with("mosquitto.conf", ""), free_port());
        // As root, Mosquitto runs as a user of its own.
        std::fs::set_permissions(&folder, PermissionsExt::from_mode(0o777)).unwrap();
        let settings = format!(
            "listener {port} 127.0.0.1\nallow_anonymous true\npersistence true\npersistence_location {}/\n",
            folder.path().display()
        );
        std::fs::write(&path, settings).unwrap();
        let start = || Broker::mosquitto(port, &["-c", path.to_str().unwrap()]);
        let mut broker = start();
        let first = FirstRun::on(&broker, port);
        broker.process.stop();
        first.assert_remembered_on(machine, &start());
    }
}

#[test]
#[ignore = "needs Node.js, and `npm ci` in tests/node"]
fn on_aedes() {
    for machine in [Machine::Same, Machine::New] {
        let broker = Broker::aedes();
        FirstRun::on(&broker, broker.port).assert_remembered_on(machine, &broker);
    }
}

#[test]
fn a_large_message_whose_echo_is_late_does_not_count_as_refused() {
    for delay in [200, 3500] {
        let broker = Broker::start();
        let relay = mqtt_relay(broker.port, move |packet| {
            let is_live = packet.kind == PUBLISH && !packet.is_retained;
            match packet.is_from_broker && is_live && packet.body.len() > 1000 {
                true => Action::Delay(Duration::from_millis(delay)),
                false => Action::Pass,
            }
        });
        let config = format!("mqtt.version = '3.1.1'\n{}", chain("main", "/nowhere", 1, &["sv"]));
        let (client, bridge) = (broker.client(), Bridge::start(relay, &config));
        client.expect("sicp/bridge/state", "online");
        assert_no_complaint(&bridge);
        assert_eq!(client.json("sicp/bridge/manifest")["version"], 3);
        assert_eq!(client.history("sicp/bridge/displays").len(), 1);
    }
}

/// Each sample is what that release left on its broker, less discovery and the inventory.
#[test]
fn an_upgrade_from_each_release_loses_nothing() {
    await_trusted_clock();
    for (sample, has_problems_and_schedule) in [
        (include_str!("../data/retained-0.1.0.json"), false),
        (include_str!("../data/retained-0.2.0.json"), true),
    ] {
        let sample: BTreeMap<String, String> = serde_json::from_str(sample).unwrap();
        let (old_broker, mut simulator) = (Broker::start(), Simulator::start(DISPLAYS));
        let client = old_broker.client();
        sample.iter().for_each(|(topic, payload)| client.retain(topic, payload));
        simulator.control("poke 002VOLW0000");
        simulator.control("poke 003TPSW0950");
        // The first run is over before it has a verdict on this one.
        let dead = "[[display]]\nname = 'dead'\nid = 4\nseries = 'nex'\ntimeout = '3s'\n";
        let mut bridge = Bridge::start(old_broker.port, &(config(&simulator.port) + dead));
        client.expect("sicp/bridge/state", "online");
        assert!(!client.topics().keys().any(|topic| topic.contains("removed")));
        bridge.process.stop();

        // From here on, all that it knows is in its file.
        let port = old_broker.port;
        drop(old_broker);
        let broker = Broker::on(port);
        let client = broker.client();
        bridge.start_again();
        client.expect("sicp/d1/volume", "9");
        client.expect("sicp/bridge/unmuted_volume/d2", "44");
        if has_problems_and_schedule {
            let before = |topic: &str| serde_json::from_str::<Json>(&sample[topic]).unwrap();
            for topic in ["sicp/d3/problems", "sicp/dead/problems"] {
                assert_eq!(client.json(topic)[0]["since"], before(topic)[0]["since"], "{topic}");
            }
            let topic = "sicp/bridge/last_known/dead";
            assert_eq!(client.json(topic)["displays"], before(topic)["displays"]);
            assert_eq!(client.json("sicp/bridge/schedule")["enabled"], false);
            assert_eq!(simulator.writes(), [""; 0]);
        }
    }
}
