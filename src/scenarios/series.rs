//! Displays whose series is described in the config.

use super::rig::{Rig, chain, group_of};
use crate::config::FICTIONAL;
use crate::sicp::{Property, Value};

fn site(series: &[&str], tables: &str) -> String {
    format!("{}{tables}\n{FICTIONAL}", chain("", "broadcast = true", series))
}

fn added(name: &str) -> Property {
    name.parse().unwrap()
}

#[test]
fn added_properties_are_polled_and_written() {
    let mut rig = Rig::new(&site(&["fictional"], "")).after_first_reads();
    let topics = ["d1/source", "d1/backlight", "d1/picture", "d1/eco", "d1/hours", "d1/door"];
    assert_eq!(topics.map(|it| rig.get(it)), ["OPS", "80", "Standard", "OFF", "1234", "OFF"]);

    for (topic, payload) in
        [("backlight", "35"), ("picture", "cinema"), ("eco", "toggle"), ("source", "hdmi 1")]
    {
        rig.set(&format!("d1/{topic}"), payload);
    }
    assert_eq!(rig.writes(), ["001BKLW0350", "001PICWCIN0", "001ECOW0010", "001MINWHD10"]);
    assert_eq!(rig.statuses(), ["ok"; 4]);

    // Someone with the remote control.
    let now = rig.now;
    rig.display(1).store((*b"BKL", b'0'), *b"012#", now);
    rig.run_until(10.0, |rig| rig.get("d1/backlight") == "12");
}

#[test]
fn what_the_series_does_not_allow_reaches_no_wire() {
    let mut rig = Rig::new(&site(&["fictional"], "")).after_first_reads();
    for (topic, payload) in
        [("volume", "61"), ("source", "PC"), ("hdmi_format", "RGB444"), ("hours", "0")]
    {
        rig.set(&format!("d1/{topic}"), payload);
    }
    assert_eq!((rig.statuses(), rig.writes()), (vec!["invalid"; 4], vec![]));
}

#[test]
fn a_button_is_sent_once_for_each_press() {
    let mut rig = Rig::new(&site(&["fictional"], "")).after_first_reads();
    (0..3).for_each(|_| rig.publish("d1/reset/set", "PRESS"));
    rig.run(5.0);
    assert_eq!(rig.writes(), ["001RSTWALL0"; 3]);
}

#[test]
fn groups_and_presets_reach_added_properties() {
    let preset = "[[preset]]\nname = 'night'\nset.g = { backlight = 5, eco = true }\n";
    let config = site(&["fictional", "fictional"], &(group_of(2, "") + preset));
    let mut rig = Rig::new(&config).after_first_reads();
    rig.set("g/picture", "Vivid");
    rig.request("preset", r#"{"name": "night"}"#);
    rig.run(10.0);
    for id in [1, 2] {
        let held = ["picture", "backlight", "eco"].map(|name| rig.truth(id, added(name)));
        assert_eq!(held, [Value::choice("Vivid"), Value::Number(5), Value::ON].map(Some));
    }
    assert_eq!(rig.get("g/backlight"), "5");
    assert!(rig.writes().iter().all(|write| !write.starts_with("000")));
}

#[test]
fn a_reload_brings_a_changed_series_into_force() {
    let config = site(&["fictional"], "");
    let mut rig = Rig::new(&config).after_first_reads();
    rig.set("d1/volume", "50");
    rig.set("d1/mute", "ON");
    rig.reload(&config.replace("backlight", "lamp").replace("max = 60", "max = 40"));
    rig.run(10.0);
    assert_eq!(["d1/lamp", "d1/volume", "d1/mute"].map(|it| rig.get(it)), ["80", "None", "ON"]);
    assert!(!rig.snapshot("d1").values.is_checked(added("backlight")));
    assert!(!rig.went_offline[0]);
}

#[test]
fn a_command_for_a_property_that_a_reload_takes_away_gets_its_result() {
    let config = site(&["fictional"], "");
    let mut rig = Rig::new(&config).after_first_reads();
    rig.publish("d1/set", r#"{"source": "DVI", "backlight": 7, "eco": "ON"}"#);
    rig.reload(&config.replace("backlight", "lamp"));
    rig.run(30.0);
    assert_eq!(rig.results.len(), 3);
}

#[test]
fn what_cannot_be_read_outlasts_a_restart_and_a_lost_link() {
    let config = site(&["fictional"], "").replace(r#"read = "BKS", "#, "");
    let mut rig = Rig::new(&config).after_first_reads();
    rig.set("d1/backlight", "9");
    rig.restart();
    rig.run(10.0);
    rig.plug(0, false);
    rig.run(10.0);
    rig.plug(0, true);
    rig.run(30.0);
    assert_eq!(["d1/availability", "d1/backlight"].map(|it| rig.get(it)), ["online", "9"]);
}

#[test]
fn a_series_needs_nothing_from_the_catalogue() {
    let series = "[[series]]\nname = 'lamp'\n\
        properties.backlight = { kind = 'number', write = 'BKL', read = 'BKS' }\n";
    let mut rig = Rig::new(&(chain("", "", &["lamp"]) + series)).after_first_reads();
    rig.set("d1/backlight", "9");
    assert_eq!(rig.truth(1, added("backlight")), Some(Value::Number(9)));
    rig.control("cut 1");
    rig.run_until(60.0, |rig| rig.get("d1/availability") == "offline");
    rig.control("restore 1");
    rig.run_until(60.0, |rig| rig.get("d1/availability") == "online");
}

#[test]
fn a_report_has_the_line_for_a_source_that_the_series_lacks() {
    let mut rig = Rig::new(&site(&["fictional"], "").replace(r#"OPS = "OPS", "#, ""));
    rig.run(10.0);
    assert_eq!(rig.get("d1/source"), "None");
    rig.request("report", r#"{"topic": "d1"}"#);
    rig.run_until(60.0, |rig| !rig.answers.is_empty());
    let line = r#"properties.source = { options = { HDMI1 = "HD1", DVI = "DVI", OPS = "OPS" } }"#;
    let report = rig.answers[0]["text"].as_str().unwrap();
    assert!(report.contains(line), "{report}");
}
