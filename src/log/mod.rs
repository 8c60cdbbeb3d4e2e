//! Keeping the log readable when something goes wrong over and over.

mod outages;
mod throttle;

pub use outages::Outages;
pub use throttle::Throttle;
