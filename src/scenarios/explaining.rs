//! What `status` and `report` tell of a display's past.

use serde_json::{Value as Json, json};

use super::rig::{Rig, chain, group_of};
use crate::simulator::{Behaviour, Character};

const HOUR: f64 = 3600.0;

struct Report {
    status: Json,
    text: String,
}

impl Report {
    fn of_first_display(rig: &mut Rig) -> Self {
        rig.forget();
        rig.request("report", r#"{"topic": "d1"}"#);
        rig.run_until(30.0, |rig| !rig.answers.is_empty());
        let answer = &rig.answers[0];
        Self { status: answer["status"].clone(), text: answer["text"].as_str().unwrap().into() }
    }

    /// The lines under a heading, with single spaces.
    fn section(&self, heading: &str) -> Vec<String> {
        let lines = self.text.lines().skip_while(|line| !line.starts_with(heading)).skip(1);
        let tidy = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
        lines.take_while(|line| !line.is_empty()).map(tidy).collect()
    }

    /// Each line as `09:00 on -> absent it did not answer`.
    fn changes(&self) -> Vec<String> {
        let shorten = |line: &String| format!("{}{}", &line[11..16], &line[23..]);
        self.section("Changes of phase").iter().map(shorten).collect()
    }

    fn frames(&self, containing: &str) -> Vec<String> {
        self.section("Frames").into_iter().filter(|line| line.contains(containing)).collect()
    }
}

#[test]
fn a_report_explains_a_night_after_hours_of_polls() {
    let character = Character { standby: Behaviour::Silent, drifts: true, ..Character::default() };
    let mut rig = Rig::with(&chain("", "", &["nex"]), &character);
    rig.run(HOUR + 1.0);
    rig.set("d1/power", "OFF");
    rig.run(HOUR);
    rig.control("cut 1");
    rig.run(HOUR);
    assert_eq!(rig.set("d1/power", "ON").error.as_deref(), Some("the display did not answer"));
    rig.run(HOUR);
    rig.control("restore 1");
    rig.control("poke 001PWRW-ON0");
    rig.run(4.0 * HOUR);

    let report = Report::of_first_display(&mut rig);
    let changes = [
        "09:00 unknown -> on it said ON",
        "10:00 on -> stopping it acknowledged OFF",
        "10:00 stopping -> standby `cooldown` was over",
        "10:00 standby -> asleep it did not answer",
        "12:00 asleep -> starting ON was sent, and not answered",
        "12:00 starting -> on `warmup` was over",
        "12:00 on -> absent it did not answer",
        "13:00 absent -> on it said ON",
    ];
    assert_eq!(report.changes(), changes, "{}", report.text);
    let [off, on] = &report.frames("PWRW")[..] else { panic!("{}", report.text) };
    assert!(off.starts_with("2026-06-01 10:00:01") && off.ends_with("001PWR#OFF# set power OFF"));
    assert!(on.contains("(no answer) set power ON") && on.contains("times until 2026-06-01 12:00"));
    assert_eq!(report.frames("PWSR").len(), 3, "{}", report.text);
    assert!(report.frames("LUXR")[0].ends_with("drifting"), "{}", report.text);
}

#[test]
fn a_report_has_the_past_of_a_silent_display_and_of_one_whose_link_is_down() {
    let mut rig = Rig::new(&chain("", "", &["nex"])).after_first_reads();
    rig.local += jiff::SignedDuration::from_mins(330);
    rig.control("cut 1");
    rig.run(60.0);
    let silent = Report::of_first_display(&mut rig);
    assert_eq!(silent.status, "timeout");
    assert_eq!(silent.changes()[1], "14:30 on -> absent it did not answer");
    assert!(silent.text.contains("UTC+05:30") && !silent.frames("PWSR0000 (no answer)").is_empty());

    rig.control("restore 1");
    rig.run(60.0);
    rig.plug(0, false);
    let unplugged = Report::of_first_display(&mut rig);
    assert_eq!(unplugged.status, "unreachable");
    assert_eq!(unplugged.changes()[3], "14:32 on -> unknown its link went down");
    assert!(unplugged.text.contains("The link is not up: unplugged\n"));
}

#[test]
fn neither_a_flood_of_writes_nor_a_bad_cable_pushes_out_the_rest() {
    let mut rig = Rig::new(&chain("", "", &["nex"])).after_first_reads();
    rig.control("poke 001TPSW0700");
    rig.run(40.0);
    for level in 0..200 {
        rig.set("d1/power", "ON");
        rig.set("d1/dimming", &(level % 100).to_string());
        rig.run(0.1);
    }
    assert_eq!(Report::of_first_display(&mut rig).frames("TPSR").len(), 2);
    rig.run(60.0);
    for _ in 0..200 {
        rig.set("d1/volume", "7");
        rig.run(10.0);
    }
    let changes = Report::of_first_display(&mut rig).changes();
    assert!(
        changes[changes.len() - 2].ends_with("it acknowledged a write (the last of 200 times)")
    );
    assert!(changes[0].ends_with("unknown -> on it said ON"), "{changes:?}");

    rig.control("fault lost=0.4");
    rig.run(HOUR);
    let report = Report::of_first_display(&mut rig);
    assert_eq!([report.changes().len(), report.frames("").len()], [50, 100]);
    assert_eq!(report.frames("set volume 7").len(), 1);
}

#[test]
fn a_report_shows_broadcasts_garbage_and_frames_that_nobody_awaited() {
    let config = chain("", "broadcast = true", &["sv", "sv"]) + &group_of(2, "");
    let mut rig = Rig::new(&config).after_first_reads();
    rig.set("g/volume", "9");
    rig.run(0.5);
    rig.inject("001VOL#077#");
    rig.control("fault truncated");
    rig.run(20.0);
    let report = Report::of_first_display(&mut rig);
    for line in ["000VOLW0090 (broadcast) set volume 9", "(not awaited) 001VOL#077#", "(garbage)"] {
        assert!(!report.frames(line).is_empty(), "{line}: {}", report.text);
    }
    assert!(report.frames(" 002").is_empty());
}

#[test]
fn status_tells_the_phase_and_since_when_through_a_reload() {
    let config = chain("", "", &["nex"]);
    let mut rig = Rig::new(&config);
    rig.run(61.0);
    rig.set("d1/power", "OFF");
    rig.run(600.0);
    rig.reload(&config.replace("d1", "lobby"));
    rig.forget();
    rig.request("status", "");
    let display = &rig.answers[0]["displays"][0];
    let told = json!([display["phase"], display["phase_since"]]);
    assert_eq!(told, json!(["standby", "2026-06-01T09:01:31Z"]));
}
