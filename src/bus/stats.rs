//! What a bus counts and remembers, for health, metrics and the status page.

use std::collections::VecDeque;
use std::fmt;
use std::time::{Duration, Instant};

use crate::sicp::Frame;

const TRACE_LENGTH: usize = 40;
const LOAD_WINDOW: Duration = Duration::from_secs(5);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum LinkState {
    #[default]
    Opening,
    Up,
    /// With the reason, in plain words.
    Down(String),
}

impl LinkState {
    /// Why the link is not up, if it is not.
    pub fn problem(&self) -> Option<&str> {
        match self {
            Self::Opening => Some("the port is being opened"),
            Self::Up => None,
            Self::Down(reason) => Some(reason),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Traced {
    Sent(Frame),
    Received(Frame),
    /// The request that got no answer.
    Unanswered(Frame),
}

impl fmt::Display for Traced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sent(frame) => write!(f, "sent {frame}"),
            Self::Received(frame) => write!(f, "received {frame}"),
            Self::Unanswered(frame) => write!(f, "no answer to {frame}"),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Stats {
    pub link: LinkState,
    /// Requests sent.
    pub exchanges: u64,
    pub timeouts: u64,
    pub refusals: u64,
    /// Bytes that belonged to no frame.
    pub noise: u64,
    pub link_failures: u64,
    /// The share of recent time in which a frame was on the wire.
    pub load: f64,
    /// Oldest first.
    pub trace: VecDeque<(Instant, Traced)>,
    /// When the bus last ran, which shows that it still does.
    pub updated: Option<Instant>,
    /// The start of the load's current window, and the frames in it.
    window: Option<(Instant, u32)>,
}

impl Stats {
    pub(super) fn record(&mut self, now: Instant, entry: Traced) {
        let frames = &mut self.window.get_or_insert((now, 0)).1;
        match entry {
            Traced::Sent(_) => {
                self.exchanges += 1;
                *frames += 1;
            }
            Traced::Received(frame) => *frames += u32::from(frame.sender().is_some()),
            Traced::Unanswered(_) => self.timeouts += 1,
        }
        if self.trace.len() == TRACE_LENGTH {
            self.trace.pop_front();
        }
        self.trace.push_back((now, entry));
    }

    pub(super) fn update(&mut self, now: Instant, frame_time: Duration) {
        self.updated = Some(now);
        if let Some((start, frames)) = self.window
            && now >= start + LOAD_WINDOW
        {
            self.load = (frame_time * frames).div_duration_f64(now - start).min(1.0);
            self.window = Some((now, 0));
        }
    }
}
