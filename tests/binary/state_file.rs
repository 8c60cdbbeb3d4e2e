//! The state file: where it is, when it is written, and what happens when it cannot be.

use std::fs;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use serde_json::{Value as Json, json};

use crate::Stack;
use crate::http::Server;
use crate::restarts::{self, value};
use crate::support::{
    Bridge, Broker, Simulator, await_trusted_clock, chain, eventually, free_port,
};

const SAMPLE: &str = include_str!("../data/state-1.json");

fn read(path: &Path) -> Option<Json> {
    Some(serde_json::from_slice(&fs::read(path).ok()?).unwrap())
}

#[track_caller]
fn await_volume(path: &Path, volume: &str) {
    eventually(&format!("volume {volume} in {}", path.display()), || {
        read(path).filter(|state| state["displays"][0]["settings"]["volume"] == volume)
    });
}

fn names_in(folder: &Path) -> Vec<String> {
    let name = |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name().into_string();
    fs::read_dir(folder).unwrap().map(|entry| name(entry).unwrap()).collect()
}

impl Stack {
    /// Kills the bridge if it still runs, and returns once the next is online.
    fn start_again(&mut self) {
        self.bridge.process.kill();
        self.client.expect("sicp/bridge/state", "offline");
        self.bridge.start_again();
        self.client.expect("sicp/bridge/state", "online");
    }
}

#[test]
fn it_is_where_the_config_or_the_service_manager_says_and_a_reload_moves_it() {
    let (broker, simulator) = (Broker::start(), Simulator::start("1:en"));
    let (config, directory) =
        (chain("main", &simulator.port, 1, &["en"]), tempfile::tempdir().unwrap());
    let url = format!("mqtt://127.0.0.1:{}", broker.port);
    let directories = format!("{}:/nowhere", directory.path().display());
    let bridge =
        Bridge::with(&config, &[("SICP2MQTT_MQTT__URL", &url), ("STATE_DIRECTORY", &directories)]);
    let client = broker.client();
    client.expect("sicp/bridge/state", "online");
    client.set("sicp/d1/volume", "9");
    await_volume(&directory.path().join("sicp2mqtt.state.json"), "9");
    assert_eq!(names_in(bridge.folder.path()), ["sicp2mqtt.toml"]);

    bridge.rewrite(&format!("state.file = 'sicp2mqtt.toml'\n{config}"));
    assert!(client.request("reload", "")["error"].as_str().unwrap().contains("the config itself"));
    bridge.rewrite(&format!("state.file = 'new/lobby.json'\n{config}"));
    assert_eq!(client.request("reload", "")["status"], "ok");
    await_volume(&bridge.folder.path().join("new/lobby.json"), "9");
}

#[test]
fn it_is_believed_whatever_the_broker_retains() {
    let mut stack = Stack::start("", &["en"], "");
    stack.client.set("sicp/d1/volume", "9");
    stack.bridge.process.stop();
    stack.client.retain("sicp/d1/volume", "77");
    stack.start_again();
    stack.client.expect("sicp/d1/volume", "9");
}

