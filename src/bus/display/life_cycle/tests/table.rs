//! Every observation in every phase.

use super::subject::{REFUSED, SILENT, Subject, TIMING};
use crate::bus::display::life_cycle::Observation;
use crate::bus::display::life_cycle::Observation::*;
use crate::bus::phase::Phase;
use crate::config::Timing;
use crate::sicp::Power::{Off, On};

const PHASES: [Phase; 8] = {
    use Phase::*;
    [Unknown, On, Settling, Starting, Stopping, Standby, Asleep, Absent]
};

const REFUSED_AT_OFF_TIME: Observation = RefusedHeartbeat { timer: Some(Off) };
const SILENT_AT_OFF_TIME: Observation = Silent { timer: Some(Off) };
const SILENT_AT_ON_TIME: Observation = Silent { timer: Some(On) };
const LEFT_ON: Observation = Remembered { power: Some(On), online: true };
const LEFT_OFF: Observation = Remembered { power: Some(Off), online: true };

/// The phase that follows, or `.` if it stays. Each is met as it begins, before its deadline.
#[rustfmt::skip]
const NEXT: &[(Observation, &str)] = &[
    //                     unknown  on       settling starting stopping standby  asleep   absent
    (Heard,               "on       .        .        .        .        .        standby  on"),
    (Says(On),            "on       .        .        .        .        starting starting on"),
    (Says(Off),           "stopping stopping stopping .        .        .        standby  stopping"),
    (Data,                "on       .        .        .        .        .        standby  on"),
    (REFUSED,             "on       .        .        .        .        .        standby  on"),
    (REFUSED_AT_OFF_TIME, "stopping stopping .        .        .        .        standby  stopping"),
    (PowerUnreadable,     ".        .        .        .        .        .        .        ."),
    (RefusedWrite,        "on       .        .        .        .        .        standby  on"),
    (Acknowledged,        "settling settling .        .        .        settling settling settling"),
    (Switched(On),        "starting starting starting .        starting starting starting starting"),
    (Switched(Off),       "stopping stopping stopping stopping .        stopping stopping stopping"),
    (SwitchedAgain(On),   "on       .        .        .        .        .        standby  on"),
    (SwitchedAgain(Off),  "on       .        .        .        .        .        standby  on"),
    (RepeatSent,          ".        .        .        .        .        .        .        ."),
    (PowerBroadcast(On),  "starting starting starting .        starting starting starting starting"),
    (PowerBroadcast(Off), "stopping stopping stopping stopping .        stopping stopping ."),
    (PowerGarbled(On),    "starting starting starting .        starting starting starting starting"),
    (PowerGarbled(Off),   "stopping stopping stopping stopping .        stopping stopping stopping"),
    (WriteUnacknowledged, ".        settling .        .        .        settling .        ."),
    (PowerRejected(On),   ".        .        .        .        .        .        .        ."),
    (PowerRejected(Off),  ".        .        .        .        .        .        .        ."),
    (PowerOnUnanswered,   ".        .        .        .        starting starting starting ."),
    (Missed,              ".        .        .        .        .        .        .        ."),
    (SILENT,              "absent   absent   .        .        .        asleep   .        ."),
    (SILENT_AT_OFF_TIME,  "absent   stopping .        .        .        asleep   .        ."),
    (SILENT_AT_ON_TIME,   "absent   absent   .        .        .        starting .        ."),
    (Deadline,            ".        .        .        .        .        .        .        ."),
    (LinkLost,            ".        unknown  unknown  unknown  unknown  unknown  unknown  ."),
    (LEFT_ON,             ".        .        .        .        .        .        .        ."),
    (LEFT_OFF,            ".        .        .        .        .        .        .        ."),
];

#[test]
fn each_observation_leads_from_each_phase_to_the_next() {
    for &(observation, row) in NEXT {
        let next =
            PHASES.map(|phase| match Subject::in_phase(phase).see(observation).life.phase() {
                next if next == phase => ".".into(),
                next => next.to_string(),
            });
        assert_eq!(next[..], row.split_whitespace().collect::<Vec<_>>(), "{observation:?}");
    }
}

#[test]
fn three_phases_end_by_themselves_each_after_its_own_limit() {
    for (phase, limit, next) in [
        (Phase::Settling, 5, Phase::On),
        (Phase::Starting, 30, Phase::On),
        (Phase::Stopping, 20, Phase::Standby),
    ] {
        Subject::in_phase(phase).wait(limit - 1).is(phase).wait(1).is(next);
    }
    for phase in [Phase::Unknown, Phase::On, Phase::Standby, Phase::Asleep, Phase::Absent] {
        assert_eq!(Subject::in_phase(phase).life.deadline(), None);
    }
}

#[test]
fn each_question_is_answered_with_yes_in_its_own_phases() {
    let phases_where = |question: fn(&Subject) -> bool| {
        let phases = PHASES.into_iter().filter(|&phase| question(&Subject::in_phase(phase)));
        phases.map(|phase| phase.to_string()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(phases_where(|s| s.life.is_surely_on()), "on settling");
    assert_eq!(phases_where(|s| s.life.is_off_or_stopping()), "stopping standby asleep");
    assert_eq!(phases_where(|s| s.life.should_answer()), "on");
    assert_eq!(phases_where(|s| s.life.excuses_silence(s.now)), "settling starting");
    assert_eq!(phases_where(|s| s.life.excuses_refusals()), "starting");
    assert_eq!(phases_where(|s| s.life.is_in_transition(s.now)), "starting stopping");
    assert_eq!(phases_where(|s| s.life.is_power_unproven()), "starting stopping");
}

#[test]
fn a_reload_changes_the_limits_of_the_next_transition_only() {
    let mut subject = Subject::in_phase(Phase::Stopping);
    subject.life.set_timing(Timing { cooldown: TIMING.cooldown * 3, ..TIMING });
    subject.ends_in(20).see(Says(Off)).wait(20).see(Switched(Off)).ends_in(60);
}

#[test]
fn a_cause_names_its_limit_its_timer_or_what_was_remembered() {
    for (observation, left, cause) in [
        (Deadline, Phase::Starting, "`warmup` was over"),
        (Deadline, Phase::Stopping, "`cooldown` was over"),
        (Deadline, Phase::Settling, "`settle` was over"),
        (SILENT_AT_OFF_TIME, Phase::On, "it did not answer, and its OFF timer was due"),
        (LEFT_OFF, Phase::On, "it had been left OFF"),
    ] {
        assert_eq!(observation.as_cause(left), cause);
    }
}
