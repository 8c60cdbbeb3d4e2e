//! Requests for one display, sent one at a time, and what it says to each.

use std::time::{Duration, Instant};

use super::readings::Readings;
use crate::bus::wire::Hold;
use crate::sicp::{Address, Frame, WireRequest};

/// What came of one request.
#[derive(Clone, Copy, Debug, Default)]
pub struct RawReply {
    /// The answer, or else whatever the display said instead.
    pub reply: Option<Frame>,
    /// How long the answer took.
    pub time: Option<Duration>,
}

#[derive(Debug)]
pub struct Inquiry {
    requests: Vec<WireRequest>,
    pub replies: Vec<RawReply>,
    awaited: Option<Awaited>,
    due: Instant,
}

#[derive(Debug)]
struct Awaited {
    sent: Instant,
    is_last_try: bool,
    other_reply: Option<Frame>,
}

impl Inquiry {
    pub fn new(requests: Vec<WireRequest>, now: Instant) -> Self {
        Self { requests, replies: Vec::new(), awaited: None, due: now }
    }

    pub fn due(&self) -> Instant {
        self.due
    }

    pub fn address(&self) -> Option<Address> {
        self.current().map(|request| request.frame.address)
    }

    pub fn is_over(&self) -> bool {
        self.current().is_none()
    }

    fn current(&self) -> Option<WireRequest> {
        let is_silent = self.replies.len() >= Readings::PATIENCE
            && self.replies.iter().all(|raw| raw.reply.is_none());
        if is_silent { None } else { self.requests.get(self.replies.len()).copied() }
    }

    /// Gives up on the reply that is awaited, and returns the request to send now.
    pub fn next(&mut self, now: Instant, deadline: Instant) -> Option<(WireRequest, Hold)> {
        let mut missed = self.awaited.take();
        if let Some(last) = missed.take_if(|missed| missed.is_last_try) {
            self.replies.push(RawReply { reply: last.other_reply, time: None });
        }
        let request = self.current()?;
        if request.frame.address == Address::All {
            self.replies.push(RawReply::default());
            return Some((request, Hold::Brief));
        }
        // A frame that someone typed may be a key, which must not be pressed twice.
        let is_last_try = missed.is_some() || request.is_raw();
        let other_reply = missed.and_then(|missed| missed.other_reply);
        (self.awaited, self.due) =
            (Some(Awaited { sent: now, is_last_try, other_reply }), deadline);
        Some((request, if is_last_try { Hold::Yielding } else { Hold::Brief }))
    }

    /// Returns whether the frame was the answer.
    pub fn hear(&mut self, frame: Frame, now: Instant) -> bool {
        let (Some(request), Some(awaited)) = (self.current(), &mut self.awaited) else {
            return false;
        };
        let answers = request.answer(frame).is_some();
        if answers {
            self.replies.push(RawReply { reply: Some(frame), time: Some(now - awaited.sent) });
            (self.awaited, self.due) = (None, now);
        } else if frame.address == request.frame.address {
            awaited.other_reply = Some(frame);
        }
        answers
    }
}