#[test]
fn the_sample_opens_whole_and_needs_no_broker() {
    await_trusted_clock();
    let (mut simulator, port) = (Simulator::start(restarts::DISPLAYS), free_port());
    simulator.control("poke 002VOLW0000");
    simulator.control("poke 003TPSW0950");
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("sicp2mqtt.state.json");
    fs::write(&path, SAMPLE).unwrap();
    let config = restarts::config(&simulator.port)
        + "[[display]]\nname = 'dead'\nid = 4\nseries = 'nex'\n\
           [[group]]\nname = 'all'\ndisplays = ['d1', 'd3']";
    let url = format!("mqtt://127.0.0.1:{port}");
    let variables =
        [("SICP2MQTT_MQTT__URL", &*url), ("STATE_DIRECTORY", directory.path().to_str().unwrap())];
    let mut bridge = Bridge::with(&config, &variables);
    let page = Server::of(&bridge);
    page.expect("/api/state", 200, r#""temperature":95"#);
    page.expect("/api/state", 200, r#""enabled":false"#);
    page.expect("/api/events", 200, "At 95 °C");
    bridge.process.stop();
    assert_eq!(simulator.writes(), [""; 0]);

    let (sample, again) = (serde_json::from_str::<Json>(SAMPLE).unwrap(), read(&path).unwrap());
    for part in ["published", "groups", "events"] {
        assert_eq!(again[part], sample[part], "{part}");
    }
    for at in 0..4 {
        for part in ["settings", "unmuted_volume", "answers_in_standby", "problems"] {
            assert_eq!(again["displays"][at][part], sample["displays"][at][part], "{at} {part}");
        }
    }
}

#[test]
fn a_pause_is_on_disk_before_it_is_answered_and_a_kill_at_any_moment_leaves_a_whole_file() {
    await_trusted_clock();
    let (broker, simulator) = (Broker::start(), Simulator::start(restarts::DISPLAYS));
    let (client, mut bridge) =
        (broker.client(), Bridge::start(broker.port, &restarts::config(&simulator.port)));
    let mut random = fastrand::Rng::with_seed(17);
    for round in 0..12 {
        client.expect("sicp/bridge/state", "online");
        assert!(!bridge.process.log().contains("damaged"));
        let paused = round % 2 == 0;
        client.request("schedule", &json!({"enabled": !paused}).to_string());
        assert_eq!(read(&bridge.state_file()).unwrap()["schedule"]["paused"], paused);

        // Each of these is a write, so the kill is likely to fall within one.
        for enabled in [true, false].repeat(100) {
            client
                .publish("sicp/bridge/request/schedule", &json!({"enabled": enabled}).to_string());
        }
        sleep(Duration::from_micros(random.u64(..100_000)));
        bridge.process.kill();
        assert_eq!(read(&bridge.state_file()).unwrap()["version"], 1);
        client.expect("sicp/bridge/state", "offline");
        bridge.start_again();
    }
}

#[test]
fn an_entry_s_run_is_on_disk_before_it_is_sent() {
    await_trusted_clock();
    let (broker, simulator) = (Broker::start(), Simulator::start(restarts::DISPLAYS));
    let mut bridge = Bridge::start(broker.port, &restarts::config(&simulator.port));
    eventually("the entry", || simulator.writes().pop());
    bridge.process.kill();
    assert!(read(&bridge.state_file()).unwrap()["schedule"]["memory"].is_object());
}

#[test]
fn temperature_lux_and_polls_do_not_write_it() {
    let polls = "poll = {status = '200ms', sensors = '200ms', settings = '1s'}";
    let Stack { client, simulator, bridge, .. } =
        &mut Stack::start(polls, &["nex"], "--baud 115200");
    simulator.control("poke 001TPSW0950");
    client.request("get", r#"{"topic": "d1"}"#);
    bridge.process.expect_log("At 95 °C");
    client.set("sicp/d1/volume", "9");
    await_volume(&bridge.state_file(), "9");

    // Every write makes a new file.
    let identity =
        || fs::metadata(bridge.state_file()).map(|it| (it.ino(), it.modified().unwrap())).unwrap();
    let before = identity();
    for degrees in 90..95 {
        simulator.control(&format!("poke 001TPSW0{degrees}0"));
        eventually("the reading", || {
            client.latest("sicp/d1/problems").filter(|it| it.contains(&format!("At {degrees}")))
        });
        sleep(Duration::from_secs(1));
    }
    assert_eq!(identity(), before);
}

#[test]
fn one_that_is_damaged_or_newer_is_kept_and_the_broker_is_asked() {
    let mut stack = Stack::start("", &["en"], "");
    stack.client.set("sicp/d1/volume", "9");
    for (text, why) in [
        (&SAMPLE[..500], "is damaged"),
        ("", "is damaged"),
        (&SAMPLE.replace(r#""id": 1,"#, r#""id": 101,"#), "is damaged"),
        (r#"{"version": 2}"#, "from a newer release"),
    ] {
        stack.bridge.process.stop();
        fs::write(stack.bridge.state_file(), text).unwrap();
        stack.start_again();
        stack.bridge.process.expect_log(why);
        assert_eq!(value(&stack.client, "d1", "volume"), 9);
        let folder = stack.bridge.folder.path();
        let kept = names_in(folder).into_iter().filter(|name| name.contains(".kept-")).max();
        assert_eq!(fs::read_to_string(folder.join(kept.unwrap())).unwrap(), text);
        await_volume(&stack.bridge.state_file(), "9");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_loses_nothing_and_stops_nothing() {
    let mut stack = Stack::start("http.listen = '127.0.0.1:0'", &["en"], "");
    let path = stack.bridge.state_file();
    let fill_disk = || symlink("/dev/full", path.with_added_extension("new")).unwrap();
    stack.client.set("sicp/d1/volume", "9");
    await_volume(&path, "9");

    fill_disk();
    assert_eq!(stack.client.set("sicp/d1/volume", "10")["status"], "ok");
    Server::of(&stack.bridge).expect("/api/state", 200, "No space left");
    assert!(stack.ok("status").contains("State file: cannot write"));
    assert_eq!(stack.bridge.process.log().matches("cannot write").count(), 1);
    // The failed write has made room again, and the next follows by itself.
    await_volume(&path, "10");
    Server::of(&stack.bridge).expect("/api/state", 200, r#""state_file_error":null"#);

    // A file that has missed a write is not believed over the broker.
    fill_disk();
    stack.client.set("sicp/d1/volume", "11");
    Server::of(&stack.bridge).expect("/api/state", 200, "No space left");
    stack.bridge.process.kill();
    await_volume(&path, "10");
    stack.start_again();
    assert_eq!(value(&stack.client, "d1", "volume"), 11);
    await_volume(&path, "11");
}

#[test]
fn without_a_place_for_it_the_broker_serves_as_before() {
    let mut stack = Stack::start("state.file = 'sicp2mqtt.toml/state.json'", &["en"], "");
    stack.client.set("sicp/d1/volume", "9");
    stack.start_again();
    assert_eq!(value(&stack.client, "d1", "volume"), 9);
    assert!(stack.ok("status").contains("State file: cannot write"));
    stack.bridge.process.stop();
    assert_eq!(stack.bridge.process.log().matches("cannot write").count(), 1);
}

#[test]
fn two_bridges_never_share_one_unnoticed() {
    let mut first = Stack::start("", &["en"], "");
    first.client.set("sicp/d1/volume", "9");
    let path = first.bridge.state_file();
    let config = format!(
        "mqtt.base_topic = 'annex'\nstate.file = {path:?}\n{}",
        chain("main", "/nowhere", 1, &["en"])
    );
    let mut second = Bridge::start(first.broker.port, &config);
    second.process.expect_log("another bridge is using it");
    first.client.expect("annex/d1/volume", "None");
    second.process.stop();
    first.bridge.process.stop();
    assert_eq!(read(&path).unwrap()["base_topic"], "sicp");

    second.start_again();
    second.process.expect_log(r#"was written under the base topic "sicp""#);
}

#[test]
fn what_was_learnt_about_standby_outlasts_a_restart() {
    let polls = "poll.status = '200ms'";
    let (broker, mut simulator) = (Broker::start(), Simulator::start("1:nex"));
    let config = format!("{polls}\n{}cooldown = '1s'", chain("main", &simulator.port, 1, &["nex"]));
    let (client, mut bridge) = (broker.client(), Bridge::start(broker.port, &config));
    client.expect("sicp/d1/power", "ON");
    client.set("sicp/d1/power", "OFF");
    eventually("the lesson", || {
        read(&bridge.state_file())
            .filter(|state| state["displays"][0]["answers_in_standby"] == true)
    });
    bridge.process.stop();
    simulator.control("cut 1");
    bridge.start_again();
    // Without the lesson, this silence would pass for its standby.
    client.expect("sicp/d1/availability", "offline");
}

#[test]
fn a_reading_that_is_skipped_from_the_next_start_on_is_gone_with_its_problem() {
    let mut stack = Stack::start("poll.sensors = '200ms'", &["nex"], "");
    stack.simulator.control("poke 001TPSW0950");
    stack.bridge.process.expect_log("At 95 °C");
    stack.bridge.process.stop();
    stack
        .bridge
        .rewrite(&(chain("main", &stack.simulator.port, 1, &["nex"]) + "skip = ['temperature']"));
    stack.start_again();
    stack.client.expect("sicp/d1/problems", "[]");
    stack.client.expect("sicp/d1/temperature", "");
    eventually("the state", || {
        stack.client.latest("sicp/d1/state").filter(|state| !state.contains("\"temperature"))
    });
}
