//! Finds out who is on a chain, and of which series, by harmless reads. No I/O, no clock.

mod bauds;
mod examination;
mod ids;
mod listener;
mod scanner;
mod sweep;

#[cfg(test)]
mod tests;

pub use bauds::other_bauds;
pub use ids::Ids;
pub use listener::Listener;
pub use scanner::{Findings, Scanner};
