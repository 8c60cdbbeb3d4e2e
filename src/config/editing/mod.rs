//! Adds what a scan found to a config file, or makes the file.

mod additions;
mod editor;
mod listed;
mod merge;
mod replace;

#[cfg(test)]
mod tests;

pub use additions::{Additions, Member};
pub use editor::{EditError, Editor};
pub use listed::Listed;
pub use merge::first_config;
