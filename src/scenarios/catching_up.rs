//! Entries with `catch_up`, which are owed until a later one.

use std::sync::Arc;

use serde_json::json;

use super::rig::{Rig, chain, group_of, seconds};
use crate::host::Trust;
use crate::schedule::Memory;
use crate::simulator::{Behaviour, Character};

const NOTHING: [&str; 0] = [];

/// It is 09:00 when a rig starts. Lunch names only d2.
const HOURS: &str = "
[[preset]]
name = 'Opening'
set.g = { power = 'ON', volume = 20 }
[[preset]]
name = 'Lunch'
set.d2.mute = 'ON'
[[schedule]]
preset = 'Opening'
at = '08:00'
catch_up = true
[[schedule]]
preset = 'Lunch'
at = '09:30'
";

const D1: [&str; 2] = ["001PWRW-ON0", "001VOLW0200"];
const BOTH: [&str; 4] = ["001PWRW-ON0", "001VOLW0200", "002PWRW-ON0", "002VOLW0200"];

fn site(group_keys: &str) -> String {
    chain("", "", &["nex", "nex"]) + &group_of(2, group_keys) + HOURS
}

/// With Opening behind it.
fn opened(config: &str, character: &Character) -> Rig {
    let mut rig = Rig::with(config, character);
    rig.recover();
    assert_eq!(writes(&mut rig, 60.0), BOTH);
    rig
}

fn open() -> Rig {
    opened(&site(""), &Character::default())
}

/// What is written in so many seconds, and since the last call, by display.
fn writes(rig: &mut Rig, duration: f64) -> Vec<String> {
    rig.run(duration);
    let mut writes = rig.writes();
    writes.sort_by_key(|write| write[..3].to_owned());
    rig.forget();
    writes
}

/// Returns what is written once the mains are back.
fn outage(rig: &mut Rig, id: u8) -> Vec<String> {
    rig.control(&format!("cut {id}"));
    assert_eq!(writes(rig, 60.0), NOTHING);
    rig.control(&format!("restore {id}"));
    writes(rig, 60.0)
}

#[test]
fn a_restart_repeats_nothing_unless_the_broker_has_lost_the_memory() {
    let mut rig = open();
    rig.restart();
    assert_eq!(writes(&mut rig, 120.0), NOTHING);
    rig.host().uptime = Some(seconds(3600.0));
    rig.crash();
    rig.restart();
    assert_eq!(writes(&mut rig, 120.0), NOTHING);
    rig.crash();
    rig.retained_schedule = (None, None);
    rig.restart();
    rig.run(60.0);
    assert!(rig.preset_events().iter().all(|event| event.starts_with("Opening ran to catch up d")));
    assert_eq!(writes(&mut rig, 0.0), BOTH);
}

#[test]
fn a_host_that_lost_its_mains_catches_up_and_one_that_was_rebooted_does_not() {
    for (stop, expected) in [(Rig::crash as fn(&mut Rig), &BOTH[..]), (Rig::stop, &NOTHING)] {
        let mut rig = open();
        stop(&mut rig);
        rig.host().uptime = Some(seconds(20.0));
        rig.start_again(300.0);
        rig.recover();
        assert_eq!(writes(&mut rig, 60.0), expected);
    }
}

#[test]
fn a_display_that_returns_gets_its_entry_until_a_later_one_names_it() {
    let mut rig = open();
    assert_eq!(outage(&mut rig, 1), D1);
    assert_eq!(outage(&mut rig, 2), BOTH[2..]);
    assert_eq!(writes(&mut rig, 1800.0), ["002MUTW-ON0"]);
    assert_eq!(outage(&mut rig, 1), D1);
    assert_eq!(outage(&mut rig, 2), NOTHING);
}

#[test]
fn a_display_that_returns_while_the_bridge_is_stopped_gets_it_too() {
    let mut rig = open();
    rig.control("cut 1");
    rig.run(60.0);
    rig.stop();
    rig.control("restore 1");
    rig.restart();
    assert_eq!(writes(&mut rig, 60.0), D1);
}

#[test]
fn a_value_that_someone_has_set_is_not_owed_until_the_next_day() {
    let mut rig = open();
    rig.set("g/volume", "5");
    rig.restart();
    rig.reload(&site("").replace("08:00", "08:30"));
    assert_eq!(outage(&mut rig, 1), D1[..1]);
    rig.stop();
    rig.utc += seconds(24.0 * 3600.0);
    rig.restart();
    assert_eq!(writes(&mut rig, 60.0), BOTH);
}

