//! A display's phase, and the one place where it changes: [`LifeCycle::handle`].
//!
//! This file has the state and the questions that it answers. [`rules`] changes it, by the table in
//! `docs/life-cycle.md`.

mod obedience;
mod observation;
mod rules;
mod standby;
mod transition;

#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use obedience::Obedience;
pub use observation::Observation;
use standby::StandbyBehaviour;
use transition::{Progress, Transition};

use crate::bus::phase::{Phase, Presence};
use crate::bus::snapshot::LearntStandby;
use crate::config::Timing;
use crate::sicp::Power;

/// A [`Phase`], with what the rules need to know in it.
#[derive(Clone, Copy, Debug)]
enum State {
    Unknown {
        was_online: bool,
    },
    On,
    Starting(Transition, Progress),
    Settling,
    Stopping(Transition),
    /// From the given time, its answers show that it answers in standby.
    Standby {
        from: Instant,
    },
    Asleep,
    /// If it was in standby, it had answered there for this long.
    Absent {
        answered_for: Option<Duration>,
    },
}

#[derive(Debug)]
pub struct LifeCycle {
    timing: Timing,
    reads_power: bool,
    created: Instant,
    state: State,
    presence: Presence,
    power: Option<Power>,
    /// Until when its last write may leave it deaf, in whatever phase it took it.
    settled_at: Instant,
    heard: Heard,
    standby: StandbyBehaviour,
    obedience: Obedience,
    hidden: Option<HiddenTransition>,
}

/// What has come from the display since the bridge started.
#[derive(Debug, Default)]
struct Heard {
    last: Option<Instant>,
    /// A reading of its power.
    power: bool,
    /// A reading of anything else.
    data: bool,
}

/// A transition that may have gone on unseen, behind a restart or a lost link.
#[derive(Clone, Copy, Debug)]
struct HiddenTransition {
    to: Power,
    /// When it must be over.
    until: Instant,
}

impl LifeCycle {
    pub fn new(timing: Timing, reads_power: bool, now: Instant) -> Self {
        Self {
            timing,
            reads_power,
            created: now,
            state: State::Unknown { was_online: true },
            presence: Presence::Unknown,
            power: None,
            settled_at: now,
            heard: Heard::default(),
            standby: StandbyBehaviour::default(),
            obedience: Obedience::default(),
            hidden: None,
        }
    }

    /// A transition under way keeps the limit that it began with.
    pub fn set_timing(&mut self, timing: Timing) {
        self.timing = timing;
    }

    pub fn learnt_standby(&self) -> LearntStandby {
        self.standby.learnt
    }

    pub fn recover_standby(&mut self, earlier: LearntStandby) {
        self.standby.recover(earlier);
    }

    pub fn presence(&self) -> Presence {
        self.presence
    }

    pub fn power(&self) -> Option<Power> {
        self.power
    }

    pub fn phase(&self) -> Phase {
        match self.state {
            State::Unknown { .. } => Phase::Unknown,
            State::Starting(..) => Phase::Starting,
            State::Settling => Phase::Settling,
            State::Stopping(_) => Phase::Stopping,
            State::On => Phase::On,
            State::Standby { .. } => Phase::Standby,
            State::Asleep => Phase::Asleep,
            State::Absent { .. } => Phase::Absent,
        }
    }

    /// When the phase ends by itself.
    pub fn deadline(&self) -> Option<Instant> {
        match self.state {
            State::Settling => Some(self.settled_at),
            _ => self.transition().map(|transition| transition.until),
        }
    }

    pub fn is_off(&self) -> bool {
        self.power == Some(Power::Off)
    }

    /// Whether the display itself says that it is on, and has not been told otherwise since.
    pub fn is_surely_on(&self) -> bool {
        let steady = match self.state {
            State::On | State::Settling => true,
            State::Starting(_, progress) => progress >= Progress::SaysOn,
            _ => false,
        };
        steady && self.reads_power && self.power == Some(Power::On)
    }

    /// Whether it is off or on its way there, so that a power on may be about to follow.
    pub fn is_off_or_stopping(&self) -> bool {
        self.direction().or(self.power) == Some(Power::Off)
    }

    /// Whether it is starting, and has yet to answer anything but power.
    pub fn is_warming_up(&self) -> bool {
        matches!(self.state, State::Starting(_, progress) if progress.is_warming_up())
    }

