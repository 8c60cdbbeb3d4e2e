//! The bridge's own memory: one JSON file, which it believes at the next start.
//!
//! [`start`] reads it, [`draft`] follows the site's state with what the file should hold, and
//! [`task`] writes that through the [`disk`] whenever it has changed.

mod disk;
mod draft;
mod format;
mod records;
mod start;
mod task;

pub use start::{Start, open};
