//! What a measurement needs of the world, and why it may stop early.

use std::time::{Duration, Instant};

use crate::bus::{Heard, LinkError};
use crate::sicp::WireRequest;

pub trait Wire {
    fn now(&self) -> Instant;

    /// Listens until the answer or the timeout. After a lost link, it tries to open another.
    async fn ask(&mut self, request: WireRequest, timeout: Duration) -> Result<Heard, Stop>;

    async fn pause_until(&mut self, end: Instant) -> Result<(), Stop>;

    /// Tells the user of the step that begins.
    fn announce(&mut self, step: &str);
}

#[derive(Debug, thiserror::Error)]
pub enum Stop {
    /// The user wants the measuring to end. It comes at most once.
    #[error("interrupted")]
    Interrupted,
    /// The user will not even wait for the display to be put back.
    #[error("interrupted again")]
    Abandoned,
    #[error("the link was lost: {0}")]
    Link(LinkError),
    #[error("the display does not answer")]
    NoAnswer,
    #[error("the display took longer than --timeout to reply; give a longer one")]
    LateReply,
    #[error("the display did not {0}")]
    DidNot(&'static str),
}
