//! A life cycle with a clock, and checks that can be chained.

use std::time::{Duration, Instant};

use crate::bus::display::life_cycle::{LifeCycle, Observation, WarmUpTry};
use crate::bus::phase::{Phase, Presence};
use crate::config::Timing;
use crate::sicp::Power::{self, Off, On};
use Observation::*;

pub const SILENT: Observation = Silent { timer: None };
pub const REFUSED: Observation = RefusedHeartbeat { timer: None };

/// No two are alike, so that a test fails if they are mixed up.
pub const TIMING: Timing = Timing {
    timeout: Duration::from_millis(500),
    warmup: Duration::from_secs(30),
    settle: Duration::from_secs(5),
    cooldown: Duration::from_secs(20),
};

pub struct Subject {
    pub life: LifeCycle,
    pub now: Instant,
}

impl Subject {
    /// Of a series that reads its power, on a bridge that has just started.
    pub fn new() -> Self {
        let now = Instant::now();
        Self { life: LifeCycle::new(TIMING, true, now), now }
    }

    /// Of a series that cannot.
    pub fn without_power_read() -> Self {
        let now = Instant::now();
        Self { life: LifeCycle::new(TIMING, false, now), now }
    }

    /// One that has come to this phase in the usual way, long after the bridge started.
    pub fn in_phase(phase: Phase) -> Self {
        let subject = match phase {
            Phase::Unknown => Self::new().wait(100),
            Phase::On => Self::in_phase(Phase::Unknown).see(Says(On)).see(Data),
            Phase::Settling => Self::in_phase(Phase::On).see(Acknowledged),
            Phase::Stopping => Self::in_phase(Phase::On).see(Switched(Off)),
            Phase::Standby => Self::in_phase(Phase::Stopping).see(Says(Off)).wait(20),
            Phase::Starting => Self::in_phase(Phase::Standby).see(Switched(On)),
            Phase::Asleep => Self::in_phase(Phase::Standby).see(SILENT),
            Phase::Absent => Self::in_phase(Phase::On).see(SILENT),
        };
        subject.is(phase)
    }

    pub fn see(mut self, observation: Observation) -> Self {
        self.life.handle(observation, self.now);
        self
    }

    /// Lets time pass, and deadlines with it.
    pub fn wait(mut self, seconds: u64) -> Self {
        for _ in 0..seconds {
            self.now += Duration::from_secs(1);
            if self.life.deadline().is_some_and(|deadline| deadline <= self.now) {
                self = self.see(Deadline);
            }
        }
        self
    }

    fn seconds_to(&self, time: Instant) -> u64 {
        time.saturating_duration_since(self.now).as_secs()
    }

    #[track_caller]
    pub fn is(self, phase: Phase) -> Self {
        assert_eq!(self.life.phase(), phase);
        self
    }

    #[track_caller]
    pub fn shows(self, power: impl Into<Option<Power>>) -> Self {
        assert_eq!(self.life.power(), power.into());
        self
    }

    #[track_caller]
    pub fn counts_as(self, presence: Presence) -> Self {
        assert_eq!(self.life.presence(), presence);
        self
    }

    #[track_caller]
    pub fn ends_in(self, seconds: u64) -> Self {
        assert_eq!(self.life.deadline().map(|at| self.seconds_to(at)), Some(seconds));
        self
    }

    #[track_caller]
    pub fn repeats(self, power: Power, in_seconds: u64) -> Self {
        let repeat = self.life.repeat().map(|(power, at)| (power, self.seconds_to(at)));
        assert_eq!(repeat, Some((power, in_seconds)));
        self
    }

    #[track_caller]
    pub fn repeats_nothing(self) -> Self {
        assert_eq!(self.life.repeat(), None);
        self
    }

    #[track_caller]
    pub fn tries(self, next: impl Into<Option<WarmUpTry>>) -> Self {
        let next = next.into();
        assert_eq!(self.life.warm_up().map(|(_, next)| next), next);
        assert_eq!(self.life.is_warming_up(), next.is_some());
        self
    }

    #[track_caller]
    pub fn disobeys(self, power: impl Into<Option<Power>>) -> Self {
        assert_eq!(self.life.obedience().disobeyed(), power.into());
        self
    }

    /// Checks the answer to one of the life cycle's questions.
    #[track_caller]
    pub fn has(self, question: fn(&LifeCycle) -> bool, answer: bool) -> Self {
        assert_eq!(question(&self.life), answer);
        self
    }

    /// The same, for a question that takes the time.
    #[track_caller]
    pub fn has_now(self, question: fn(&LifeCycle, Instant) -> bool, answer: bool) -> Self {
        assert_eq!(question(&self.life, self.now), answer);
        self
    }
}
