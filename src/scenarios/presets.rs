//! Presets, applied on request.

use serde_json::{Value as Json, json};

use super::rig::{Rig, chain, group_of, seconds};
use crate::host::Trust;
use crate::simulator::{Behaviour, Character};
use crate::site::EventKind;

/// Four displays in the group g, and the preset P.
fn site(bus_keys: &str, group_keys: &str, values: &str) -> String {
    let displays = chain("", bus_keys, &["nex"; 4]) + &group_of(4, group_keys);
    format!("{displays}[[preset]]\nname = 'P'\n{values}")
}

fn apply(rig: &mut Rig) -> Json {
    rig.forget();
    rig.request("preset", r#"{"name": "p"}"#);
    rig.run(70.0);
    let [answer] = &rig.answers[..] else { panic!("{:?}", rig.answers) };
    answer.clone()
}

#[test]
fn a_preset_puts_the_same_frames_on_the_wire_at_the_same_times_as_a_json_set() {
    let slow =
        Character { warming: Behaviour::Silent, warmup: seconds(8.0), ..Character::default() };
    for (bus_keys, group_keys, power) in [
        ("", "columns = 2", "ON"),
        ("broadcast = true", "columns = 2\nstagger = '3s'", "ON"),
        ("broadcast = true", "columns = 2", "OFF"),
    ] {
        let values = format!(
            "volume = 7, layout = 'tiled', power = '{power}', source = 'DP1', edge_vertical = 1"
        );
        let config = site(bus_keys, group_keys, &format!("set.g = {{ {values} }}"));
        let [mut preset, mut set] = [(); 2].map(|()| {
            let mut rig = Rig::with(&config, &slow).after_first_reads();
            rig.set("g/power", if power == "ON" { "OFF" } else { "ON" });
            rig.run(60.0);
            rig.forget();
            rig
        });
        assert_eq!(apply(&mut preset), json!({"status": "ok"}));
        let values = json!({"volume": 7, "layout": "tiled", "power": power, "source": "DP1", "edge_vertical": 1});
        set.publish("g/set", values.to_string());
        set.run(70.0);
        assert_eq!(preset.transcript(), set.transcript());
        assert!(preset.results.is_empty() && !preset.writes().is_empty());
    }
}

#[test]
fn a_value_for_a_whole_chain_is_broadcast_even_if_a_display_has_it_too() {
    let config = site("broadcast = true", "", "set.d1.volume = 7\nset.g.volume = 7");
    let mut rig = Rig::new(&config.replace("nex", "sv")).after_first_reads();
    assert_eq!(apply(&mut rig), json!({"status": "sent"}));
    assert_eq!(rig.writes(), ["000VOLW0070"]);
}

#[test]
fn a_display_s_own_value_wins_then_the_smaller_group_s_and_the_loser_is_never_sent() {
    let values = "set.d1.volume = 1\nset.pair.volume = 2\nset.g.volume = 3\n\
                  [[group]]\nname = 'pair'\ndisplays = ['d1', 'd2']";
    let mut rig = Rig::new(&site("broadcast = true", "", values)).after_first_reads();
    assert_eq!(apply(&mut rig), json!({"status": "ok"}));
    let mut writes = rig.writes();
    writes.sort();
    assert_eq!(writes, ["001VOLW0010", "002VOLW0020", "003VOLW0030", "004VOLW0030"]);
}

#[test]
fn a_display_s_own_place_in_a_wall_wins_over_the_layout() {
    let values = "set.d1.wall_position = 4\nset.d4.wall_position = 1\nset.g.layout = 'tiled'";
    let mut rig = Rig::new(&site("", "columns = 2", values)).after_first_reads();
    rig.set("g/layout", "individual");
    assert_eq!(apply(&mut rig), json!({"status": "ok"}));
    assert_eq!(
        [1, 2, 3, 4].map(|id| rig.get(&format!("d{id}/wall_position"))),
        ["4", "2", "3", "1"]
    );
}

#[test]
fn a_display_s_own_power_on_keeps_its_turn_and_its_own_power_off_comes_last() {
    let values = "set.d3.power = 'ON'\nset.d4.power = 'OFF'\nset.g = { power = 'ON', volume = 7 }";
    let mut rig = Rig::new(&site("", "stagger = '3s'", values)).after_first_reads();
    (1..=3).for_each(|id| drop(rig.set(&format!("d{id}/power"), "OFF")));
    rig.run(60.0);
    assert_eq!(apply(&mut rig), json!({"status": "ok"}));
    assert!(rig.times("003PWRW")[0] - rig.times("001PWRW")[0] > seconds(5.9));
    let last = rig.writes().into_iter().filter(|write| write.starts_with("004"));
    assert_eq!(last.collect::<Vec<_>>(), ["004VOLW0070", "004PWRWOFF0"]);
}

#[test]
fn failures_are_named_in_the_one_answer_and_the_one_event() {
    let mut rig =
        Rig::new(&site("", "", "set.g = { mute = 'ON', volume = 7 }")).after_first_reads();
    rig.control("cut 2");
    assert_eq!(
        apply(&mut rig),
        json!({"status": "partial", "error": "1 of 4 displays failed", "failed": {"d2": "timeout"}})
    );
    assert_eq!(rig.preset_events(), ["P ran on request, and ended as partial (d2: timeout)"]);
    rig.plug(0, false);
    assert_eq!(apply(&mut rig)["status"], "unreachable");
}

#[test]
fn a_run_has_its_answer_though_it_is_overtaken_or_its_preset_is_reloaded_away() {
    let mut rig = Rig::new(&site("", "", "set.g.volume = 7")).after_first_reads();
    (0..3).for_each(|id| rig.request("preset", &json!({"name": "P", "id": id}).to_string()));
    rig.reload(&chain("", "", &["nex"; 3]));
    rig.run(5.0);
    let answers = rig.answers.iter().filter(|answer| answer["id"].is_number());
    let statuses: Vec<_> = answers.map(|answer| &answer["status"]).collect();
    assert_eq!(statuses, ["superseded", "superseded", "partial"]);
}

#[test]
fn a_preset_that_is_pressed_twice_or_a_member_that_is_overtaken_is_no_failure() {
    let mut rig =
        Rig::new(&site("", "", "set.g = { volume = 7, mute = 'ON' }")).after_first_reads();
    rig.request("preset", r#"{"name": "P", "id": 1}"#);
    rig.run(0.1);
    rig.request("preset", r#"{"name": "P"}"#);
    rig.run(5.0);
    let status =
        |id: Json| &rig.answers.iter().find(|answer| answer["id"] == id).unwrap()["status"];
    assert_eq!([status(json!(1)), status(Json::Null)], ["superseded", "ok"]);
    assert_eq!(rig.preset_events(), ["P ran on request"; 2]);

    rig.publish("g/volume/set", "1");
    rig.publish("d3/volume/set", "2");
    rig.run(5.0);
    assert_eq!(rig.statuses(), ["ok", "superseded"]);
    assert!(rig.messages(EventKind::Failed).is_empty());

    // A member that really fails is the only one that counts.
    rig.forget();
    rig.control("cut 2");
    rig.publish("g/volume/set", "3");
    rig.publish("d3/volume/set", "4");
    rig.run(10.0);
    let (_, result) = rig.results.last().unwrap();
    assert_eq!((result.status.into(), json!(result.failed)), ("partial", json!({"d2": "timeout"})));
}

#[test]
fn now_is_invalid_without_a_time_zone() {
    let mut rig = Rig::new(&site("", "", "set.d1.clock = 'now'")).after_first_reads();
    rig.trust = Trust::NoZone;
    assert!(apply(&mut rig)["error"].as_str().unwrap().contains("time zone cannot be found"));
    assert_eq!((rig.set("d1/clock", "now").status.into(), rig.writes()), ("invalid", vec![]));
}

#[test]
fn a_bad_request_says_why() {
    let mut rig = Rig::new(&site("", "", "set.g.volume = 7"));
    rig.request("preset", r#"{"name": "Q"}"#);
    rig.request("schedule", r#"{"enabled": false}"#);
    let errors: Vec<_> = rig.answers.iter().map(|answer| &answer["error"]).collect();
    assert_eq!(
        errors,
        [r#"no preset is named "Q"; expected one of P"#, "the config has no [[schedule]]"]
    );
}
