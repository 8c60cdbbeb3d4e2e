//! Times one display, for `sicp2mqtt measure`, and leaves it as it was.
//!
//! All I/O and all time come from a [`Wire`], so the tests run in virtual time.
//!
//! | module | job |
//! |---|---|
//! | `wire` | what a measurement needs of the world, and why it may stop early |
//! | `look` | how a display seems at one moment, and since when it has |
//! | `subject` | reading, writing and watching the display |
//! | `changes` | what has been changed, and putting it back |
//! | `results` | what was found, as config lines and as JSON |
//! | `procedure` | the steps, in their order |

mod changes;
mod look;
mod procedure;
mod results;
mod subject;
mod wire;

#[cfg(test)]
mod tests;

pub use procedure::{Ending, measure, plan};
pub use subject::Setup;
pub use wire::{Stop, Wire};
