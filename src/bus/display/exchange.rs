//! The one request that awaits a display's answer, and which frames answer it.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::polls::ReadId;
use super::queue::QueuedCommand;
use crate::bus::wire::Hold;
use crate::sicp::{Body, Frame, Kind, Power, WireAnswer, WireRequest};

/// Allows for an adapter that holds bytes back, as FTDI's do for 16 ms.
const REPLY_MARGIN: Duration = Duration::from_millis(20);

/// How many requests, and for how many timeouts, a late answer is watched for.
const OVERDUE_COUNT: usize = 4;
const OVERDUE_TIMEOUTS: u32 = 10;

#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    Poll(ReadId),
    Command(QueuedCommand),
    /// A power command that has had its result, sent again.
    Repeat(Power),
}

#[derive(Clone, Copy, Debug)]
pub struct Exchange {
    pub request: WireRequest,
    pub purpose: Purpose,
    pub hold: Hold,
    pub sent: Instant,
}

#[derive(Clone, Copy, Debug)]
pub enum Reply {
    /// `doubtful` if it might be a late or doubled reply to an earlier request, or made of noise.
    Data {
        body: Body,
        doubtful: bool,
    },
    Refused,
}

/// What came in place of a reply, by the timeout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeoutCause {
    Nothing,
    /// Bytes that made no frame: perhaps its reply, run into another.
    Garbage,
    /// A frame from the display that answers something else.
    OtherFrame,
    /// A reply with the right command, but not the data written.
    Contradiction(Frame),
}

#[derive(Debug)]
pub struct Exchanges {
    timeout: Duration,
    frame_time: Duration,
    current: Option<(Exchange, TimeoutCause)>,
    /// Requests given up on, whose answers may yet come.
    overdue: VecDeque<(WireRequest, Instant)>,
    last_reply: Option<(Frame, Instant)>,
    /// The last frame, if it acknowledged a write. On some series its double looks like a reading.
    acknowledgement: Option<Frame>,
    /// The longest that a reply has lately taken, from the start of its request.
    reply_time: Duration,
    /// The same for writes alone, once one has been acknowledged.
    write_time: Option<Duration>,
    /// Garbage came while it was awaited: perhaps its reply, late and run into another.
    garbled: bool,
    /// Until when a frame may be pieced together from the parts of two, so that a reading needs a
    /// second that agrees.
    noisy_until: Instant,
    /// The last reading taken in noise.
    unconfirmed: Option<Frame>,
}

impl Exchanges {
    pub fn new(timeout: Duration, frame_time: Duration, now: Instant) -> Self {
        Self {
            timeout,
            frame_time,
            current: None,
            overdue: VecDeque::new(),
            last_reply: None,
            acknowledgement: None,
            reply_time: 2 * frame_time,
            write_time: None,
            garbled: false,
            noisy_until: now,
            unconfirmed: None,
        }
    }

    pub fn set_timing(&mut self, timeout: Duration, frame_time: Duration) {
        (self.timeout, self.frame_time) = (timeout, frame_time);
    }

    pub fn begin(&mut self, exchange: Exchange) {
        self.current = Some((exchange, TimeoutCause::Nothing));
        self.garbled = false;
    }

    /// Stops waiting for the reply, and returns what it was for.
    pub fn abandon(&mut self, now: Instant) -> Option<Purpose> {
        let (exchange, _) = self.current.take()?;
        self.remember_overdue(exchange.request, now);
        Some(exchange.purpose)
    }

