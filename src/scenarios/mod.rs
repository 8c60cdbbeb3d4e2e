//! The router and the schedulers against simulated chains, in virtual time.

mod case;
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
mod rare_cases;
mod readouts;
mod reload;
mod replacements;
mod rig;
mod scheduling;
mod soak;
mod tally;
mod testimony;
mod transitions;
mod wire;
mod year;
