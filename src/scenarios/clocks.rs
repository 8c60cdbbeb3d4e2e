//! Displays' clocks.

use jiff::ToSpan;
use jiff::civil::datetime;

use super::rig::{Rig, chain};
use crate::host::Trust;

fn synced(series: &str) -> Rig {
    Rig::new(&(chain("", "", &[series]) + "sync_clock = true"))
}

#[test]
fn a_wrong_clock_and_date_are_set_once() {
    let mut rig = synced("dn");
    rig.run(3.0 * 24.0 * 3600.0 / 4.0);
    assert_eq!(rig.writes(), ["001CTMW<09><00><00>0", "001CTMW<01><06><1A>1"]);
    assert_eq!(rig.get("d1/date"), "2026-06-02");
    assert!(rig.results.is_empty());
}

#[test]
fn daylight_saving_reaches_the_display_at_once() {
    for (shift, hour) in [(1, "001CTMW<0A>"), (-1, "001CTMW<08>")] {
        let mut rig = synced("nex").after_first_reads();
        rig.local += shift.hours();
        rig.run_until(1.0, |rig| rig.times(hour).len() == 1);
    }
}

#[test]
fn a_host_that_does_not_know_the_time_sets_no_clock() {
    let mut rig = synced("nex");
    rig.local = datetime(1970, 1, 1, 0, 0, 30, 0);
    rig.run(60.0);
    assert_eq!(rig.writes(), [""; 0]);
}

#[test]
fn a_clock_is_set_only_once_the_host_s_own_can_be_used() {
    for (doubt, later) in [
        (Trust::NoZone, Trust::Good),
        (Trust::AwaitingSync, Trust::Good),
        (Trust::AwaitingSync, Trust::Unsynchronised),
    ] {
        let mut rig = synced("dn");
        rig.trust = doubt;
        rig.run(200.0);
        assert_eq!(rig.writes(), [""; 0]);
        rig.trust = later;
        rig.run_until(2.0, |rig| rig.writes().len() == 2);
    }
}

#[test]
fn now_is_the_time_of_sending() {
    let mut rig = Rig::new(&chain("", "", &["nex"]));
    rig.run(75.5);
    assert_eq!(rig.set("d1/clock", "now").value, "09:01:15");
}

#[test]
fn a_clock_that_only_ticks_is_seldom_news_however_often_it_is_read() {
    let mut rig = Rig::new(&chain("poll.settings = '2s'", "", &["nex"])).after_first_reads();
    rig.run(3600.0);
    assert!(rig.history("d1/clock").len() <= 12);
    rig.control("poke 001CTMW<03><00><00>0");
    rig.run_until(3.0, |rig| rig.get("d1/clock").starts_with("03:00"));
}

#[test]
fn a_clock_that_cannot_be_set_is_left_until_it_is_next_read() {
    for ignores in [false, true] {
        let mut rig = synced("nex");
        rig.display(1).character.lacks.push(*b"CTM");
        rig.display(1).character.ignores_unknown = ignores;
        rig.run(500.0);
        assert_eq!(rig.writes().len(), if ignores { 3 } else { 1 });
    }
}
