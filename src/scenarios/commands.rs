//! From a payload to the wire and back.

use serde_json::json;

use super::rig::{QUIET, Rig, chain};
use crate::sicp::Property;
use crate::sicp::tests::nth_value;
use crate::simulator::Model;

fn one(series: &str) -> Rig {
    Rig::new(&chain(QUIET, "", &[series])).after_first_reads()
}

#[test]
fn starting_reads_all_that_each_series_has_and_writes_nothing() {
    let mut rig = Rig::new(&chain("", "", &Model::REAL.map(Model::name)));
    rig.run(30.0);
    assert_eq!(rig.writes(), [""; 0]);
    assert!(
        rig.wire.iter().all(|exchange| exchange
            .reply
            .is_some_and(|reply| !reply.to_string().ends_with("ERROR")))
    );
    for device in &rig.site.devices {
        for capability in device.stateful() {
            let topic = format!("{}/{}", device.topic, capability.property);
            assert_eq!(rig.get(&topic) != "None", capability.readable, "{topic}");
        }
    }
}

#[test]
fn every_option_and_both_ends_of_every_range_can_be_set_on_every_series() {
    for series in Model::REAL {
        let mut rig = one(series.name());
        for capability in
            rig.site.devices[0].capabilities.clone().iter().filter(|capability| capability.writable)
        {
            let picks = match capability.domain {
                crate::sicp::Domain::Number { min, max } => vec![0, u32::from(max - min)],
                _ => (0..8).collect(),
            };
            for value in
                picks.into_iter().map(|n| capability.domain.text(nth_value(&capability.domain, n)))
            {
                let topic = format!("d1/{}", capability.property);
                assert_eq!(rig.set(&topic, &value).status, "ok", "{series} {topic} {value}");
                assert_eq!(
                    rig.get(&topic),
                    if capability.property == Property::Remote { "None" } else { &value }
                );
            }
        }
    }
}

