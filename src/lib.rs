//! A bridge between GPO Display's screens, which speak SICP over RS-232, and MQTT.
//!
//! The interface is the command line and the topics, so the library exports only [`main`].
//!
//! | module | job |
//! |---|---|
//! | `text` | putting things into words for people |
//! | `log` | keeping the log readable |
//! | `sicp` | frames, values, the property catalogue, what makes up a series |
//! | `host` | the machine's clock and time zone, name lookup, TCP connections, serial ports |
//! | `topics` | the name of every topic |
//! | `config` | the file and the environment in, validated settings out |
//! | `backup` | the stored format of settings, and the order to write them in |
//! | `bus` | one task per chain: the link, and a scheduler that is handed the time |
//! | `measure` | times one display, and leaves it as it was; it is handed the wire and the time |
//! | `schedule` | which presets are due, and what `catch_up` is to put back; it is handed the time |
//! | `site` | the displays and groups, and their present state |
//! | `problems` | what is wrong with the site |
//! | `api` | commands, requests and results, as types |
//! | `restore` | which of a backup's settings go to which display |
//! | `router` | commands down to the buses, changes up; it is handed the time |
//! | `bridge` | runs the router and the buses |
//! | `home_assistant` | the catalogue in, discovery messages out |
//! | `mqtt` | the connection to the broker |
//! | `state_file` | the memory that outlasts a restart |
//! | `setup` | the first run, until there is a config |
//! | `web` | status page, health, metrics |
//! | `service` | starts, reloads and stops all of the above |
//! | `simulator` | displays, wire timing, faults |
//! | `cli` | one file per subcommand |
//! | `scenarios` | tests of the router and the buses on simulated chains, in virtual time |
//! | `fuzz` | what the fuzzer checks of each parser; in no normal build |
//!
//! Each imports only from those above it in this table, which `tests/layering.rs` checks.

mod api;
mod backup;
mod bridge;
mod bus;
mod cli;
mod config;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod home_assistant;
mod host;
mod log;
mod measure;
mod mqtt;
mod problems;
mod restore;
mod router;
#[cfg(test)]
mod scenarios;
mod schedule;
mod service;
mod setup;
mod sicp;
mod simulator;
mod site;
mod state_file;
mod text;
mod topics;
mod web;

pub use cli::main;

/// JSON of one of our own types, whose keys are all text and so cannot fail.
fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}
