//! How far a starting display has come, and what to ask it next.

use super::subject::{REFUSED, SILENT, Subject};
use crate::bus::display::life_cycle::LifeCycle;
use crate::bus::display::life_cycle::Observation::*;
use crate::bus::display::life_cycle::WarmUpTry::*;
use crate::bus::phase::Phase;
use crate::sicp::Power::{Off, On};

/// It has acknowledged ON, and gone deaf.
fn woken() -> Subject {
    Subject::in_phase(Phase::Asleep).see(Switched(On)).see(Missed)
}

#[test]
fn each_answer_decides_the_next_try() {
    let deaf = woken().tries(CommandOrHeartbeat).has(LifeCycle::is_surely_on, false);
    let unready = deaf.see(Says(Off)).shows(On).tries(Heartbeat);
    let says_on =
        unready.see(Says(On)).tries(CommandOrOtherRead).has(LifeCycle::is_surely_on, true);
    let awake = says_on.see(Data).tries(None).has(LifeCycle::excuses_refusals, true);
    let obeying = awake.see(Acknowledged).tries(None).has(LifeCycle::excuses_refusals, false);
    let checking = obeying.see(RefusedWrite).tries(OtherRead);
    checking.see(Data).tries(None).has(LifeCycle::excuses_refusals, false).is(Phase::Starting);
}

#[test]
fn a_miss_or_a_refusal_sets_it_back() {
    woken().see(Data).see(Missed).tries(CommandOrHeartbeat);
    woken().see(Data).see(REFUSED).tries(CommandOrHeartbeat);
    woken().see(RefusedWrite).tries(Heartbeat);
    woken().see(Says(On)).see(RefusedWrite).tries(Heartbeat);
}

#[test]
fn one_that_said_off_is_asked_before_it_is_sent_a_command() {
    Subject::in_phase(Phase::Starting).tries(Heartbeat);
    Subject::in_phase(Phase::Asleep).see(PowerBroadcast(On)).tries(CommandOrHeartbeat);
    Subject::without_power_read()
        .see(Switched(Off))
        .wait(20)
        .see(Switched(On))
        .tries(CommandOrHeartbeat);
}

#[test]
fn a_power_on_for_one_that_is_on_holds_nothing_up() {
    let told = Subject::in_phase(Phase::On).see(Switched(On)).tries(None);
    told.has_now(LifeCycle::may_yet_boot, false).see(Says(On)).is(Phase::Settling).ends_in(5);
    woken().see(Says(On)).see(Data).wait(10).see(Switched(On)).tries(None).ends_in(30);
}

#[test]
fn it_may_yet_boot_for_as_long_as_settle_after_the_power_on() {
    let subject = woken().see(Says(On)).wait(4).has_now(LifeCycle::may_yet_boot, true);
    subject.wait(1).has_now(LifeCycle::may_yet_boot, false);
    let unsure = Subject::in_phase(Phase::Stopping).see(Switched(On));
    unsure.wait(10).has_now(LifeCycle::may_yet_boot, true);
}

#[test]
fn off_is_a_leftover_until_it_has_said_on_and_news_afterwards() {
    woken().see(Says(Off)).is(Phase::Starting).repeats(On, 2).see(Says(On)).repeats_nothing();
    woken().see(Says(On)).see(Says(Off)).is(Phase::Stopping).shows(Off).ends_in(20);
}

#[test]
fn one_that_starts_by_itself_gets_its_warm_up_too() {
    let by_remote = Subject::in_phase(Phase::Standby).see(Says(On)).shows(On).ends_in(30);
    by_remote.has(LifeCycle::awaits_proof, false).wait(30).has(LifeCycle::is_power_unproven, false);
    let by_timer = Subject::in_phase(Phase::Standby).see(Silent { timer: Some(On) });
    let by_timer = by_timer.shows(On).ends_in(30).has(LifeCycle::awaits_proof, false);
    by_timer.wait(30).has(LifeCycle::is_power_unproven, false).see(SILENT).is(Phase::Absent);
}

#[test]
fn a_write_late_in_the_warm_up_still_gets_its_time_to_settle() {
    woken().see(Says(On)).wait(28).see(Acknowledged).wait(2).is(Phase::Settling).ends_in(3);
    woken().see(Says(On)).wait(25).see(Acknowledged).wait(5).is(Phase::On);
}