#[test]
fn a_value_set_in_vain_is_not_owed_either_unless_it_is_the_owed_one() {
    let mut rig = open();
    rig.control("cut 1");
    rig.run(60.0);
    rig.publish("d1/set", r#"{"power": "ON", "volume": 5}"#);
    writes(&mut rig, 60.0);
    rig.control("restore 1");
    assert_eq!(writes(&mut rig, 60.0), D1[..1]);
}

#[test]
fn a_display_that_is_silent_in_standby_is_woken_for_an_entry_that_it_missed() {
    let silent = Character { standby: Behaviour::Silent, ..Character::default() };
    let mut rig = opened(&site("").replace("08:00", "09:05").replace("09:30", "09:03"), &silent);
    rig.set("d1/power", "OFF");
    rig.run(60.0);
    rig.control("cut 1");
    rig.run(300.0);
    rig.forget();
    rig.run(600.0);
    assert!(rig.events.is_empty() && !rig.history("d1/availability").contains(&"online".into()));
    rig.control("restore 1");
    rig.run(90.0);
    assert_eq!([rig.get("d1/power"), rig.get("d1/volume")], ["ON", "20"]);
    assert_eq!(rig.preset_events(), ["Opening ran to catch up d1"]);
}

#[test]
fn a_value_that_a_display_ignores_or_refuses_is_not_sent_for_ever() {
    for ignores in [true, false] {
        let mut rig = Rig::new(&site(""));
        rig.display(1).character.lacks.push(*b"VOL");
        rig.display(1).character.ignores_unknown = ignores;
        rig.recover();
        assert!(writes(&mut rig, 120.0).contains(&D1[1].into()));
        assert_eq!(writes(&mut rig, 600.0), NOTHING);
    }
}

#[test]
fn displays_that_return_one_by_one_still_take_turns() {
    let mut rig = opened(&site("stagger = '20s'"), &Character::default());
    ["cut 1", "cut 2", "poke 000PWRWOFF0"].iter().for_each(|line| rig.control(line));
    rig.run(60.0);
    rig.control("restore 1");
    rig.run_until(10.0, |rig| !rig.writes().is_empty());
    rig.control("restore 2");
    rig.run(60.0);
    assert!(rig.times("002PWRW")[0] - rig.times("001PWRW")[0] > seconds(19.9));
}

#[test]
fn a_key_is_never_pressed_late() {
    let config = site("").replace("volume = 20", "volume = 20, remote = 'exit'");
    let mut rig = opened(&config, &Character::default());
    assert_eq!(outage(&mut rig, 1), D1);
}

#[test]
fn a_paused_schedule_catches_nothing_up_and_resuming_writes_nothing() {
    let mut rig = open();
    rig.request("schedule", r#"{"enabled": false}"#);
    assert_eq!(outage(&mut rig, 1), NOTHING);
    rig.stop();
    rig.utc += seconds(24.0 * 3600.0);
    rig.restart();
    rig.run(60.0);
    rig.request("schedule", r#"{"enabled": true}"#);
    assert_eq!(writes(&mut rig, 60.0), NOTHING);
    assert_eq!(outage(&mut rig, 1), D1);
}

#[test]
fn a_reload_writes_nothing_and_what_it_brings_is_owed_from_then_on() {
    let mut rig = Rig::new(&chain("", "", &["nex", "nex"]));
    rig.recover();
    rig.run(10.0);
    rig.reload(&site(""));
    assert_eq!(writes(&mut rig, 60.0), NOTHING);
    rig.reload(&site("").replace("08:00", "09:00:30").replace("volume = 20", "volume = 9"));
    assert_eq!(writes(&mut rig, 60.0), NOTHING);
    rig.restart();
    assert_eq!(outage(&mut rig, 1), ["001PWRW-ON0", "001VOLW0090"]);
}

#[test]
fn catching_up_waits_a_minute_for_the_broker_and_a_late_one_repeats_nothing() {
    let mut rig = open();
    rig.stop();
    rig.start_again(0.0);
    assert_eq!(writes(&mut rig, 59.0), NOTHING);
    assert_eq!(writes(&mut rig, 10.0), BOTH);
    rig.retained_schedule = (None, None);
    rig.recover();
    assert_eq!(writes(&mut rig, 60.0), NOTHING);
}

#[test]
fn a_host_that_boots_with_yesterday_s_time_catches_up_once_it_has_today_s() {
    let mut rig = open();
    rig.stop();
    rig.trust = Trust::AwaitingSync;
    rig.restart();
    assert_eq!(writes(&mut rig, 100.0), NOTHING);
    (rig.utc, rig.trust) = (rig.utc + seconds(24.0 * 3600.0), Trust::Good);
    assert_eq!(writes(&mut rig, 60.0), BOTH);
    // Neither the entry that was caught up nor an older one runs when the clock goes back over it.
    rig.utc -= seconds(3900.0);
    assert_eq!(writes(&mut rig, 600.0), NOTHING);
}

#[test]
fn the_first_format_of_the_memory_still_opens() {
    let sample = include_str!("../../tests/data/schedule-memory-1.json");
    let mut rig = Rig::new(&(chain("", "", &["nex"; 3]) + &group_of(3, "") + HOURS));
    rig.retained_schedule = (None, Memory::parse(sample.as_bytes()).map(Arc::new));
    rig.recover();
    assert_eq!(writes(&mut rig, 60.0), BOTH[..3]);
    for damaged in
        [sample.replace(r#""version":1"#, r#""version":2"#), sample.replace("\"2\"", "\"x\"")]
    {
        assert_eq!(Memory::parse(damaged.as_bytes()), None);
    }
}

#[test]
fn the_memory_of_a_thousand_displays_fits_a_small_broker() {
    let mut config = String::new();
    for number in 0..1000 {
        let (bus, id) = (number / 100, number % 100 + 1);
        if id == 1 {
            config += &format!("[[bus]]\nname = 'building {bus}'\nport = 'x{bus}'\n");
        }
        config += &format!(
            "[[display]]\nname = 'd{}'\nbus = 'building {bus}'\nid = {id}\nseries = 'nex'\n",
            number + 1
        );
    }
    let values = json!({"power": "ON", "source": "DP1", "volume": 1, "mute": "ON", "dimming": 1, "fan_mode": "On"});
    let hours = HOURS.replace("volume = 20", "source = 'DP2', volume = 2, mute = 0, dimming = 2");
    let mut rig = Rig::new(&(config + &group_of(1000, "") + &hours));
    rig.recover();
    rig.publish("g/set", values.to_string());
    rig.request("schedule", r#"{"enabled": true}"#);
    let memory = json!(rig.state().schedule_memory());
    assert_eq!(memory["buses"]["building 9"]["set"].as_object().unwrap().len(), 5);
    assert!(memory.to_string().len() < 3000, "{}", memory.to_string().len());
}
