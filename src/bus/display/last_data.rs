//! When a display last gave data. That tells one of another series from one that is merely off,
//! since both refuse most reads.

use std::time::Instant;

use super::exchange::{Purpose, Reply};
use super::polls::HEARTBEAT;
use crate::sicp::{Frame, Kind};

#[derive(Debug, Default)]
pub struct LastData {
    time: Option<Instant>,
    /// What came in place of the answer to the last heartbeat.
    other_frame: Option<Frame>,
}

impl LastData {
    pub fn time(&self) -> Option<Instant> {
        self.time
    }

    pub fn note_reply(&mut self, purpose: Purpose, reply: Reply, now: Instant) {
        self.other_frame.take_if(|_| matches!(purpose, Purpose::Poll(HEARTBEAT)));
        // A display that is off acknowledges power too.
        let is_power = match purpose {
            Purpose::Poll(_) => false,
            Purpose::Command(command) => command.is_power(),
            Purpose::Repeat(_) => true,
        };
        if matches!(reply, Reply::Data { .. }) && !is_power {
            self.time = Some(now);
        }
    }

    /// Some series answer another's heartbeat under their own name for it. They do so every time,
    /// which a late or stray frame does not.
    pub fn note_other_frame(&mut self, frame: Option<Frame>, now: Instant) {
        let frame = frame.filter(|frame| frame.kind == Kind::Reply);
        if std::mem::replace(&mut self.other_frame, frame) == frame && frame.is_some() {
            self.time = Some(now);
        }
    }
}