#[test]
fn a_result_has_the_documented_shape() {
    let mut rig = one("nex");
    assert_eq!(
        json!(rig.set("d1/volume", "49.6")),
        json!({"property": "volume", "value": 50, "status": "ok"})
    );
    let error = "expected a number from 0 to 100";
    assert_eq!(
        json!(rig.set("d1", r#"{"volume": 101, "id": "a"}"#)),
        json!({"property": "volume", "value": 101, "status": "invalid", "error": error, "id": "a"})
    );
}

#[test]
fn bad_input_says_what_is_allowed_and_sends_nothing() {
    let mut rig = one("nex");
    let many: serde_json::Value = (0..65).map(|n| (n.to_string(), 1)).collect();
    for (topic, payload, expected) in [
        ("d1/source/set", b"DVI".to_vec(), "one of HDMI1, HDMI2, HDMI3, DP1, DP2"),
        ("d1/loudness/set", b"1".to_vec(), "the properties are power, power_state, source"),
        ("d1/keypad_lock/set", b"ON".to_vec(), "not offered here"),
        ("d1/temperature/set", b"20".to_vec(), "read-only"),
        ("d1/volume/set", vec![0xFF], "not UTF-8"),
        ("d1/volume/set", vec![b'0'; 4097], "longer than 4096"),
        ("d1/set", b"ON".to_vec(), "expected a JSON object"),
        ("d1/set", b"{}".to_vec(), "1 to 64 values"),
        ("d1/set", many.to_string().into(), "1 to 64 values"),
        ("d1/set", format!("{{\"volume\":{}", "[".repeat(4000)).into(), "recursion limit"),
        (
            "d1/set",
            json!({"id": "x".repeat(300), "volume": 1}).to_string().into(),
            "longer than 256",
        ),
        ("d1/get", b"loudness".to_vec(), "unknown property"),
    ] {
        rig.forget();
        rig.publish(topic, payload);
        rig.run(1.0);
        assert_eq!((rig.statuses(), rig.wire.len()), (vec!["invalid"], 0), "{topic}");
        assert!(rig.results[0].1.error.as_ref().unwrap().contains(expected), "{:?}", rig.results);
    }
}

#[test]
fn state_changes_on_the_acknowledgement_and_not_on_a_refusal() {
    let mut rig = one("nex");
    rig.publish("d1/volume/set", "70");
    rig.run(0.026);
    assert_eq!(rig.get("d1/volume"), "30");
    rig.run(0.002);
    assert_eq!(rig.get("d1/volume"), "70");
    rig.display(1).character.lacks.push(*b"VOL");
    assert_eq!(rig.set("d1/volume", "5").status, "refused");
    assert_eq!(rig.get("d1/volume"), "70");
}

#[test]
fn a_json_set_switches_on_first_and_off_last() {
    let mut rig = one("nex");
    rig.publish("d1/set", r#"{"power": "TOGGLE", "volume": 5}"#);
    rig.run(1.0);
    rig.publish("d1/set", r#"{"volume": 6, "power": true}"#);
    rig.run(1.0);
    assert_eq!(rig.writes(), ["001VOLW0050", "001PWRWOFF0", "001PWRW-ON0", "001VOLW0060"]);
}

#[test]
fn toggle_flips_the_pending_value_else_the_known_one_else_is_invalid() {
    let mut rig = one("en");
    assert_eq!(rig.set("d1/mute", "TOGGLE").status, "invalid");
    rig.publish("d1/mute/set", "ON");
    rig.publish("d1/mute/set", "TOGGLE");
    rig.run(1.0);
    assert_eq!(rig.get("d1/mute"), "OFF");
    assert_eq!(rig.set("d1/mute", "TOGGLE").value, "ON");
}

#[test]
fn keys_are_neither_merged_nor_repeated_and_their_queue_is_bounded() {
    let mut rig = one("nex");
    (0..70).for_each(|_| rig.publish("d1/remote/set", "up"));
    rig.publish("d1/power/set", "ON");
    rig.run(10.0);
    assert_eq!(rig.statuses(), [vec!["busy"; 6], vec!["ok"; 65]].concat());
    assert_eq!(rig.times("RMTW").len(), 64);

    rig.control("fault lost");
    assert_eq!(rig.set("d1/remote", "down").status, "timeout");
    rig.run(5.0);
    assert_eq!(rig.times("RMTWDOW").len(), 1);
}

#[test]
fn a_silent_display_is_tried_as_often_as_configured() {
    let mut rig = Rig::new(&chain(QUIET, "retries = 4", &["nex"])).after_first_reads();
    rig.control("cut 1");
    assert_eq!(rig.set("d1/volume", "1").status, "timeout");
    assert_eq!(rig.writes().len(), 5);
}

#[test]
fn get_reads_now_and_reports_even_what_is_unchanged_or_unreadable() {
    let mut rig = one("nex");
    rig.control("poke 001TPSW0600");
    ["temperature", "volume", "wall_rows"].into_iter().for_each(|name| rig.publish("d1/get", name));
    rig.run(0.2);
    // The temperature has changed, and so is read twice.
    assert_eq!((rig.reads.len(), rig.wire.len(), rig.get("d1/temperature")), (3, 3, "60".into()));
    rig.forget();
    rig.publish("d1/get", "");
    rig.run(2.0);
    assert_eq!(rig.reads.len(), rig.site.devices[0].stateful().count());
}

#[test]
fn dn_keeps_the_neighbours_in_a_frame_even_if_changed_since_the_last_poll() {
    let mut rig = one("dn");
    rig.control("poke 001NTMW<07><1E><03>0");
    rig.control("poke 001NTMW<04><14><00>1");
    rig.set("d1/on_time", "8:15");
    rig.publish("d1/set", r#"{"on_repeat": "daily", "on_volume": 50}"#);
    rig.run(1.0);
    assert_eq!(
        rig.writes(),
        ["001NTMW<08><0F><03>0", "001NTMW<08><0F><02>0", "001NTMW<04><32><00>1"]
    );
    assert_eq!(rig.get("d1/on_source"), "AV");
    assert_eq!(rig.set("d1/on_time", "8:15:30").status, "invalid");
}

#[test]
fn dn_mutes_by_volume_and_restores_it_even_after_a_restart() {
    let mut rig = one("dn");
    rig.control("poke 001VOLW0420");
    rig.set("d1/mute", "ON");
    assert_eq!([rig.get("d1/mute"), rig.get("d1/volume")], ["ON", "0"]);
    rig.restart();
    rig.set("d1/mute", "OFF");
    assert_eq!([rig.get("d1/mute"), rig.get("d1/volume")], ["OFF", "42"]);
}

#[test]
fn a_position_must_lie_within_the_wall() {
    let mut rig = one("sv");
    rig.publish("d1/set", r#"{"wall_position": 7, "wall_rows": 2, "wall_columns": 3}"#);
    rig.run(1.0);
    assert_eq!(rig.statuses(), ["ok", "ok", "invalid"]);
    assert_eq!(rig.writes(), ["001HSCW0030", "001VSCW0020"]);
}

#[test]
fn labels_replace_source_names_and_skipped_properties_vanish() {
    let keys = "sources = { HDMI2 = 'Signage player' }\nskip = ['lux', 'dimming']";
    let mut rig = Rig::new(&(chain("", "", &["nex"]) + keys));
    assert_eq!(rig.set("d1/source", "signage PLAYER").value, "Signage player");
    assert_eq!(rig.set("d1/source", "HDMI 2").value, "Signage player");
    assert_eq!(rig.set("d1/dimming", "1").status, "invalid");
    rig.run(60.0);
    assert_eq!((rig.times("LUX").len(), rig.times("DIS").len()), (0, 0));
}

#[test]
fn only_what_cannot_be_read_is_recovered_after_a_restart() {
    let mut rig = one("nex");
    rig.set("d1/wall_rows", "3");
    rig.control("cut 1");
    rig.restart();
    rig.run(5.0);
    assert_eq!(
        [rig.get("d1/wall_rows"), rig.get("d1/volume"), rig.get("d1/power")],
        ["3", "None", "None"]
    );
}