    /// Takes a frame from the display, and returns the exchange that it ends.
    pub fn hear(&mut self, frame: Frame, now: Instant) -> Option<(Exchange, Reply)> {
        self.last_reply = Some((frame, now));
        let may_be_double = self.acknowledgement.take() == Some(frame);
        self.overdue.retain(|&(_, until)| now < until);
        let fits_current = self.current.is_some_and(|(current, _)| {
            matches!(current.request.answer(frame), Some(WireAnswer::Data(_)))
        });
        // A write stays overdue past a reading of another value, or its acknowledgement would pass
        // for the next reading.
        let late = self.overdue.iter().position(|(request, _)| match request.answer(frame) {
            Some(WireAnswer::Other(_)) => !fits_current,
            answer => answer.is_some(),
        });
        let late = late.and_then(|at| self.overdue.remove(at)).map(|(request, _)| request);

        let (exchange, cause) = self.current.as_mut()?;
        if matches!(cause, TimeoutCause::Nothing | TimeoutCause::Garbage) {
            *cause = TimeoutCause::OtherFrame;
        }
        let body = match exchange.request.answer(frame)? {
            WireAnswer::Other(other) => {
                *cause = match late {
                    Some(_) => TimeoutCause::OtherFrame,
                    None => TimeoutCause::Contradiction(other),
                };
                return None;
            }
            // A refusal does not say what it refuses. Let the timeout ask again.
            WireAnswer::Refused if late.is_some_and(|late| late != exchange.request) => {
                return None;
            }
            WireAnswer::Refused => None,
            WireAnswer::Data(body) => Some(body),
        };
        let (exchange, _) = self.current.take()?;
        self.time_reply(&exchange, now);
        let unconfirmed = now < self.noisy_until && self.unconfirmed.replace(frame) != Some(frame);
        let doubtful = late.is_some() || unconfirmed || may_be_double;
        self.acknowledgement = (exchange.request.frame.kind == Kind::Write).then_some(frame);
        Some((exchange, body.map_or(Reply::Refused, |body| Reply::Data { body, doubtful })))
    }

    fn time_reply(&mut self, exchange: &Exchange, now: Instant) {
        let took = now - exchange.sent;
        self.reply_time = decaying_peak(self.reply_time, took);
        if exchange.request.frame.kind == Kind::Write {
            self.write_time = Some(decaying_peak(self.write_time.unwrap_or(took), took));
        }
    }

    /// Returns the exchange under way if its time is up.
    pub fn expire(&mut self, now: Instant) -> Option<(Exchange, TimeoutCause)> {
        let timeout = self.timeout;
        let (exchange, cause) =
            self.current.take_if(|(current, _)| now >= current.sent + timeout)?;
        // With the wire held for it, the garbage cannot have been its reply run into a poll's.
        if exchange.hold != Hold::Brief {
            self.garbled = false;
        }
        if !matches!(cause, TimeoutCause::Contradiction(_)) {
            self.remember_overdue(exchange.request, now);
        }
        Some((exchange, cause))
    }

    pub fn doubt_readings(&mut self, now: Instant) {
        self.noisy_until = now + self.timeout;
    }

    pub fn hear_garbage(&mut self, now: Instant) {
        self.doubt_readings(now);
        let usual_wait = self.usual_wait();
        let Some((exchange, cause @ (TimeoutCause::Nothing | TimeoutCause::OtherFrame))) =
            &mut self.current
        else {
            return;
        };
        *cause = TimeoutCause::Garbage;
        if now > exchange.sent + usual_wait {
            self.garbled = true;
            // Otherwise a slow command would be run into every time, and never be timed.
            if self.last_reply.is_some() || matches!(exchange.purpose, Purpose::Command(_)) {
                self.reply_time = now - exchange.sent;
            }
        }
    }

    pub fn remember_overdue(&mut self, request: WireRequest, now: Instant) {
        if self.overdue.len() == OVERDUE_COUNT {
            self.overdue.pop_front();
        }
        self.overdue.push_back((request, now + self.timeout * OVERDUE_TIMEOUTS));
    }

    pub fn last_frame(&self) -> Option<Frame> {
        self.last_reply.map(|(frame, _)| frame)
    }

    pub fn purpose(&self) -> Option<&Purpose> {
        self.current.as_ref().map(|(exchange, _)| &exchange.purpose)
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.current.as_ref().map(|(exchange, _)| exchange.sent + self.timeout)
    }

    /// After how long a reply is overdue by this display's own record.
    pub fn usual_wait(&self) -> Duration {
        (self.reply_time * 5 / 4 + REPLY_MARGIN).min(self.timeout)
    }

    pub fn write_time(&self) -> Option<Duration> {
        self.write_time
    }

    pub fn is_garbled(&self) -> bool {
        self.garbled
    }

    /// Until when this request should wait, in case the last reply comes twice and passes for its
    /// answer.
    pub fn double_clears_at(&self, request: &WireRequest) -> Option<Instant> {
        let (reply, at) = self.last_reply?;
        let passes = matches!(request.answer(reply)?, WireAnswer::Data(_) | WireAnswer::Refused);
        passes.then(|| at + self.frame_time * 3 / 2)
    }
}

/// The longest recent reply time. It rises at once and falls slowly, since some commands take far
/// longer than others and are seldom sent.
fn decaying_peak(record: Duration, took: Duration) -> Duration {
    took.max((record * 255 + took) / 256)
}
