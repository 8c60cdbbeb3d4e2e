//! The router and the schedulers against simulated chains, in virtual time.

mod catching_up;
mod causes;
mod characters;
mod clocks;
mod commands;
mod explaining;
mod groups;
mod inspections;
mod links;
mod opening_hours;
mod power;
mod presets;
mod problems;
mod readouts;
mod reload;
mod replacements;
mod rig;
mod scheduling;
mod soak;
mod transitions;
mod wire;
mod year;
