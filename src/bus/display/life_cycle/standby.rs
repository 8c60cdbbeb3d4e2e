//! What has been learnt about how a display behaves in standby.

use std::time::{Duration, Instant};

#[derive(Debug, Default)]
pub struct StandbyBehaviour {
    /// It answers in standby, so that silence there is an alarm.
    answers: bool,
    /// How long it may go on answering after its cooldown, and still fall silent later.
    time_to_fall_silent: Duration,
    /// The present standby has been silent or refusing, so that data means a display awake.
    pub withholds_data: bool,
}

impl StandbyBehaviour {
    pub fn answers(&self) -> bool {
        self.answers
    }

    /// It has answered now, in a standby that began at `from`.
    pub fn note_answer(&mut self, from: Instant, now: Instant) {
        if now >= from + self.time_to_fall_silent {
            self.answers = true;
        }
    }

    /// It was taken to answer in standby, and then fell asleep after `answered_for`.
    pub fn unlearn_answering(&mut self, answered_for: Duration, cooldown: Duration) {
        self.answers = false;
        // With room to spare, so that the same display does not cause the same alarm every night.
        self.time_to_fall_silent = self.time_to_fall_silent.max(2 * answered_for + cooldown);
    }
}
