//! What the bridge asks of the machine that it runs on.

mod clock;
pub mod net;
pub mod serial_ports;

pub use clock::{Host, Now, Trust};
