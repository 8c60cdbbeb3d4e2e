//! What the bridge asks of the machine that it runs on.

mod clock;
pub mod net;
mod packaged;
pub mod serial_ports;

pub use clock::{Host, Now, Trust};
pub use packaged::{PACKAGED_CONFIG, PackagedService};
