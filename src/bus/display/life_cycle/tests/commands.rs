//! Power commands: reversing them, repeating them, and displays that do not obey.

use super::subject::{REFUSED, SILENT, Subject};
use crate::bus::display::life_cycle::LifeCycle;
use crate::bus::display::life_cycle::Observation::*;
use crate::bus::phase::Phase;
use crate::bus::phase::Presence;
use crate::sicp::Power::{self, Off, On};

/// Switched on 5 s into a cooldown of 20 s, so it may ignore that for 15 s.
fn reversed() -> Subject {
    Subject::in_phase(Phase::Stopping).wait(5).see(Switched(On))
}

/// It has acknowledged OFF, and said ON throughout its cooldown and after it.
fn still_on() -> Subject {
    Subject::in_phase(Phase::Stopping).see(Says(On)).wait(20).see(Says(On))
}

#[test]
fn the_limits_of_a_reversal_add_up_but_not_without_bound() {
    reversed().ends_in(15 + 30);
    reversed().wait(1).see(Switched(Off)).ends_in(30 + 20);
    reversed().wait(25).see(Switched(Off)).ends_in(20 + 20);
    let flipped =
        (0..10).fold(reversed(), |subject, _| subject.see(Switched(Off)).see(Switched(On)));
    flipped.ends_in(30 + 30);
}

#[test]
fn an_unsure_command_is_repeated_while_the_display_behaves_as_if_it_had_not_obeyed() {
    for doubt in [Missed, REFUSED, Says(Off)] {
        let subject = reversed().repeats_nothing().see(doubt).repeats(On, 2).wait(3);
        subject.see(RepeatSent).repeats_nothing().see(doubt).repeats(On, 2);
    }
    reversed().see(Missed).see(Acknowledged).repeats_nothing();
    Subject::in_phase(Phase::Starting).see(Missed).repeats_nothing();
}

#[test]
fn a_repeat_is_sure_once_the_opposite_transition_must_be_over() {
    reversed().wait(14).see(SwitchedAgain(On)).ends_in(31).see(Missed).repeats(On, 0);
    reversed().wait(15).see(SwitchedAgain(On)).see(Missed).repeats_nothing();
    let late = reversed().wait(25).see(SwitchedAgain(On)).ends_in(30);
    late.wait(1).see(SwitchedAgain(On)).ends_in(29);
    reversed().see(SwitchedAgain(Off)).shows(On);
}

#[test]
fn a_reading_that_agrees_with_an_unsure_command_proves_it_only_if_it_is_a_change() {
    reversed().see(Says(On)).has(LifeCycle::awaits_proof, true);
    reversed().wait(15).see(Says(On)).has(LifeCycle::awaits_proof, false);
    reversed().see(Says(Off)).see(Says(On)).has(LifeCycle::awaits_proof, false);
    let had_said_off = Subject::in_phase(Phase::Stopping).see(Says(Off)).see(Switched(On));
    had_said_off.see(Says(On)).has(LifeCycle::awaits_proof, false);
}

#[test]
fn where_power_cannot_be_read_an_unsure_command_is_sent_once_more() {
    let stopping =
        Subject::without_power_read().see(Switched(Off)).has(LifeCycle::awaits_proof, false);
    let unsure = stopping.wait(5).see(Switched(On)).has(LifeCycle::awaits_proof, true);
    let sure = unsure.repeats(On, 15).wait(15).see(RepeatSent).see(SwitchedAgain(On));
    let on = sure.repeats_nothing().wait(30).shows(On).has(LifeCycle::is_surely_on, false);
    on.has(LifeCycle::is_power_unproven, false);
}

#[test]
fn asking_again_does_not_put_off_the_verdict() {
    Subject::in_phase(Phase::Starting).wait(10).see(Switched(On)).ends_in(20);
    Subject::in_phase(Phase::Stopping).wait(10).see(Switched(Off)).ends_in(10);
    Subject::in_phase(Phase::Stopping).see(Says(Off)).wait(10).see(Switched(Off)).ends_in(20);
    reversed().see(Data).wait(5).see(Switched(On)).ends_in(10 + 30);
}

#[test]
fn a_reading_that_agrees_does_not_lengthen_the_cooldown() {
    Subject::in_phase(Phase::Stopping).wait(10).see(Says(Off)).ends_in(10);
}

#[test]
fn one_that_never_obeys_is_shown_as_it_is_until_it_does() {
    let before = Subject::in_phase(Phase::Stopping).see(Says(On)).shows(Off).repeats(Off, 2);
    before.wait(20).disobeys(None).has(LifeCycle::is_power_unproven, true);
    let subject = still_on().is(Phase::On).shows(On).disobeys(Off);
    let asked_again = subject.see(Switched(Off)).shows(On).has(LifeCycle::is_off_or_stopping, true);
    asked_again.wait(20).disobeys(Off).see(Says(Off)).disobeys(None).shows(Off);
    still_on().see(Switched(On)).disobeys(None).wait(30).disobeys(None);
    still_on().see(Acknowledged).see(Says(On)).is(Phase::Settling);
    still_on().see(SILENT).disobeys(None);
    still_on().see(LinkLost).disobeys(None);
}

