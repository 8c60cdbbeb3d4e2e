//! Changes a config file, for the page and for `scan --output`, and keeps what a person wrote.
//!
//! A [`Change`] is made by [`apply`] to a [`document`], with the help of [`references`] for names
//! and [`layout`] for style. [`store`] and [`editor`] read, check and [`replace`] the file.

mod additions;
mod apply;
mod change;
mod document;
mod editor;
mod first_file;
mod layout;
mod listed;
mod merge;
mod outline;
mod references;
mod replace;
mod store;
mod timetable;

#[cfg(test)]
mod tests;

pub use additions::{Additions, Member};
pub use apply::apply_changes;
pub use change::{Change, GroupChange, NewBus, NewDisplay, Refusal};
pub use editor::{EditError, Editor};
pub use first_file::{BrokerKeys, FirstFile};
pub use listed::Listed;
pub use merge::first_config;
pub use store::ConfigStore;
