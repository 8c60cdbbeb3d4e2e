//! Entries that run on time, whatever the clock does.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::rig::{QUIET, Rig, chain, seconds};
use crate::host::Trust;
use crate::site::EventKind;

/// Central European time, which needs no zone data in this form.
pub const BERLIN: &str = "CET-1CEST,M3.5.0,M10.5.0/3";

const NOTHING: [&str; 0] = [];

/// Each entry has a preset of its own, which sets the volume to its number: 1, 2 and so on.
fn site(times: &[&str]) -> String {
    let entry = |(number, at)| {
        format!(
            "[[preset]]\nname = '{number}'\nset.d1.volume = {number}\n[[schedule]]\npreset = '{number}'\nat = '{at}'\n"
        )
    };
    chain(QUIET, "", &["sv"]) + &(1..).zip(times).map(entry).collect::<String>()
}

/// At 09:00 UTC on a Monday.
fn start(times: &[&str]) -> Rig {
    let mut rig = Rig::new(&site(times));
    rig.recover();
    rig
}

/// The entries that run in so many minutes, and since the last call.
fn runs(rig: &mut Rig, minutes: f64) -> Vec<String> {
    rig.run(60.0 * minutes);
    let runs =
        rig.writes().iter().map(|write| write[7..10].trim_start_matches('0').into()).collect();
    rig.forget();
    runs
}

fn time(text: &str) -> Timestamp {
    text.parse().unwrap()
}

#[test]
fn an_entry_runs_at_its_second_with_no_broker_and_starting_writes_nothing() {
    let mut rig = Rig::new(&site(&["08:59:59", "09:00:30"]));
    let waited = rig.run_until(60.0, |rig| !rig.writes().is_empty());
    assert!((30.0..31.0).contains(&waited), "{waited}");
    rig.run(120.0);
    assert_eq!(rig.preset_events(), ["2 ran on schedule"]);
    assert_eq!(
        json!(rig.state().schedule()),
        json!({"enabled": true, "next": {"preset": "1", "time": "2026-06-02T08:59:59Z"}})
    );
}

#[test]
fn without_catch_up_nothing_is_late() {
    let mut rig = start(&["09:01", "09:05"]);
    rig.stop();
    rig.start_again(62.0);
    rig.recover();
    assert_eq!(runs(&mut rig, 3.0), NOTHING);
    rig.plug(0, false);
    rig.run(70.0);
    rig.plug(0, true);
    assert_eq!(runs(&mut rig, 10.0), NOTHING);
}

#[test]
fn the_end_of_a_day_belongs_to_that_day() {
    let mut rig = Rig::new(&(site(&["24:00"]) + "days = 'Mon'\nexcept = '06-02'"));
    rig.utc = time("2026-05-31T23:59:00Z");
    assert_eq!(runs(&mut rig, 2.0), NOTHING);
    rig.utc = time("2026-06-01T23:59:00Z");
    assert_eq!(runs(&mut rig, 0.9), NOTHING);
    assert_eq!(runs(&mut rig, 0.2), ["1"]);
}

#[test]
fn the_skipped_hour_s_entries_run_in_order_right_after_it() {
    let mut rig = Rig::new(&site(&["03:00", "02:45", "02:00", "03:01"]));
    (rig.utc, rig.host().zone) = (time("2026-03-29T00:59:00Z"), TimeZone::posix(BERLIN).unwrap());
    rig.run(59.0);
    assert_eq!(rig.preset_events(), NOTHING);
    rig.run(3.0);
    let names: Vec<_> = rig.preset_events().iter().map(|event| event[..1].to_owned()).collect();
    assert_eq!((names.concat(), rig.get("d1/volume")), ("321".into(), "1".into()));
    rig.forget();
    assert_eq!(runs(&mut rig, 90.0), ["4"]);
}

