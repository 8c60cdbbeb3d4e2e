//! What silence and data mean from a display that is off.

use super::subject::{REFUSED, SILENT, Subject};
use crate::bus::display::life_cycle::LifeCycle;
use crate::bus::display::life_cycle::Observation::*;
use crate::bus::phase::Phase;
use crate::bus::phase::Presence;
use crate::sicp::Power::{Off, On};

#[test]
fn silence_is_an_alarm_once_it_has_answered_in_standby() {
    Subject::in_phase(Phase::Asleep).counts_as(Presence::Asleep).shows(Off);
    for answer in [Says(Off), Data, REFUSED] {
        let answering =
            Subject::in_phase(Phase::Standby).see(answer).has(LifeCycle::should_answer, true);
        answering.see(SILENT).is(Phase::Absent).counts_as(Presence::Absent).shows(None);
    }
}

#[test]
fn answers_prove_nothing_while_it_may_be_waking() {
    let stirring = || Subject::in_phase(Phase::Asleep).see(Says(Off));
    stirring().wait(29).see(Says(Off)).see(SILENT).is(Phase::Asleep);
    stirring().wait(30).see(Says(Off)).see(SILENT).is(Phase::Absent);
}

#[test]
fn one_that_was_only_late_to_fall_asleep_gets_twice_the_time_and_a_cooldown() {
    let next_night = || {
        let absent =
            Subject::in_phase(Phase::Standby).see(Says(Off)).wait(7).see(SILENT).see(SILENT);
        absent.see(Switched(On)).see(Says(On)).wait(30).see(Switched(Off)).see(Says(Off)).wait(20)
    };
    next_night().wait(2 * 7 + 19).see(Says(Off)).see(SILENT).is(Phase::Asleep);
    next_night().wait(2 * 7 + 20).see(Says(Off)).see(SILENT).is(Phase::Absent);
}

#[test]
fn an_absence_that_did_not_begin_in_standby_teaches_nothing_about_it() {
    let absent = Subject::in_phase(Phase::Unknown).see(SILENT);
    let standby = absent.see(Switched(Off)).see(Says(Off)).wait(20);
    standby.see(Says(Off)).see(SILENT).is(Phase::Absent);
}

#[test]
fn one_that_returns_by_itself_is_still_taken_to_answer_in_standby() {
    let absent = Subject::in_phase(Phase::Standby).see(Says(Off)).see(SILENT);
    absent.see(Says(Off)).wait(20).see(SILENT).is(Phase::Absent);
}

#[test]
fn where_power_cannot_be_read_data_means_awake_only_after_a_standby_without_any() {
    let standby = || Subject::without_power_read().see(Switched(Off)).wait(20);
    standby().see(Data).is(Phase::Standby).shows(Off);
    for withheld in [SILENT, REFUSED] {
        standby().see(withheld).see(Data).is(Phase::Starting).shows(On).ends_in(30);
        standby().see(withheld).see(PowerOnUnanswered).see(Data).shows(On);
        standby().see(withheld).see(Switched(Off)).wait(20).see(Data).shows(Off);
    }
    Subject::in_phase(Phase::Asleep).see(Data).shows(Off);
}

#[test]
fn a_write_in_standby_leaves_it_off() {
    let settling = || Subject::in_phase(Phase::Standby).see(Acknowledged);
    settling().see(Says(Off)).is(Phase::Settling).wait(5).is(Phase::Standby);
    settling().see(PowerOnUnanswered).is(Phase::Starting);
}

#[test]
fn its_off_timer_explains_its_silence() {
    let stopping = Subject::in_phase(Phase::On).see(Silent { timer: Some(Off) });
    stopping.shows(Off).counts_as(Presence::Asleep).ends_in(20).see(Says(On)).is(Phase::Starting);
}
