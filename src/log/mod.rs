//! Keeping the log readable when something goes wrong over and over, and harmless when nobody reads it.

mod outages;
mod queue;
mod throttle;

pub use outages::Outages;
pub use queue::{QueuedStderr, dropped_lines};
pub use throttle::Throttle;
