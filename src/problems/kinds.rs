//! All that differs from one kind of problem to the next. No match here has a wildcard, so a new
//! kind does not compile until each has its arm.

use std::time::Duration;

use super::conditions::{self, Condition, DisplayFacts, GroupFacts};
use crate::bus::LinkState;
use crate::config::{Config, ProblemKind};
use crate::sicp::Property;
use crate::site::Problem;

/// Outlasts a replugged adapter, and a display that its remote has made deaf for a moment.
const SHORT_OUTAGE: Duration = Duration::from_secs(3);
/// How long a reading must stay as it is not to count as flapping.
const STEADY: Duration = Duration::from_secs(5);

// Delays wait for a poll, but with `status = "1h"` an alert must not wait for hours. So a poll
// counts only up to these. The longer one is for problems that are false if raised too soon.
const LONGEST_POLL: Duration = Duration::from_secs(10);
const LONGEST_AWAITED_POLL: Duration = Duration::from_secs(60);

/// What can have a kind of problem, and how to tell whether it does.
pub enum Check {
    Bus(fn(&LinkState) -> Condition),
    Display(fn(&DisplayFacts) -> Condition),
    Group(fn(&GroupFacts) -> Condition),
}

#[derive(Clone, Copy)]
pub struct Delays {
    /// How long the condition must hold to be a problem.
    pub to_begin: Duration,
    /// How long it must then be over for the problem to end.
    pub to_end: Duration,
}

pub fn check(kind: ProblemKind) -> Check {
    match kind {
        ProblemKind::Offline => Check::Display(conditions::offline),
        ProblemKind::LinkDown => Check::Bus(conditions::link_down),
        ProblemKind::NoSignal => Check::Display(conditions::no_signal),
        ProblemKind::Hot => Check::Display(conditions::hot),
        ProblemKind::NotObeying => Check::Display(conditions::not_obeying),
        ProblemKind::OffSchedule => Check::Display(conditions::off_schedule),
        ProblemKind::WrongSeries => Check::Display(conditions::wrong_series),
        ProblemKind::Uneven => Check::Group(conditions::uneven),
        ProblemKind::Members => Check::Group(conditions::members),
    }
}

/// The property that a display must offer to have this kind of problem.
pub fn rests_on(kind: ProblemKind) -> Option<Property> {
    match kind {
        ProblemKind::NoSignal => Some(Property::Signal),
        ProblemKind::Hot => Some(Property::Temperature),
        // Power is read even where it is skipped.
        ProblemKind::NotObeying
        | ProblemKind::OffSchedule
        | ProblemKind::Offline
        | ProblemKind::LinkDown
        | ProblemKind::WrongSeries
        | ProblemKind::Uneven
        | ProblemKind::Members => None,
    }
}

pub fn delays(kind: ProblemKind, config: &Config) -> Delays {
    let poll = config.poll.status.min(LONGEST_POLL);
    let awaited_poll = config.poll.status.min(LONGEST_AWAITED_POLL);
    let (to_begin, to_end) = match kind {
        // After a round of polls, it is known which others fell silent with it.
        ProblemKind::Offline => (SHORT_OUTAGE + poll, STEADY + 2 * poll),
        ProblemKind::LinkDown => (SHORT_OUTAGE, 2 * STEADY),
        ProblemKind::NoSignal => (config.problems.no_signal_after, STEADY + poll),
        // One that its remote has woken takes commands a poll before its reads are tried again.
        ProblemKind::WrongSeries => (STEADY + awaited_poll, STEADY),
        // A change by remote control or by timer shows on one member a poll before the next.
        ProblemKind::Uneven => (STEADY + awaited_poll, STEADY),
        // The display has already had its warm-up or cool-down.
        ProblemKind::NotObeying => (Duration::ZERO, STEADY),
        // A repair, if there is to be one, begins sooner.
        ProblemKind::OffSchedule => (STEADY, STEADY),
        // `hot` has a margin in degrees instead, and members' problems have had their own delays.
        ProblemKind::Hot | ProblemKind::Members => (Duration::ZERO, Duration::ZERO),
    };
    Delays { to_begin, to_end }
}

/// What was wrong, without the advice on what to check, which is of no use once it is over.
pub fn gist(problem: &Problem) -> &str {
    match problem.kind {
        ProblemKind::Offline => "Not answering",
        ProblemKind::WrongSeries => "It answers, but not to most reads of its series",
        ProblemKind::LinkDown
        | ProblemKind::NoSignal
        | ProblemKind::Hot
        | ProblemKind::NotObeying
        | ProblemKind::OffSchedule
        | ProblemKind::Uneven
        | ProblemKind::Members => &problem.message,
    }
}

#[cfg(test)]
mod tests {
    use crate::config::ProblemKind;

    #[test]
    fn every_kind_has_its_two_rows_in_the_manual_and_an_alert_rule() {
        let manual = include_str!("../../docs/problems.md");
        let rules = include_str!("../../deploy/prometheus/alerts.yml");
        for kind in ProblemKind::all() {
            let name = kind.name();
            assert_eq!(manual.matches(&format!("\n| `{name}` |")).count(), 2, "{name}");
            // A link has a metric of its own, and a group's members have their own alerts.
            let needs_no_rule = matches!(kind, ProblemKind::LinkDown | ProblemKind::Members);
            assert!(needs_no_rule || rules.contains(&format!(r#"kind="{name}""#)), "{name}");
        }
    }
}
