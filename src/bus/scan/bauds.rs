//! The speeds at which to look for a chain.

use crate::config::Port;

/// What to try where nothing answers at the usual rate. GPO's EK series runs at 19200 baud.
pub fn other_bauds(port: &Port) -> &'static [u32] {
    match port {
        Port::Serial(_) => &[19200],
        // A serial server has the rate in its own settings.
        Port::Tcp(_) => &[],
    }
}
