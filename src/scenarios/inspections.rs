//! Scans, raw frames and reports on a chain that is in service.

use serde_json::{Value as Json, json};

use super::rig::{FLAT_OUT, QUIET, Rig, chain, seconds};
use crate::sicp::SetId;
use crate::simulator::{Character, Display, Model};

const SCAN: &str = r#"{"bus": "main"}"#;

fn ask(rig: &mut Rig, action: &str, payload: Json) -> Json {
    let before = rig.answers.len();
    rig.request(action, &payload.to_string());
    rig.run_until(300.0, |rig| rig.answers.len() > before);
    rig.answers[before].clone()
}

fn raw(rig: &mut Rig, frame: &str) -> Json {
    ask(rig, "raw", json!({"bus": "main", "frame": frame}))
}

fn add_stranger(rig: &mut Rig, id: u8, series: Model, character: &Character) {
    let stranger = Display::new(SetId::new(id).unwrap(), series, character.clone(), rig.now);
    rig.buses[0].chain.displays.push(stranger);
}

#[test]
fn a_scan_finds_the_listed_and_the_new_and_writes_nothing() {
    for (tables, delay, ignores_unknown) in
        [("", 0.0, false), ("", 0.3, true), (FLAT_OUT, 0.0, true), (FLAT_OUT, 0.12, false)]
    {
        let character = Character { delay: seconds(delay), ignores_unknown, ..Default::default() };
        let mut rig = Rig::new(&chain(tables, "", &["nex", "dv"])).after_first_reads();
        add_stranger(&mut rig, 7, Model::Nex, &character);
        add_stranger(&mut rig, 100, Model::Oled, &character);
        let answer = ask(&mut rig, "scan", json!({"bus": "main"}));
        let expected = json!([
            {"id": 1, "series": "nex", "topic": "d1"},
            {"id": 2, "series": "dv", "topic": "d2"},
            {"id": 7, "series": "nex", "topic": null},
            {"id": 100, "series": "oled", "topic": null},
        ]);
        assert_eq!(answer["found"], expected, "{tables} {character:?}");
        assert!(rig.writes().is_empty() && rig.events.is_empty());
        assert!(!rig.went_offline.contains(&true));

        rig.reload(&(chain(tables, "", &["nex", "dv"]) + answer["lines"].as_str().unwrap()));
        let again = ask(&mut rig, "scan", json!({"bus": "main", "ids": "5-7"}));
        assert_eq!(again["found"], json!([{"id": 7, "series": "nex", "topic": "display_7"}]));
        assert_eq!(again["lines"], "");
    }
}

#[test]
fn commands_keep_their_latency_and_polls_go_on_during_a_scan() {
    let mut rig = Rig::new(&chain("", "", &["nex", "oled"])).after_first_reads();
    rig.request("scan", SCAN);
    rig.control("poke 001VOLW0770");
    let mut commands = 0;
    while rig.answers.is_empty() {
        let sent = rig.now;
        assert_eq!(rig.set("d2/power", "ON").status, "ok");
        // One request of the scan, and the command's own exchange.
        assert!(rig.now - sent < seconds(0.07), "{:?}", rig.now - sent);
        commands += 1;
        rig.run(0.11);
    }
    assert!(commands > 50 && rig.get("d1/volume") == "77");
    assert_eq!(rig.answers[0]["found"][1]["series"], "oled");
}

#[test]
fn one_scan_runs_at_a_time_and_each_ends_with_its_link_or_the_bridge() {
    let mut rig = Rig::new(&chain(QUIET, "", &["nex"])).after_first_reads();
    for _ in 0..2 {
        rig.request("scan", SCAN);
        rig.run(1.0);
    }
    rig.plug(0, false);
    rig.request("scan", SCAN);
    rig.plug(0, true);
    rig.request("scan", SCAN);
    rig.stop();
    let statuses: Vec<_> = rig.answers.iter().map(|answer| &answer["status"]).collect();
    assert_eq!(statuses, ["busy", "unreachable", "unreachable", "cancelled"]);
}

#[test]
fn a_raw_frame_goes_once_and_gets_its_own_reply() {
    let mut rig = Rig::new(&chain(FLAT_OUT, "allow_raw = true", &["nex"])).after_first_reads();
    let answer = raw(&mut rig, "001DIMW0420");
    assert_eq!([&answer["status"], &answer["reply"]], ["ok", "001DIM#042#"]);
    assert!((27.0..40.0).contains(&answer["milliseconds"].as_f64().unwrap()), "{answer}");
    rig.run(1.0);
    assert_eq!(rig.get("d1/dimming"), "42");
    for (frame, status) in
        [("001XYZW0000", "refused"), ("009VOLW0010", "timeout"), ("000VOLW0050", "sent")]
    {
        assert_eq!(raw(&mut rig, frame)["status"], status);
    }
    rig.run(1.0);
    assert_eq!(rig.writes(), ["001DIMW0420", "001XYZW0000", "009VOLW0010", "000VOLW0050"]);
}

#[test]
fn what_cannot_be_asked_is_named_and_sends_nothing() {
    let mut rig = Rig::new(&chain(QUIET, "", &["nex"])).after_first_reads();
    for (action, payload, cause) in [
        ("raw", json!({"bus": "main", "frame": "001PWSR0000"}), "allow_raw = true"),
        ("scan", json!({"bus": "other"}), "expected one of main"),
        ("scan", json!({"bus": "main", "ids": "0-4"}), "from 1 to 100"),
        ("scan", json!({"bus": "main", "ids": 5}), "scan.ids: invalid type"),
        ("report", json!({}), "missing field `topic`"),
    ] {
        let answer = ask(&mut rig, action, payload);
        assert_eq!(answer["status"], "invalid");
        assert!(answer["error"].as_str().unwrap().contains(cause), "{answer}");
    }
    assert!(rig.wire.is_empty());
}

#[test]
fn a_report_has_every_read_with_its_reply_and_says_if_the_series_is_wrong() {
    let mut rig = Rig::new(&chain(FLAT_OUT, "", &["nex", "sv", "nex"])).after_first_reads();
    rig.display(2).model = Model::Dn;
    rig.control("cut 3");
    let [right, wrong, dead] =
        ["d1", "d2", "d3"].map(|topic| ask(&mut rig, "report", json!({"topic": topic})));
    let text = |answer: &Json| answer["text"].as_str().unwrap().to_owned();
    let reads =
        Model::Nex.series().features.iter().filter(|feature| feature.read.is_some()).count();
    assert_eq!(text(&right).lines().filter(|line| line.ends_with(" ms")).count(), reads);
    assert!(text(&right).contains("001VOSR0000  001VOS#030#"), "{right}");
    assert!(text(&wrong).contains("reads failed"), "{wrong}");
    assert_eq!([&right["status"], &dead["status"]], ["ok", "timeout"]);
    assert_eq!(text(&dead).split("It is ").next().unwrap().matches("(no answer)").count(), 3);
    assert!(rig.writes().is_empty());
}
