//! Says which presets are to run, and what `catch_up` is to put back. No I/O, no clock.
//!
//! [`calendar`] knows when the entries fall, and [`progress`] which have been dealt with. An
//! [`account`] holds what is wanted of one display. [`planner`] ties them together.
//!
//! It is tested in virtual time together with the router, in `scenarios`.

mod account;
mod calendar;
mod memory;
mod planner;
mod progress;
mod status;
mod wishes;

pub use account::{Circumstances, Repair};
pub use calendar::Calendar;
pub use memory::{Memory, Retained};
pub use planner::{Action, PresetValues, Schedule};
pub use status::{Next, Status};
pub use wishes::{NOW, Reason};
