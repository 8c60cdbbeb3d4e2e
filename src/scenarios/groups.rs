//! Groups, walls and broadcasts.

use serde_json::json;

use super::rig::{QUIET, Rig, chain, group_of, seconds};
use crate::sicp::{Property, Value};
use crate::simulator::{Behaviour, Character};

const BROADCAST: &str = "broadcast = true";

fn config(bus_keys: &str, series: &[&str], group_keys: &str) -> String {
    chain(QUIET, bus_keys, series) + &group_of(series.len(), group_keys)
}

fn group(bus_keys: &str, series: &[&str], group_keys: &str) -> Rig {
    Rig::new(&config(bus_keys, series, group_keys)).after_first_reads()
}

fn capability(rig: &Rig, name: &str) -> Option<String> {
    Some(rig.site.devices.last().unwrap().capability_named(name).ok()?.domain.to_string())
}

#[test]
fn a_group_offers_what_all_its_members_can_write() {
    let rig = group("", &["nex", "unified"], "");
    assert_eq!(capability(&rig, "edge_vertical").unwrap(), "a number from 1 to 70");
    assert_eq!(
        ["temperature", "fan_mode", "wall_position", "layout"].map(|name| capability(&rig, name)),
        [None, None, None, None]
    );
    assert_eq!(
        capability(&group("", &["nex", "dn"], ""), "source").unwrap(),
        "one of HDMI1, HDMI2"
    );
    assert_eq!(capability(&group("", &["nex", "sv"], ""), "source"), None);
}

#[test]
fn a_group_is_on_if_any_member_is_and_otherwise_shows_what_they_share() {
    let mut rig = group("", &["nex", "nex"], "");
    assert_eq!(rig.get("g/volume"), "30");
    rig.set("d1/volume", "1");
    rig.set("d1/power", "OFF");
    assert_eq!([rig.get("g/volume"), rig.get("g/power")], ["None", "ON"]);
    assert_eq!(rig.set("g/power", "TOGGLE").value, "OFF");
    assert_eq!(rig.get("g/power"), "OFF");
}

