//! Presets and the schedule, in real time and through a real broker.

use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use crate::Stack;
use crate::mosquitto::Guarded;
use crate::support::{
    Bridge, Broker, Client, Simulator, await_trusted_clock, chain, eventually, folder_with,
    sicp2mqtt,
};

/// Nine hours ahead of UTC, in a form that needs no zone data.
const TOKYO: &str = "JST-9";

const MEMORY: &str = "sicp/bridge/schedule_memory";
const PRESET: &str = "[[preset]]\nname = 'Opening'\nset.d1.volume = 21\n";
const WRITE: &str = "001VOLW0210";

/// An entry for so many seconds from now, in Tokyo.
fn entry(seconds: i64, keys: &str) -> String {
    let time = Timestamp::now() + SignedDuration::from_secs(seconds);
    let local = TimeZone::fixed(Offset::constant(9)).to_datetime(time);
    format!("[[schedule]]\npreset = 'Opening'\nat = '{}'\n{keys}\n", local.strftime("%T"))
}

fn start(broker_port: u16, zone: &str, config: &str) -> Bridge {
    let url = format!("mqtt://127.0.0.1:{broker_port}");
    Bridge::with(config, &[("SICP2MQTT_MQTT__URL", &url), ("TZ", zone)])
}

/// Stops the bridge, and returns once the next one has heard from its display.
fn restart(bridge: &mut Bridge, broker: &Broker, client: &Client, config: &str) {
    bridge.process.stop();
    client.expect("sicp/bridge/state", "offline");
    *bridge = start(broker.port, TOKYO, config);
    client.expect("sicp/bridge/state", "online");
    assert_eq!(
        client.request("get", r#"{"topic": "d1", "properties": ["power"]}"#)["status"],
        "ok"
    );
}

fn messages(client: &Client, kind: &str) -> Vec<String> {
    let events = client.history("sicp/bridge/event").into_iter();
    let events = events.map(|event| serde_json::from_str::<serde_json::Value>(&event).unwrap());
    let of_kind = events.filter(|event| event["event"] == kind);
    of_kind.map(|event| event["message"].as_str().unwrap().into()).collect()
}

#[test]
fn a_preset_has_one_answer_and_one_event_and_its_state_comes_first() {
    let Stack { client, .. } = &Stack::start(PRESET, &["nex"], "");
    let answer = client.request("preset", r#"{"name": "opening", "id": 7}"#);
    assert_eq!(answer, json!({"status": "ok", "id": 7}));
    assert_eq!(client.latest("sicp/d1/volume").unwrap(), "21");
    assert_eq!(messages(client, "preset"), ["Preset Opening ran on request"]);
    assert_eq!(
        [client.latest("sicp/d1/result"), client.latest("sicp/bridge/schedule")],
        [None, None]
    );
}

#[test]
fn entries_run_on_local_time_without_a_broker_and_a_pause_outlasts_a_restart() {
    await_trusted_clock();
    let (simulator, port) = (Simulator::start("1:nex"), crate::support::free_port());
    // So many that some are still to come, however slow the machine.
    let entries: String = (1..300).map(|second| entry(second, "")).collect();
    let config = chain("main", &simulator.port, 1, &["nex"]) + PRESET + &entries;
    let mut bridge = start(port, TOKYO, &config);
    eventually("an entry", || simulator.writes().contains(&WRITE.into()).then_some(()));

    let broker = Broker::on(port);
    let client = broker.client();
    client.expect("sicp/bridge/state", "online");
    assert_eq!(client.json("sicp/bridge/schedule")["next"]["preset"], "Opening");
    assert_eq!(client.request("schedule", r#"{"enabled": false}"#), json!({"status": "ok"}));
    assert_eq!(client.json("sicp/bridge/schedule"), json!({"enabled": false, "next": null}));
    restart(&mut bridge, &broker, &client, &config);
    assert_eq!(client.json("sicp/bridge/schedule")["enabled"], false);
    bridge.process.expect_log("the schedule is paused, in the time zone JST-9");
    let status = client.request("status", "");
    assert_eq!(
        [&status["schedule"]["enabled"], &status["time_zone"]],
        [&json!(false), &json!(TOKYO)]
    );
    client.set("sicp/d1/volume", "5");
    std::thread::sleep(std::time::Duration::from_secs(2));
    assert_eq!(simulator.writes().last().unwrap(), "001VOLW0050");

    client.request("schedule", r#"{"enabled": true}"#);
    client.expect("sicp/d1/volume", "21");
}

#[test]
fn catch_up_remembers_on_the_broker() {
    await_trusted_clock();
    let (broker, mut simulator) = (Broker::start(), Simulator::start("1:nex"));
    let config = format!(
        "poll.status = '200ms'\n{}warmup = '1s'\n{}{}",
        chain("main", &simulator.port, 1, &["nex"]),
        PRESET.replace("volume = 21", "volume = 21\nset.d1.dimming = 42"),
        entry(-3600, "catch_up = true")
    );
    let (client, mut bridge) = (broker.client(), start(broker.port, TOKYO, &config));
    let await_runs =
        |count| eventually("a run", || (messages(&client, "repair").len() >= count).then_some(()));
    let volumes =
        |simulator: &Simulator| simulator.writes().iter().filter(|write| *write == WRITE).count();
    await_runs(1);
    client.expect("sicp/d1/volume", "21");
    assert_eq!(
        messages(&client, "repair"),
        ["Setting volume to 21, dimming to 42, because it has missed an entry of the schedule"]
    );

    client.set("sicp/d1/volume", "5");
    restart(&mut bridge, &broker, &client, &config);
    assert_eq!(client.json(MEMORY)["buses"]["main"][0][1]["wanted"]["volume"], "5");
    simulator.control("cut 1");
    simulator.control("poke 001VOLW0500");
    client.expect("sicp/d1/availability", "offline");
    bridge.process.expect_log("Not answering");
    assert_eq!(messages(&client, "repair").len(), 1);
    simulator.control("restore 1");
    await_runs(2);
    client.expect("sicp/d1/volume", "5");
    assert_eq!(volumes(&simulator), 1);

    bridge.process.stop();
    client.expect("sicp/bridge/state", "offline");
    assert_eq!(client.json(MEMORY)["running_since"], json!(null));
    client.retain(MEMORY, r#"{"version": 99}"#);
    let bridge = start(broker.port, TOKYO, &config);
    bridge.process.expect_log("counts as lost");
    eventually("the volume", || (volumes(&simulator) == 2).then_some(()));
}

/// The smallest zone file that there is: one offset, and no transitions.
fn zone_file(hours: i32) -> Vec<u8> {
    let counts = [0, 0, 0, 0, 1, 4].map(u32::to_be_bytes).concat();
    [b"TZif", &[0; 16][..], &counts, &(3600 * hours).to_be_bytes(), b"\0\0ANY\0"].concat()
}

#[test]
fn a_reload_takes_up_a_changed_time_zone() {
    await_trusted_clock();
    let (broker, (_folder, zone)) = (Broker::start(), folder_with("localtime", ""));
    std::fs::write(&zone, zone_file(0)).unwrap();
    let entry = "[[schedule]]\npreset = 'Opening'\nat = '8 AM'\ndates = '2099-01-01'";
    let config = chain("main", "/nowhere", 1, &["nex"]) + PRESET + entry;
    let (client, _bridge) = (broker.client(), start(broker.port, zone.to_str().unwrap(), &config));
    client.expect("sicp/bridge/state", "online");
    let next = || client.request("status", "")["schedule"]["next"]["time"].clone();
    assert_eq!(next(), "2099-01-01T08:00:00Z");
    std::fs::write(&zone, zone_file(3)).unwrap();
    assert_eq!(client.request("reload", "")["status"], "ok");
    assert_eq!(next(), "2099-01-01T05:00:00Z");
}

#[test]
fn a_time_zone_that_cannot_be_found_is_named_and_nothing_is_written() {
    let (broker, simulator) = (Broker::start(), Simulator::start("1:nex"));
    let config = chain("main", &simulator.port, 1, &["nex"])
        + "sync_clock = true\n"
        + PRESET
        + &entry(-60, "catch_up = true");
    let (client, bridge) = (broker.client(), start(broker.port, "Asia/Tokio", &config));
    let why = r#"the time zone "Asia/Tokio" cannot be found"#;
    bridge.process.expect_log(&format!("the schedule and sync_clock cannot run: {why}"));
    eventually("the clock", || client.latest("sicp/d1/clock").filter(|clock| clock != "None"));
    assert!(client.json("sicp/bridge/schedule")["error"].as_str().unwrap().contains(why));
    client.set("sicp/d1/volume", "5");
    let writes = eventually("the write", || Some(simulator.writes()).filter(|all| !all.is_empty()));
    assert_eq!(writes, ["001VOLW0050"]);
    assert!(check(&config, "Asia/Tokio").contains(&format!("The schedule will not run: {why}")));

    let spare = Simulator::start("1:nex");
    let mut set = sicp2mqtt(&format!("set {} --id 1 --series nex clock now", spare.port));
    let refusal = set.env("TZ", "Asia/Tokio").output().unwrap().stderr;
    assert!(String::from_utf8(refusal).unwrap().contains(why));
}

fn check(config: &str, zone: &str) -> String {
    let (folder, _) = folder_with("sicp2mqtt.toml", config);
    let output = sicp2mqtt("check").current_dir(&folder).env("TZ", zone).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn check_prints_the_presets_and_the_coming_week() {
    let entries = entry(-3600, "days = 'Mon-Fri'") + &entry(-7200, "days = 'Sun'\ncatch_up = true");
    let text = check(&(chain("main", "/nowhere", 1, &["nex"]) + PRESET + &entries), TOKYO);
    assert!(text.contains("Preset Opening\n  d1: volume 21\n"), "{text}");
    let week = text.split_once("The coming week, in JST-9\n").unwrap().1.lines();
    let mut days: Vec<_> =
        week.map_while(|line| Some((line.get(2..5)?, line.get(27..)?))).collect();
    days.sort();
    let late = "Opening (catches up)";
    let expected = ["Fri", "Mon", "Sun", "Thu", "Tue", "Wed"]
        .map(|day| (day, if day == "Sun" { late } else { "Opening" }));
    assert_eq!(days, expected, "{text}");
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_memory_that_is_too_large_for_the_broker_is_cut_down_and_the_log_says_so() {
    await_trusted_clock();
    let channels = [
        "brightness",
        "contrast",
        "red_gain",
        "green_gain",
        "blue_gain",
        "red_offset",
        "green_offset",
        "blue_offset",
    ];
    let colors = ["dvi", "pc", "component", "av"]
        .map(|input| channels.map(|c| format!("color_{input}_{c}")));
    let values: String =
        colors.as_flattened().iter().map(|name| format!("set.far.{name} = 1\n")).collect();
    let set: serde_json::Value = colors.as_flattened().iter().map(|name| (name, 2)).collect();
    for limit in ["max_packet_size 1600", "message_size_limit 1600"] {
        for version in ["5", "3.1.1"] {
            let guarded = Guarded::start("", &format!("allow_anonymous true\n{limit}"));
            let keys = format!(
                "version = '{version}'\n[home_assistant]\ndiscovery = false\n{PRESET}{values}{}\
                 [[display]]\nname = 'far'\nid = 100\nseries = 'sv'",
                entry(0, "catch_up = true")
            );
            let (client, bridge) = (guarded.broker.client(), guarded.bridge("mqtt", &keys, 1));
            client.expect("sicp/bridge/state", "online");
            client.set("sicp/far", &set.to_string());
            bridge.process.expect_log("a restart will forget what each display is owed");
            eventually("a short memory", || {
                (client.json(MEMORY)["buses"] == json!({})).then_some(())
            });
            assert_eq!(client.set("sicp/d1/volume", "1")["status"], "unreachable");
        }
    }
}