#[test]
fn the_repeated_hour_s_entry_runs_once_even_across_a_restart_with_no_memory() {
    let mut rig = Rig::new(&site(&["02:30"]));
    (rig.utc, rig.host().zone) = (time("2026-10-25T00:29:00Z"), TimeZone::posix(BERLIN).unwrap());
    assert_eq!(runs(&mut rig, 2.0), ["1"]);
    rig.stop();
    rig.start_again(0.0);
    assert_eq!(runs(&mut rig, 120.0), NOTHING);
}

#[test]
fn a_clock_that_jumps_fires_no_burst_and_nothing_twice() {
    let mut rig = start(&["09:01", "09:02", "09:10", "09:20", "09:31"]);
    assert_eq!(runs(&mut rig, 3.0), ["1", "2"]);
    rig.utc = time("2026-06-01T09:00:00Z");
    rig.run(90.0);
    let why = "1 has run for 2026-06-01T09:01:00 already: the clock was set back";
    assert_eq!(rig.messages(EventKind::Schedule), [why]);
    assert_eq!(runs(&mut rig, 3.5), NOTHING);
    rig.utc = time("2026-06-01T09:30:00Z");
    rig.run(1.0);
    assert_eq!(rig.messages(EventKind::Schedule)[0], "3 was missed at 2026-06-01T09:10:00");
    assert_eq!(runs(&mut rig, 2.0), ["5"]);
    // Only what it had jumped over is still to come, even after a restart.
    rig.stop();
    rig.utc = time("2026-06-01T09:00:00Z");
    rig.restart();
    assert_eq!(runs(&mut rig, 40.0), ["3", "4"]);
}

#[test]
fn a_clock_that_was_years_ahead_does_not_stop_the_schedule() {
    let mut rig = start(&["09:01", "09:05"]);
    rig.run(1.0);
    rig.utc += SignedDuration::from_hours(24 * 1000);
    assert_eq!(runs(&mut rig, 2.0), ["1"]);
    rig.utc -= SignedDuration::from_hours(24 * 1000);
    assert_eq!(runs(&mut rig, 5.0), ["2"]);
}

#[test]
fn a_clock_at_either_end_of_time_does_no_harm() {
    for end in [Timestamp::MIN, Timestamp::MAX - seconds(100.0)] {
        let mut rig = start(&["09:01"]);
        rig.utc = end;
        assert_eq!(runs(&mut rig, 1.0), NOTHING);
    }
}

#[test]
fn nothing_runs_by_a_clock_that_cannot_be_used_and_the_status_says_why() {
    for (trust, why) in [(Trust::NoZone, "time zone"), (Trust::AwaitingSync, "not synchronised")] {
        let mut rig = Rig::new(&site(&["09:01", "09:06"]));
        rig.trust = trust;
        assert_eq!(runs(&mut rig, 5.0), NOTHING);
        let status = rig.state().schedule().cloned().unwrap();
        assert!(status.next.is_none() && status.error.unwrap().contains(why));
        rig.trust = Trust::Unsynchronised;
        assert_eq!(runs(&mut rig, 5.0), ["2"]);
    }
}

#[test]
fn a_pause_outlasts_a_restart_just_before_an_entry() {
    let mut rig = start(&["09:01", "09:03"]);
    rig.request("schedule", r#"{"enabled": false}"#);
    assert_eq!(json!(rig.state().schedule()), json!({"enabled": false, "next": null}));
    rig.stop();
    rig.start_again(59.0);
    rig.run(3.0);
    rig.recover();
    assert_eq!(runs(&mut rig, 1.0), NOTHING);
    rig.request("schedule", r#"{"enabled": true}"#);
    assert_eq!(runs(&mut rig, 2.0), ["2"]);
}

#[test]
fn reloading_takes_changes_and_neither_repeats_nor_drops_an_entry() {
    let mut rig = start(&["09:01", "09:02"]);
    let changed =
        site(&["09:01", "09:02", "09:00:30", "09:03"]).replace("volume = 2", "volume = 9");
    rig.run(59.9);
    for _ in 0..20 {
        rig.reload(&changed);
        rig.run(0.2);
    }
    assert_eq!(runs(&mut rig, 5.0), ["1", "9", "4"]);
}
