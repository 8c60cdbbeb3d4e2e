//! What may have happened unseen, behind a restart or a lost link.

use super::subject::{REFUSED, SILENT, Subject};
use crate::bus::display::life_cycle::LifeCycle;
use crate::bus::display::life_cycle::Observation::*;
use crate::bus::display::life_cycle::WarmUpTry::*;
use crate::bus::phase::Phase;
use crate::bus::phase::Presence;
use crate::sicp::Power;
use crate::sicp::Power::{Off, On};

fn restarted_after(power: Power) -> Subject {
    Subject::new().see(Remembered { power: Some(power), online: true })
}

#[test]
fn one_that_was_left_on_gets_a_warm_up_before_it_is_absent() {
    let waiting =
        restarted_after(On).shows(None).wait(29).has_now(LifeCycle::is_in_transition, true);
    let over = waiting.see(SILENT).is(Phase::Unknown).counts_as(Presence::Unknown).wait(1);
    let over =
        over.has_now(LifeCycle::is_in_transition, false).has_now(LifeCycle::excuses_silence, false);
    over.see(SILENT).is(Phase::Absent);
}

#[test]
fn refusals_after_a_restart_may_be_the_rest_of_a_warm_up() {
    restarted_after(On)
        .wait(10)
        .see(REFUSED)
        .is(Phase::Starting)
        .ends_in(20)
        .tries(CommandOrHeartbeat);
    restarted_after(On).see(Says(On)).see(REFUSED).is(Phase::Starting);
    restarted_after(On).see(RefusedWrite).is(Phase::Starting).tries(Heartbeat);
    restarted_after(On).see(Data).see(RefusedWrite).is(Phase::On);
    restarted_after(On).wait(30).see(REFUSED).is(Phase::On);
}

#[test]
fn one_that_was_left_off_may_still_be_stopping() {
    restarted_after(Off).shows(Off).wait(5).see(SILENT).is(Phase::Stopping).ends_in(15);
    restarted_after(Off).has(LifeCycle::awaits_proof, false).see(Heard).is(Phase::Stopping);
    restarted_after(Off).wait(20).see(SILENT).is(Phase::Asleep);
    restarted_after(Off).wait(20).see(Heard).is(Phase::Standby);
    restarted_after(Off).wait(5).see(PowerOnUnanswered).is(Phase::Starting).ends_in(15 + 30);

    let says_on =
        || Subject::new().see(Says(On)).see(Remembered { power: Some(Off), online: true });
    says_on().shows(On).has(LifeCycle::awaits_proof, true).see(REFUSED).is(Phase::Stopping);
    says_on().see(Switched(On)).tries(CommandOrHeartbeat).ends_in(20 + 30);
    restarted_after(On).wait(5).see(Switched(Off)).ends_in(25 + 20);
}

#[test]
fn a_command_in_the_direction_of_a_hidden_transition_is_sure() {
    restarted_after(On).wait(10).see(REFUSED).see(Switched(On)).ends_in(30);
    restarted_after(Off).see(SILENT).see(Switched(Off)).ends_in(20);
}

#[test]
fn silence_that_a_hidden_warm_up_excuses_is_no_verdict() {
    Subject::in_phase(Phase::Starting).see(LinkLost).see(SILENT).counts_as(Presence::Unknown);
}

#[test]
fn one_that_was_left_offline_gets_no_allowance() {
    let left = || Subject::new().see(Remembered { power: Some(Off), online: false });
    left().shows(None).has_now(LifeCycle::is_in_transition, false).see(SILENT).is(Phase::Absent);
    left().see(WriteUnacknowledged).see(SILENT).is(Phase::Absent);
    let unread = Subject::without_power_read().see(Remembered { power: Some(Off), online: false });
    unread.shows(Off).see(SILENT).is(Phase::Absent).shows(Off);
}

#[test]
fn a_memory_that_comes_late_revises_what_was_judged_without_it() {
    let left_off = Remembered { power: Some(Off), online: true };
    Subject::new()
        .see(SILENT)
        .wait(60)
        .see(left_off)
        .is(Phase::Unknown)
        .see(SILENT)
        .is(Phase::Asleep);
    Subject::new().see(Says(On)).wait(20).see(left_off).has(LifeCycle::awaits_proof, false);
    Subject::new().wait(19).see(Heard).see(SILENT).see(left_off).is(Phase::Unknown);
    Subject::new().wait(20).see(Heard).see(SILENT).see(left_off).is(Phase::Absent);
    Subject::new().see(SILENT).see(Remembered { power: None, online: false }).is(Phase::Absent);
    Subject::without_power_read().see(Data).see(left_off).is(Phase::Stopping).shows(Off);
    Subject::without_power_read()
        .see(Data)
        .see(Remembered { power: Some(On), online: true })
        .is(Phase::On);
    Subject::new().see(Switched(On)).see(left_off).shows(On).see(SILENT).is(Phase::Starting);
    Subject::new().see(Says(Off)).see(Says(On)).see(left_off).see(SILENT).is(Phase::Stopping);
}

#[test]
fn a_transition_goes_on_while_the_link_is_down() {
    let starting =
        Subject::in_phase(Phase::Starting).see(LinkLost).shows(None).counts_as(Presence::Absent);
    starting.wait(29).see(SILENT).is(Phase::Unknown).wait(1).see(SILENT).is(Phase::Absent);
    let stopping = Subject::in_phase(Phase::Stopping).see(LinkLost).shows(Off);
    stopping.wait(5).see(LinkLost).see(SILENT).is(Phase::Stopping).ends_in(15);
    let settling = || Subject::in_phase(Phase::Settling).see(LinkLost);
    settling().wait(4).see(Heard).is(Phase::Settling).ends_in(1);
    settling().wait(5).see(Heard).is(Phase::On);
    Subject::in_phase(Phase::On)
        .see(LinkLost)
        .see(WriteUnacknowledged)
        .wait(4)
        .see(SILENT)
        .is(Phase::Unknown);
    Subject::without_power_read().see(Switched(On)).see(LinkLost).shows(On);
}

#[test]
fn one_that_is_silent_when_its_link_returns_is_judged_as_in_standby() {
    Subject::in_phase(Phase::Asleep).see(LinkLost).see(SILENT).is(Phase::Asleep);
    let absent = Subject::in_phase(Phase::Standby)
        .see(Says(Off))
        .see(LinkLost)
        .see(SILENT)
        .is(Phase::Absent);
    let off_again = absent.see(Switched(Off)).see(Says(Off)).wait(20);
    off_again.see(SILENT).is(Phase::Asleep);
}
