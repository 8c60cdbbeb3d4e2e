//! The catalogue in, Home Assistant's discovery messages out. No I/O.

mod bridge;
mod device;
mod entity;
mod identity;
mod layout;
mod message;
mod migration;
mod problems;
mod retirement;

#[cfg(test)]
mod tests;

pub use entity::Platform;
pub use identity::{bridge_id, device_id, id_prefix};
pub use layout::Layout;
pub use message::{Announcement, Discovery};
pub use migration::Migration;
pub use retirement::Retired;