#[test]
fn a_group_across_buses_gives_one_result_that_names_who_failed() {
    let other = "[[bus]]\nname = 'other'\nport = 'y'\n[[display]]\nname = 'Far Away'\nbus = 'other'\nid = 1\nseries = 'sv'\n";
    let text =
        config("", &["nex", "dn"], other).replace("series = 'nex'", "series = 'nex'\nbus = 'main'");
    let text = text
        .replace("series = 'dn'", "series = 'dn'\nbus = 'main'")
        .replace(r#""d2"]"#, r#""d2", "Far Away"]"#);
    let mut rig = Rig::new(&text).after_first_reads();
    assert_eq!(
        json!(rig.set("g/volume", "7")),
        json!({"property": "volume", "value": 7, "status": "ok"})
    );
    rig.control("cut 2");
    rig.plug(1, false);
    let result = rig.set("g/volume", "8");
    assert_eq!(
        (result.status.into(), json!(result.failed)),
        ("partial", json!({"d2": "timeout", "far_away": "unreachable"}))
    );
    rig.plug(0, false);
    assert_eq!(rig.set("g/volume", "9").status, "unreachable");
    assert_eq!((rig.results.len(), rig.get("g/availability")), (3, "offline".into()));
}

#[test]
fn a_slider_on_a_group_supersedes_rather_than_fails() {
    let mut rig = group("", &["nex"; 4], "");
    for value in 0..20 {
        rig.publish("g/volume/set", value.to_string());
        rig.run(0.02);
    }
    rig.run(1.0);
    assert_eq!(rig.statuses(), [vec!["superseded"; 19], vec!["ok"]].concat());
    assert_eq!(rig.get("g/volume"), "19");
}

#[test]
fn stagger_spaces_out_power_on_and_what_follows_waits_for_it() {
    let mut rig = group(BROADCAST, &["sv"; 3], "stagger = '2s'");
    rig.set("g/power", "OFF");
    rig.run(5.0);
    rig.publish("g/set", r#"{"power": "ON", "volume": 5}"#);
    rig.run(10.0);
    let on = rig.times("PWRW-ON");
    assert_eq!(
        [on[1] - on[0], on[2] - on[1]].map(|gap| (gap.as_secs_f64() * 10.0).round()),
        [20.0, 20.0]
    );
    assert!(rig.times("003VOLW")[0] > on[2]);
    assert_eq!(rig.statuses(), ["sent", "ok", "ok"]);
}

#[test]
fn power_off_stops_a_stagger() {
    let mut rig = group("", &["en"; 3], "stagger = '10s'");
    rig.publish("g/set", r#"{"power": "ON", "volume": 5}"#);
    rig.run(1.0);
    rig.publish("g/power/set", "OFF");
    rig.run(60.0);
    assert_eq!(rig.statuses(), ["superseded", "partial", "ok"]);
    assert_eq!(json!(rig.results[1].1.failed), json!({"d2": "cancelled", "d3": "cancelled"}));
    assert_eq!((rig.times("PWRW-ON").len(), rig.times("VOLW").len()), (1, 1));
}

#[test]
fn a_layout_tiles_a_wall_and_undoes_that() {
    let mut rig = group("", &["nex", "sv"], "columns = 2");
    assert_eq!(rig.set("g/layout", "Tiled").status, "ok");
    let to = |rig: &Rig, id: &str| {
        rig.writes().into_iter().filter(|write| write.starts_with(id)).collect::<Vec<_>>()
    };
    assert_eq!(to(&rig, "001"), ["001HSCW0020", "001VSCW0010", "001SDSW0010", "001VDWW-ON0"]);
    assert_eq!(to(&rig, "002"), ["002HSCW0020", "002VSCW0010", "002SDSW0020"]);
    rig.restart();
    rig.run(5.0);
    assert_eq!(rig.get("g/layout"), "tiled");

    rig.set("g/layout", "individual");
    assert_eq!(to(&rig, "001"), ["001VDWWOFF0"]);
    assert_eq!(to(&rig, "002"), ["002HSCW0010", "002VSCW0010", "002SDSW0010"]);
    assert_eq!(rig.get("g/layout"), "individual");
    rig.set("d2/wall_rows", "3");
    assert_eq!(rig.get("g/layout"), "None");
}

#[test]
fn a_hundred_displays_switch_with_one_frame_and_are_read_back() {
    let mut rig = group(BROADCAST, &["sv"; 100], "");
    assert_eq!(rig.set("g/power", "OFF").status, "sent");
    assert_eq!(rig.get("d100/power"), "ON");
    rig.run_until(3.0, |rig| rig.get("g/power") == "OFF");
    rig.set("g/volume", "12");
    assert_eq!(rig.get("d100/volume"), "12");
    assert_eq!(rig.writes(), ["000PWRWOFF0", "000VOLW0120"]);
}

#[test]
fn id_000_is_used_only_when_every_condition_holds() {
    let partial = config(BROADCAST, &["sv"; 3], "").replace(r#", "d3""#, "");
    for (config, topic, value, broadcast) in [
        (config(BROADCAST, &["sv", "en", "ed", "unified"], ""), "g/power", "ON", true),
        (config(BROADCAST, &["sv", "unified"], ""), "g/volume", "1", false),
        (config(BROADCAST, &["sv", "dv"], ""), "g/power", "ON", false),
        (config(BROADCAST, &["sv", "nex"], ""), "g/power", "ON", false),
        (config(BROADCAST, &["en", "en"], "stagger = '1s'"), "g/power", "ON", false),
        (config(BROADCAST, &["sv"], ""), "d1/power", "ON", false),
        (config("", &["sv", "sv"], ""), "g/power", "ON", false),
        (partial, "g/power", "ON", false),
    ] {
        let mut rig = Rig::new(&config).after_first_reads();
        assert_eq!(rig.set(topic, value).status, if broadcast { "sent" } else { "ok" }, "{config}");
        assert_eq!(
            rig.writes().iter().any(|write| write.starts_with("000")),
            broadcast,
            "{config}"
        );
    }
}

#[test]
fn a_broadcast_night_raises_no_alarm_and_the_morning_loses_no_command() {
    let character = Character {
        standby: Behaviour::Silent,
        warming: Behaviour::Silent,
        warmup: seconds(8.0),
        ..Default::default()
    };
    let config = config(BROADCAST, &["sv", "en"], "columns = 2").replace(QUIET, "");
    for night in [0.1, 600.0] {
        sleeps_and_wakes(Rig::with(&config, &character).after_first_reads(), night);
    }
}

fn sleeps_and_wakes(mut rig: Rig, night: f64) {
    rig.set("g/power", "OFF");
    rig.run(night);
    assert_eq!(rig.get("d1/power"), if night < 1.0 { "ON" } else { "OFF" });
    rig.publish("g/set", r#"{"power": "ON", "source": "PC", "zoom": "in PC"}"#);
    rig.run(15.0);
    assert_eq!(rig.statuses(), ["sent", "sent", "ok", "sent"]);
    assert_eq!(rig.writes().last().unwrap(), "000ZOMW21I1");
    assert_eq!(
        [rig.history("d1/availability"), rig.history("d2/availability")],
        [["online"], ["online"]]
    );
    assert_eq!([rig.get("d1/power"), rig.get("g/source")], ["ON", "PC"]);
}

#[test]
fn zoom_needs_a_small_wall_that_is_a_whole_broadcast_chain() {
    let mut rig = group(BROADCAST, &["dv"; 6], "columns = 3");
    assert_eq!(rig.set("g/zoom", "OUT av").status, "sent");
    assert_eq!(rig.writes(), ["000ZOMW32O3"]);
    rig.restart();
    assert_eq!(rig.get("g/zoom"), "out AV");

    let shared = capability(&group(BROADCAST, &["sv", "en"], "columns = 2"), "zoom");
    assert_eq!(shared.unwrap(), "one of in DVI, out DVI, in PC, out PC");
    assert_eq!(capability(&group("", &["sv"; 2], "columns = 2"), "zoom"), None);
    assert_eq!(capability(&group(BROADCAST, &["sv"; 2], ""), "zoom"), None);
    assert_eq!(capability(&group(BROADCAST, &["sv"; 10], "columns = 10"), "zoom"), None);
    assert_eq!(capability(&group(BROADCAST, &["sv", "nex"], "columns = 2"), "zoom"), None);
}

#[test]
fn a_zoom_outwaits_a_stagger_and_does_not_outlive_a_power_off() {
    let mut rig = group(BROADCAST, &["en"; 3], "columns = 3\nstagger = '20s'");
    let start = r#"{"power": "ON", "zoom": "in PC"}"#;
    rig.publish("g/set", start);
    rig.run(60.0);
    assert!(rig.times("ZOM")[0] > rig.times("003PWRW")[0]);
    rig.forget();
    rig.publish("g/set", start);
    rig.run(1.0);
    rig.publish("g/power/set", "OFF");
    rig.run(60.0);
    assert!(rig.times("ZOM").is_empty() && rig.statuses().contains(&"cancelled"));
}

#[test]
fn a_broadcast_waits_for_a_source_that_went_by_single_ids_after_an_earlier_volume() {
    let character = Character { settle: seconds(3.0), ..Default::default() };
    let mut rig = Rig::with(&config(BROADCAST, &["sv"; 2], ""), &character).after_first_reads();
    assert_eq!(rig.set("g/volume", "1").status, "sent");
    // It misses one heartbeat, so the source cannot be broadcast.
    rig.control("cut 2");
    rig.publish("g/source/set", "PC");
    rig.run_until(1.0, |rig| !rig.times("002PWSR").is_empty());
    rig.control("restore 2");
    rig.run_until(5.0, |rig| rig.results.len() == 2);
    assert_eq!(rig.writes()[1..], ["001MINW-PC0", "002MINW-PC0"]);

    assert_eq!(rig.set("g/volume", "2").status, "ok");
    assert_eq!([1, 2].map(|id| rig.truth(id, Property::Volume)), [Some(Value::Number(2)); 2]);
}

#[test]
fn a_broadcast_waits_for_a_raw_write_after_an_earlier_volume() {
    let character = Character { settle: seconds(3.0), ..Default::default() };
    let config = config("broadcast = true\nallow_raw = true", &["sv"; 2], "");
    let mut rig = Rig::with(&config, &character).after_first_reads();
    rig.set("g/volume", "1");
    rig.request("raw", r#"{"bus": "main", "frame": "002MINW-PC0"}"#);
    rig.run(1.0);
    assert_eq!(rig.set("g/volume", "2").status, "ok");
    assert_eq!(rig.truth(2, Property::Volume), Some(Value::Number(2)));
}

#[test]
fn a_broadcast_into_silence_makes_the_link_suspect() {
    let mut rig = group(BROADCAST, &["sv"], "");
    rig.set("g/volume", "1");
    assert!(rig.buses[0].scheduler.half_open_at().is_some());
    rig.set("d1/volume", "2");
    assert_eq!(rig.buses[0].scheduler.half_open_at(), None);
}
