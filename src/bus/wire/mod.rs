//! Sharing one wire among many displays.

mod fairness;
mod holding;

pub use fairness::{Class, Fairness};
pub use holding::{Hold, Sender, Wire};
