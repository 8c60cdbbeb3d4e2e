//! One chain of displays, owned by one task.
//!
//! The scheduler holds all the logic and is handed the time; [`run`] gives it a link and a clock.
//! It is tested in virtual time together with the router, in `scenarios`.
//!
//! | module | job |
//! |---|---|
//! | `phase`, `snapshot`, `write`, `stats` | the plain data that the rest of the bridge sees |
//! | `link` | a serial port or a serial server |
//! | `wire` | who holds the wire, and each kind of poll's share of it |
//! | `scan` | finding the displays on a chain |
//! | `inspection` | scans, reports and raw frames |
//! | `messages` | orders from the bridge, and events for it |
//! | `display` | one display: its phase, values, commands and polls |
//! | `scheduler` | the whole chain: whose turn it is, and broadcasts |
//! | `task` | the I/O around the scheduler |
//!
//! Each imports only from those above it in this table.

mod display;
mod inspection;
mod link;
mod messages;
mod phase;
mod scan;
mod scheduler;
mod snapshot;
mod stats;
mod task;
mod wire;
mod write;

pub use display::polled;
pub use inspection::{
    Console, Heard, Inspected, Inspection, RawReply, Reading, Readings, milliseconds,
};
pub use link::LinkError;
pub use messages::{BusEvent, ChainConfig, Order};
pub use phase::{Phase, Presence};
pub use scan::{Findings, Ids, Scanner, other_bauds};
#[cfg(test)]
pub use scheduler::Scheduler;
pub use snapshot::{DisplayMemory, LearntStandby, Silence, Snapshot};
pub use stats::{LinkState, Stats, Traced};
pub use task::{Events, HANDOVER_PAUSE, run};
pub use write::{Outcome, QUEUE_LIMIT, Ticket, Write};
