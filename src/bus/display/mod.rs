//! One display as its bus sees it.
//!
//! Each part owns its fields: [`life_cycle`] the phase, [`misses`] the misses, [`exchange`] the
//! request under way, [`value_cache`] the values, [`queue`] the commands, [`polls`] the reads and
//! [`journal`] the past. The [`driver`] holds them all, and is what the scheduler talks to.

mod clock;
mod driver;
mod exchange;
mod journal;
mod last_data;
mod life_cycle;
mod misses;
mod polls;
mod queue;
mod second_reading;
mod timers;
mod value_cache;
mod work;

pub use clock::TOLERANCE as CLOCK_TOLERANCE;
pub use driver::{DisplayDriver, POWER_ON_WAIT};
pub use polls::polled;
pub use work::{Readiness, TimedOut, Work};
