//! The catalogue in, Home Assistant's discovery messages out. No I/O.

mod entity;
mod identity;
mod message;
mod retirement;

#[cfg(test)]
mod tests;

pub use entity::Platform;
pub use identity::{bridge_id, device_id, id_prefix};
pub use message::{Announcement, Discovery};
pub use retirement::Retired;

/// Where Home Assistant says `online` when it starts.
pub fn birth_topic(prefix: &str) -> String {
    format!("{prefix}/status")
}
