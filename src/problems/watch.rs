//! One kind of problem on one display, group or bus, from its first sign to its end.

use std::time::{Duration, Instant};

use super::conditions::{Condition, Finding};
use super::kinds::{self, Delays};
use crate::config::ProblemKind;
use crate::host::Now;
use crate::site::{Event, EventKind, Problem, Subject};

#[derive(Debug)]
pub struct Watch {
    pub problem: Problem,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// The condition has held since then, which is not long enough.
    Pending(Instant),
    Raised,
    /// It has been over since then, which is not long enough.
    Ending(Instant),
}

impl Watch {
    pub fn raised(problem: Problem) -> Self {
        Self { problem, state: State::Raised }
    }

    /// None until its condition has held long enough.
    pub fn raised_problem(&self) -> Option<&Problem> {
        match self.state {
            State::Pending(_) => None,
            State::Raised | State::Ending(_) => Some(&self.problem),
        }
    }

    /// What a watch, or the lack of one, becomes under this condition.
    pub fn next(
        watch: Option<Self>,
        kind: ProblemKind,
        condition: Condition,
        delays: Delays,
        now: Now,
    ) -> Option<Self> {
        let Condition::Holds(Finding { message, displays, told }) = condition else {
            let watch = watch?;
            let over_since = match (watch.state, condition) {
                (State::Pending(_), _) => return None,
                (State::Ending(since), Condition::Over) => since,
                (State::Raised, Condition::Over) => now.instant,
                _ => return Some(Self::raised(watch.problem)),
            };
            let is_ending = now.instant < over_since + delays.to_end;
            return is_ending.then_some(Self { state: State::Ending(over_since), ..watch });
        };
        let (since, state) = match watch {
            Some(watch) => (watch.problem.since, watch.state),
            None => (now.utc, State::Pending(now.instant)),
        };
        let state = match state {
            State::Pending(began) if now.instant < began + delays.to_begin => state,
            _ => State::Raised,
        };
        Some(Self { problem: Problem { kind, since, message, displays, told }, state })
    }
}

pub fn beginning(problem: &Problem, subject: Subject, now: Now) -> Option<Event> {
    event(problem, Event::new(EventKind::Problem, subject, problem.message.clone(), now))
}

pub fn ending(problem: &Problem, subject: Subject, now: Now) -> Option<Event> {
    let seconds = now.utc.duration_since(problem.since).as_secs().max(0).unsigned_abs();
    let lasted = humantime::format_duration(Duration::from_secs(seconds));
    let message = format!("Over after {lasted}: {}", kinds::gist(problem));
    event(problem, Event::new(EventKind::Cleared, subject, message, now))
}

/// A group's `members` only repeats what its displays have told of themselves, so it is no event.
fn event(problem: &Problem, event: Event) -> Option<Event> {
    (problem.kind != ProblemKind::Members).then_some(Event { kind: Some(problem.kind), ..event })
}
