//! What is wrong with the site, derived from the site's state in this one place. No I/O, no clock.
//!
//! [`conditions`] says what holds at this moment, [`tracker`] turns that into problems that do not
//! flap, and the site's state carries them to MQTT, Home Assistant, the page and the metrics.

mod conditions;
mod kinds;
mod tracker;
mod watch;

#[cfg(test)]
mod tests;

pub use conditions::is_ignored;
pub use tracker::Tracker;