/// As the driver tells of a power command that the display would not take.
fn turned_down(mut subject: Subject, power: Power) -> Subject {
    subject.life.record_failed_power(Some(power));
    subject.see(PowerRejected(power))
}

#[test]
fn a_command_that_is_turned_down_is_disobeyed_once_an_answer_follows_its_limit() {
    let refusing = || turned_down(Subject::in_phase(Phase::On), Off);
    let waiting = refusing().wait(19).see(Says(On)).disobeys(None);
    let over = turned_down(waiting, Off).wait(1).see(Missed).disobeys(None);
    over.see(Says(On)).disobeys(Off).see(Says(Off)).disobeys(None);
    refusing().wait(20).see(Data).see(Switched(Off)).see(Says(Off)).disobeys(None);
    refusing().wait(20).see(Data).see(PowerBroadcast(Off)).disobeys(Off);
    refusing().wait(20).see(Data).see(SILENT).disobeys(None);
    refusing().wait(20).see(Data).see(Silent { timer: Some(Off) }).disobeys(None);
}

#[test]
fn turning_down_the_power_that_it_has_is_no_disobedience() {
    let on = turned_down(Subject::in_phase(Phase::On), On);
    on.wait(30).see(Says(Off)).disobeys(None);
}

#[test]
fn a_command_that_failed_is_still_the_newest_wish() {
    let mut subject = still_on();
    assert_eq!(subject.life.obedience().last_told(), Some(Off));
    subject.life.record_failed_power(Some(On));
    subject.disobeys(None);
}

#[test]
fn refusing_its_power_read_counts_as_off_if_it_has_told_its_power_before() {
    let never_woke = || Subject::in_phase(Phase::Starting).wait(30);
    never_woke().see(REFUSED).disobeys(On);
    never_woke().see(RefusedHeartbeat { timer: Some(Off) }).is(Phase::On).disobeys(On);
    Subject::new().see(Switched(On)).wait(30).see(REFUSED).disobeys(None);
    still_on().see(REFUSED).disobeys(None).has(LifeCycle::is_power_unproven, false);
    Subject::in_phase(Phase::On).see(PowerUnreadable).shows(None);
    Subject::in_phase(Phase::Standby).see(PowerUnreadable).shows(Off);
}

#[test]
fn going_quiet_proves_a_power_off_once_settling_cannot_explain_it() {
    for quiet in [SILENT, REFUSED] {
        let stopping = || Subject::in_phase(Phase::Stopping);
        stopping().wait(4).see(quiet).see(Says(On)).is(Phase::Stopping);
        stopping().wait(5).see(quiet).see(Says(On)).is(Phase::Starting);
        stopping().wait(5).see(Acknowledged).wait(4).see(quiet).see(Says(On)).is(Phase::Stopping);
        stopping().see(Acknowledged).wait(5).see(quiet).see(Says(On)).is(Phase::Starting);
        let unsure = Subject::in_phase(Phase::Starting).see(Switched(Off));
        unsure.wait(10).see(quiet).see(Says(On)).is(Phase::Stopping);
    }
    still_on().see(Switched(Off)).wait(5).see(SILENT).disobeys(None).counts_as(Presence::Asleep);
}

#[test]
fn a_broadcast_is_believed_only_where_no_reading_can_follow() {
    let stopping = || Subject::in_phase(Phase::On).see(PowerBroadcast(Off));
    stopping().shows(On).see(Missed).shows(Off);
    stopping().see(Says(On)).see(Missed).repeats_nothing();
    Subject::in_phase(Phase::Unknown).see(PowerBroadcast(Off)).see(Missed).shows(None);
    Subject::in_phase(Phase::Absent).see(PowerBroadcast(Off)).shows(None);
    Subject::in_phase(Phase::Absent).see(PowerBroadcast(On)).wait(30).is(Phase::Absent);
    Subject::without_power_read().see(PowerBroadcast(On)).shows(On);
    Subject::without_power_read().see(SILENT).see(PowerBroadcast(Off)).shows(Off);
}

#[test]
fn a_command_that_was_not_acknowledged_is_unsure() {
    let garbled = Subject::in_phase(Phase::Standby).see(PowerGarbled(On)).shows(Off);
    garbled.see(Missed).repeats(On, 2);
    let unanswered = Subject::in_phase(Phase::Asleep).see(PowerOnUnanswered).shows(Off);
    unanswered.wait(10).see(Switched(On)).shows(On).ends_in(30);
}
