//! Simulated displays, for `simulate`, `demo`, the tests and the benchmark.
//!
//! It shares only the frame with the bridge. Its dialects are written apart from the bridge's
//! series, so that a mistake in one shows against the other, and the manuals' vectors judge both.

mod chain;
mod character;
mod control;
mod dialect;
mod display;
mod faults;
mod serve;
mod timers;

#[cfg(test)]
mod tests;

pub use chain::{Chain, Exchange};
pub use character::{Behaviour, Character, PowerWrite};
pub use control::Control;
pub use dialect::Model;
pub use display::Display;
pub use faults::{Fault, FaultRate};
pub use serve::Server;
