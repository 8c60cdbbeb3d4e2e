//! One connection in MQTT 5 or 3.1.1, behind one type.
//!
//! rumqttc supplies the packets, and is named only in [`packets`]. Its event loop is not used: that
//! cannot be handed a socket, takes a keep-alive of 0 literally, and drops the broker's reasons.

mod connection;
mod error;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod handle;
mod handshake;
mod message;
mod packets;
mod pings;
mod reason;
mod subscriptions;
mod wire;

pub use connection::{Connection, Incoming};
pub use error::Error;
pub use handle::Client;
pub use handshake::connect;
pub use message::Message;
pub use packets::PACKET_LIMIT;
pub use reason::{Explanation, Reason};
pub use subscriptions::Denials;
