//! `[[series]]`: the built-in ones and the user's, which are read by the same code.

mod encoding;
mod library;
mod printing;
mod property;
mod table;
mod values;

#[cfg(test)]
mod fixtures;
#[cfg(test)]
mod tests;

#[cfg(test)]
pub use fixtures::FICTIONAL;
pub use library::SeriesLibrary;
pub use printing::{as_table, clue, heir_without_reads};
