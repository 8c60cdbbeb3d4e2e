//! Who may use the wire, and until when.
//!
//! A display always has the whole timeout to reply. The chain need not stand still that long:
//! once a reply is overdue by the display's own record, the wire can be lent to the others.

use std::time::{Duration, Instant};

use crate::sicp::SetId;

/// What may use the wire once an exchange's reply is overdue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hold {
    /// Anything may go.
    Brief,
    /// Only commands may go.
    Yielding,
    /// Nothing may go until the timeout.
    Firm,
}

/// Who has sent a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sender {
    Driver(SetId),
    Inspection,
}

#[derive(Debug)]
pub struct Wire {
    holder: Option<Holder>,
    free_at: Instant,
}

#[derive(Debug)]
struct Holder {
    sender: Sender,
    hold: Hold,
    overdue_at: Instant,
    deadline: Instant,
}

impl Wire {
    pub fn new(now: Instant) -> Self {
        Self { holder: None, free_at: now }
    }

    pub fn hold(&mut self, sender: Sender, hold: Hold, overdue_at: Instant, deadline: Instant) {
        self.holder = Some(Holder { sender, hold, overdue_at, deadline });
    }

    /// Ends a sender's hold, if it has one, and keeps the wire quiet until then.
    pub fn release(&mut self, sender: Sender, quiet_until: Instant) {
        self.holder.take_if(|holder| holder.sender == sender);
        self.pause_until(quiet_until);
    }

    pub fn pause_until(&mut self, until: Instant) {
        self.free_at = self.free_at.max(until);
    }

    /// Bytes are coming in: give their frame the time to end.
    pub fn hear_bytes(&mut self, now: Instant, frame_time: Duration) {
        if let Some(holder) = &mut self.holder {
            holder.overdue_at = holder.overdue_at.max(now + frame_time).min(holder.deadline);
        }
    }

    pub fn open_to_commands_at(&self) -> Instant {
        self.open_at(|hold| hold != Hold::Firm)
    }

    pub fn open_to_polls_at(&self) -> Instant {
        self.open_at(|hold| hold == Hold::Brief)
    }

    fn open_at(&self, lends: fn(Hold) -> bool) -> Instant {
        let held =
            self.holder.as_ref().map(|h| if lends(h.hold) { h.overdue_at } else { h.deadline });
        held.map_or(self.free_at, |until| until.max(self.free_at))
    }
}
