//! The router and the schedulers against simulated chains, in virtual time.

mod characters;
mod clocks;
mod commands;
mod groups;
mod inspections;
mod links;
mod power;
mod problems;
mod reload;
mod rig;
mod scheduling;
mod soak;
mod transitions;
mod wire;
