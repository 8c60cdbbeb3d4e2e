//! A config that changes under a running bridge, and requests to it.

use serde_json::json;

use super::rig::{Rig, chain, group_of, seconds};
use crate::simulator::{Behaviour, Character};

#[test]
fn a_display_that_stays_keeps_its_values_warm_up_and_commands() {
    let character =
        Character { warming: Behaviour::Silent, warmup: seconds(10.0), ..Character::default() };
    let mut rig = Rig::with(&chain("", "", &["en", "nex", "dn"]), &character);
    rig.reload(&(chain("", "", &["en", "nex"]) + &group_of(2, "")));
    rig.publish("g/set", r#"{"volume": 7, "power": "OFF"}"#);
    rig.run(60.0);
    rig.forget();
    rig.publish("g/set", r#"{"power": "ON", "mute": "ON"}"#);
    rig.run(2.0);

    // The order changes, a display joins, one is renamed, and the group goes.
    let added = "[[display]]\nname = 'new'\nid = 3\nseries = 'dn'\n[[display]]\nname = 'd1'";
    let config = chain("poll.status = '2s'", "retries = 1", &["en", "nex"]);
    rig.reload(
        &(config.replace("[[display]]\nname = 'd1'", added).replace("d2", "lobby")
            + "skip = ['lux']"),
    );
    assert!(rig.snapshot("d1").warming_up);
    rig.snapshots.clear();
    rig.run(15.0);
    assert_eq!((rig.statuses(), json!(rig.answers)), (vec!["ok"; 2], json!([{"status": "ok"}])));
    assert_eq!(
        ["d1/volume", "d1/mute", "lobby/mute", "new/power"].map(|t| rig.get(t)),
        ["7", "ON", "ON", "ON"]
    );
    assert!(!rig.went_offline.contains(&true) && rig.times("002LUX").is_empty());
}

#[test]
fn an_unchanged_config_changes_nothing_on_the_wire() {
    let config = chain("", "", &["nex", "sv"]);
    let [reloaded, untouched] = [true, false].map(|reloads| {
        let mut rig = Rig::new(&config);
        for _ in 0..100 {
            reloads.then(|| rig.reload(&config));
            rig.run(1.0);
        }
        rig.transcript()
    });
    assert_eq!(reloaded, untouched);
}

#[test]
fn a_display_that_leaves_cancels_its_commands_and_ends_its_problems() {
    let config = chain("", "broadcast = true", &["sv", "sv"]) + &group_of(2, "");
    let mut rig = Rig::new(&config).after_first_reads();
    rig.control("cut 2");
    rig.run(20.0);
    rig.forget();
    rig.publish("g/set", r#"{"source": "PC", "volume": 1}"#);
    rig.reload(&chain("", "broadcast = true", &["sv"]));
    rig.run(5.0);
    assert_eq!(rig.statuses(), ["partial"; 2]);
    assert_eq!(json!(rig.results[0].1.failed), json!({"d2": "cancelled"}));
    assert_eq!(rig.writes(), ["001MINW-PC0", "001VOLW0010"]);
    assert!(
        rig.events[0].message.starts_with("Over after") && rig.state().all_problems().is_empty()
    );
}

#[test]
fn a_display_that_changes_series_keeps_what_cannot_be_read() {
    let mut rig = Rig::new(&chain("", "", &["sv"])).after_first_reads();
    rig.publish("d1/set", r#"{"volume": 7, "source": "Component"}"#);
    rig.run(1.0);
    rig.reload(&chain("", "", &["en"]));
    assert_eq!([rig.get("d1/volume"), rig.get("d1/source")], ["7", "None"]);
}

#[test]
fn identify_shows_the_menu_for_five_seconds_and_holds_up_nothing() {
    let mut rig = Rig::new(&(chain("", "", &["nex"]) + "skip = ['remote']")).after_first_reads();
    rig.request("identify", r#"{"topic": "d1", "id": 1}"#);
    rig.run(1.0);
    rig.request("identify", r#"{"topic": "d1", "id": 2}"#);
    rig.publish("d1/volume/set", "5");
    rig.run(10.0);
    assert_eq!(rig.writes(), ["001RMTWMEN0", "001VOLW0050", "001RMTWEXI0"]);
    let open = rig.times("EXI")[0] - rig.times("MEN")[0];
    assert!((seconds(6.0)..seconds(7.0)).contains(&open));
    assert_eq!(json!(rig.answers), json!([{"status": "ok", "id": 1}, {"status": "ok", "id": 2}]));
    assert_eq!(rig.statuses(), ["ok"]);
}

#[test]
fn a_bad_request_has_one_answer_that_says_why() {
    let mut rig = Rig::new(&(chain("", "", &["nex"]) + &group_of(1, ""))).after_first_reads();
    for (action, payload, expected) in [
        ("dance", "{}", "unknown action; the actions are"),
        ("reload", "[]", "expected a JSON object"),
        ("reload", r#"{"file": "x"}"#, r#"unknown field `file`"#),
        ("reload", &" ".repeat(5000), "longer than 4096"),
        ("identify", "", "missing field `topic`"),
        ("identify", r#"{"topic": 1}"#, "identify.topic: invalid type"),
        ("identify", r#"{"topic": "g"}"#, "no display has the topic"),
    ] {
        rig.forget();
        rig.request(action, payload);
        rig.run(1.0);
        let [answer] = &rig.answers[..] else { panic!("{:?}", rig.answers) };
        assert!(
            answer["status"] == "invalid" && answer["error"].as_str().unwrap().contains(expected),
            "{answer}"
        );
        assert_eq!(rig.writes(), [""; 0]);
    }
}
