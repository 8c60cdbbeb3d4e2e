//! Counts a display's misses, and says when to ask it again.

use std::time::{Duration, Instant};

use crate::bus::snapshot::Silence;

/// Leaves room, within ten seconds, for a probe to wait its turn on a full chain.
const LONGEST_PROBE_PAUSE: Duration = Duration::from_millis(6500);

/// Enough to take the pause from a second to its longest.
const MOST_DOUBLINGS: u8 = 3;

/// What a request that went unanswered was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Miss {
    Heartbeat,
    /// A display may ignore what it cannot do, so this alone never finds it silent.
    Other,
}

#[derive(Debug)]
pub struct MissCounter {
    /// Misses in a row after which it counts as silent.
    silent_after: u8,
    misses: u8,
    /// When the first of them was, or the link was lost.
    since: Option<Instant>,
    silence: Option<Silence>,
    probe_at: Instant,
    /// Whether it has been sent anything since the link came up.
    contacted: bool,
    /// It has ignored so much that only a heartbeat can tell whether it is there.
    awaits_heartbeat: bool,
    /// It has been written to, and has answered no read since.
    may_be_busy: bool,
}

impl MissCounter {
    pub fn new(retries: u8, now: Instant) -> Self {
        Self {
            silent_after: silent_after(retries),
            misses: 0,
            since: None,
            silence: None,
            probe_at: now,
            contacted: false,
            awaits_heartbeat: false,
            may_be_busy: false,
        }
    }

    pub fn set_retries(&mut self, retries: u8) {
        let was_silent = self.is_silent();
        self.silent_after = silent_after(retries);
        self.misses = if was_silent {
            self.misses.max(self.silent_after)
        } else {
            self.misses.min(self.silent_after - 1)
        };
    }

    pub fn note_contact(&mut self) {
        self.contacted = true;
    }

    pub fn hear(&mut self) {
        (self.since, self.silence) = (None, None);
        self.misses = 0;
        self.awaits_heartbeat = false;
    }

    pub fn hear_read_answered(&mut self) {
        self.may_be_busy = false;
    }

    pub fn note_write(&mut self) {
        self.may_be_busy = true;
    }

    pub fn miss(&mut self, miss: Miss, warmup: Duration, now: Instant) {
        self.awaits_heartbeat = miss == Miss::Other && self.is_on_last_chance();
        if !self.awaits_heartbeat {
            self.misses = (self.misses + 1).min(self.silent_after + MOST_DOUBLINGS);
        }
        // Once it is silent, the pause doubles from a second.
        let pause = match self.misses.checked_sub(self.silent_after) {
            Some(doublings) => Duration::from_secs(1 << doublings),
            None => Duration::ZERO,
        };
        self.probe_at = now + pause.min(LONGEST_PROBE_PAUSE);

        // A probe at the very end of a warm-up tells a slow start from a longer absence.
        let long_at = *self.since.get_or_insert(now) + warmup;
        if now < long_at {
            self.probe_by(long_at);
        }
        if self.is_silent() {
            self.measure_silence(warmup, now);
        }
    }

    pub fn measure_silence(&mut self, warmup: Duration, now: Instant) {
        self.silence = self
            .since
            .map(|since| if now < since + warmup { Silence::Short } else { Silence::Long });
    }

    pub fn silence(&self) -> Option<Silence> {
        self.silence
    }

    /// It has had all the time that a write may take.
    pub fn end_settling(&mut self) {
        self.may_be_busy = false;
    }

    /// Its silence so far had an excuse, so it gets its tries afresh.
    pub fn recount(&mut self, now: Instant) {
        self.misses = self.misses.min(1);
        self.awaits_heartbeat = false;
        self.probe_at = now;
    }

    pub fn lose_link(&mut self, now: Instant) {
        // A link that fails to open again has not been back.
        if self.contacted || self.since.is_none() {
            (self.since, self.silence) = (Some(now), Some(Silence::Short));
        }
        self.misses = 0;
        self.contacted = false;
        self.awaits_heartbeat = false;
    }

    pub fn probe_by(&mut self, at: Instant) {
        self.probe_at = self.probe_at.min(at);
    }

    pub fn probe_from(&mut self, at: Instant) {
        self.probe_at = at;
    }

    pub fn probe_at(&self) -> Instant {
        self.probe_at
    }

    pub fn is_contacted(&self) -> bool {
        self.contacted
    }

    pub fn has_missed(&self) -> bool {
        self.misses > 0
    }

    pub fn is_on_last_chance(&self) -> bool {
        self.misses + 1 == self.silent_after
    }

    pub fn is_silent(&self) -> bool {
        self.misses >= self.silent_after
    }

    pub fn awaits_heartbeat(&self) -> bool {
        self.awaits_heartbeat
    }

    pub fn may_be_busy(&self) -> bool {
        self.may_be_busy
    }
}

/// One lost reply never makes a display offline, whatever the retries.
fn silent_after(retries: u8) -> u8 {
    retries.max(1) + 1
}
