//! The running bridge: a router and its buses, given a clock, a thread and channels.

mod buses;
mod health;
mod task;

pub use task::{Handle, Outputs, start};
