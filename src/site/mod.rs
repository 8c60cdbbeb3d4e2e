//! The displays and groups of a config, and their present state.
//!
//! State goes up through the [`SiteState`], which holds only the latest, so a reader that falls
//! behind costs no memory and holds nobody up.

mod devices;
pub mod events;
mod groups;
mod inventory;
mod last_known;
mod memory;
pub mod presets;
mod problem;
mod settings;
mod state;
pub mod walls;

pub use devices::{BusName, Device, DeviceKey, Role, Site};
pub use events::{Event, EventKind, Subject};
pub use inventory::{Detail, Entry, inventory};
pub use last_known::{LastKnown, Predecessor, settings_of};
pub use memory::{DeviceMemory, SiteMemory};
pub use problem::{ListedProblem, Problem, ProblemSummary};
pub use state::SiteState;
