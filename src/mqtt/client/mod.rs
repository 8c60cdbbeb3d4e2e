//! One connection in MQTT 5 or 3.1.1, behind one type.
//!
//! rumqttc supplies the packets, and is named only in [`packets`]. Its event loop is not used. That
//! cannot be handed a socket, has one timeout for the name lookup and every address, takes a broker's
//! keep-alive of 0 literally, and fails on a short DISCONNECT or an oversized packet.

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
