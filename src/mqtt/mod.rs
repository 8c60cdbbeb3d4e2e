//! The connection to the broker: commands in, state and results out.

mod caller;
mod client;
mod echoes;
#[cfg(feature = "broker")]
mod embedded;
mod inbox;
mod manifest;
mod peek;
mod publisher;
mod refusals;
mod replays;
mod retained_commands;
mod session;
mod takeover;
mod task;

pub use caller::{CallError, Caller};
#[cfg(any(test, fuzzing))]
pub use client::fuzz;
#[cfg(feature = "broker")]
pub use embedded::start_broker;
pub use manifest::Published;
pub use peek::has_a_bridge;
#[cfg(feature = "broker")]
pub use peek::would_displace_a_bridge;
pub use task::{BrokerState, run};
