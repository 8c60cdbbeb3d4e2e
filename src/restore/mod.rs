//! Plans a restore, for the command line and for the page. Each of them does the writing.

mod matches;
mod obstacle;
mod plan;

pub use obstacle::Obstacle;
pub use plan::{Plan, plans};
