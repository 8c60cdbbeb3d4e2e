//! What has been learnt about how a display behaves in standby.

use std::time::{Duration, Instant};

use crate::bus::snapshot::LearntStandby;

#[derive(Debug, Default)]
pub struct StandbyBehaviour {
    pub learnt: LearntStandby,
    /// The present standby has been silent or refusing, so that data means a display awake.
    pub withholds_data: bool,
}

impl StandbyBehaviour {
    pub fn answers(&self) -> bool {
        self.learnt.answers
    }

    /// Adds what an earlier run has learnt.
    pub fn recover(&mut self, earlier: LearntStandby) {
        self.learnt.answers |= earlier.answers;
        self.learnt.time_to_fall_silent =
            self.learnt.time_to_fall_silent.max(earlier.time_to_fall_silent);
    }

    /// It has answered now, in a standby that began at `from`.
    pub fn note_answer(&mut self, from: Instant, now: Instant) {
        if now >= from + self.learnt.time_to_fall_silent {
            self.learnt.answers = true;
        }
    }

    /// It was taken to answer in standby, and then fell asleep after `answered_for`.
    pub fn unlearn_answering(&mut self, answered_for: Duration, cooldown: Duration) {
        self.learnt.answers = false;
        // With room to spare, so that the same display does not cause the same alarm every night.
        self.learnt.time_to_fall_silent =
            self.learnt.time_to_fall_silent.max(2 * answered_for + cooldown);
    }
}
