//! The life cycle by itself, fed observations.

mod commands;
mod gaps;
mod standby;
mod subject;
mod table;
mod warming_up;