    /// Whether it was switched on so lately that it may answer now, and boot the next moment.
    pub fn may_yet_boot(&self, now: Instant) -> bool {
        matches!(self.state, State::Starting(start, progress)
            if progress != Progress::WasOn && start.is_newer_than(self.timing.settle, now))
    }

    /// Since when it has been starting, and what to ask it next, while it warms up.
    pub fn warm_up(&self) -> Option<(Instant, WarmUpTry)> {
        let State::Starting(start, progress) = self.state else { return None };
        let next = match progress {
            Progress::Deaf => WarmUpTry::CommandOrHeartbeat,
            Progress::Unready => WarmUpTry::Heartbeat,
            Progress::SaysOn => WarmUpTry::CommandOrOtherRead,
            Progress::Checking => WarmUpTry::OtherRead,
            Progress::Awake | Progress::Obeying | Progress::WasOn => return None,
        };
        Some((start.since(), next))
    }

    /// Whether silence now says nothing against the display, nor against the request.
    pub fn excuses_silence(&self, now: Instant) -> bool {
        match self.state {
            State::Starting(..) | State::Settling => true,
            State::Unknown { was_online } => {
                let may_be_starting = self.hidden_until(Power::On).is_some_and(|until| now < until);
                was_online && (may_be_starting || now < self.settled_at)
            }
            _ => false,
        }
    }

    /// Whether it should answer, so that its silence speaks against it or against the link.
    pub fn should_answer(&self) -> bool {
        match self.state {
            State::On => true,
            State::Standby { .. } => self.standby.answers(),
            _ => false,
        }
    }

    /// Whether a refusal may only mean that it has not finished starting.
    pub fn excuses_refusals(&self) -> bool {
        matches!(self.state, State::Starting(_, progress) if progress < Progress::Obeying)
    }

    /// Whether it is on its way on or off, or may be for all that is known.
    pub fn is_in_transition(&self, now: Instant) -> bool {
        self.transition().is_some() || self.hidden.is_some_and(|hidden| now < hidden.until)
    }

    /// Whether a power command has yet to be borne out, so that the heartbeat should come often.
    pub fn awaits_proof(&self) -> bool {
        if self.hidden_until(Power::Off).is_some() && self.power == Some(Power::On) {
            return true;
        }
        match self.transition() {
            Some(transition) if self.reads_power => {
                transition.is_ordered() && !transition.is_confirmed()
            }
            Some(transition) => transition.unsure_until().is_some(),
            None => false,
        }
    }

    /// The power command to send again, and from when.
    pub fn repeat(&self) -> Option<(Power, Instant)> {
        self.direction().zip(self.transition()?.repeat_at(self.reads_power))
    }

    /// A command has been sent and not taken. If it was for power, it is still the newest wish.
    pub fn record_failed_power(&mut self, power: Option<Power>) {
        if let Some(power) = power {
            self.obedience.miss_command(power);
        }
    }

    pub fn obedience(&self) -> &Obedience {
        &self.obedience
    }

    /// Whether its power rests on an acknowledgement that no reading has borne out.
    pub fn is_power_unproven(&self) -> bool {
        self.awaits_proof() || self.obedience.unconfirmed().is_some()
    }

    fn transition(&self) -> Option<Transition> {
        match self.state {
            State::Starting(transition, _) | State::Stopping(transition) => Some(transition),
            _ => None,
        }
    }

    fn direction(&self) -> Option<Power> {
        match self.state {
            State::Starting(..) => Some(Power::On),
            State::Stopping(_) => Some(Power::Off),
            _ => None,
        }
    }

    /// Until when it may be in a hidden transition to this power.
    fn hidden_until(&self, to: Power) -> Option<Instant> {
        self.hidden.filter(|hidden| hidden.to == to).map(|hidden| hidden.until)
    }

    fn is_ordered(&self) -> bool {
        self.transition().is_some_and(|transition| transition.is_ordered())
    }
}

/// What finds out soonest that a display has warmed up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WarmUpTry {
    /// The first held command, if there is one.
    CommandOrHeartbeat,
    /// It says OFF or turns commands down, so ask before sending another.
    Heartbeat,
    /// It says ON, which some do before they take anything else.
    CommandOrOtherRead,
    /// It took a command and refused the next, and may have begun to boot between them.
    OtherRead,
}
