//! What a driver tells the scheduler about its use of the wire.

use std::time::Instant;

use super::polls::ReadId;
use crate::bus::wire::Hold;
use crate::sicp::{Frame, Power};

/// Something that a driver would send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// With its place in the queue.
    Command(usize),
    Poll(ReadId),
    Repeat(Power),
}

/// Whether a frame that nothing acknowledges would be heard now.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Readiness {
    /// It is listening, or there is no point in waiting for it.
    Ready,
    /// It has been written to, and a read would tell.
    MaybeBusy,
    /// A reply from it is awaited.
    Busy,
    /// It is warming up, or has not answered since a write.
    Deaf,
}

/// A request that got no answer in time.
pub struct TimedOut {
    pub request: Frame,
    pub sent: Instant,
    pub hold: Hold,
    /// Whether it was the last try at a command.
    pub failed_command: bool,
    /// Whether the display should have answered, for all that was known.
    pub unexpected: bool,
}
