//! A bridge between GPO Display's screens, which speak SICP over RS-232, and MQTT.
//!
//! The interface is the command line and the topics, so the library exports only [`main`].
//!
//! | module | job |
//! |---|---|
//! | `sicp` | frames, values, the property catalogue, one table per series |
//! | `config` | the file and the environment in, validated settings out |
//! | `net` | name lookup and TCP connections |
//! | `host_clock` | the time zone, and whether the clock can be trusted |
//! | `topics` | the name of every topic |
//! | `backup` | the stored format of settings, and the order to write them in |
//! | `bus` | one task per chain: the link, and a scheduler that is handed the time |
//! | `schedule` | which presets are due, and what `catch_up` owes; it is handed the time |
//! | `bridge` | what is known of each display and group; commands down, changes up |
//! | `home_assistant` | the catalogue in, discovery messages out |
//! | `mqtt` | the connection to the broker |
//! | `web` | status page, health, metrics |
//! | `service` | starts, reloads and stops all of the above |
//! | `simulator` | displays, wire timing, faults |
//! | `cli` | one file per subcommand |
//!
//! Each imports only from those above it in this table.

mod backup;
mod bridge;
mod bus;
mod cli;
mod config;
mod home_assistant;
mod host_clock;
mod mqtt;
mod net;
mod schedule;
mod service;
mod sicp;
mod simulator;
mod topics;
mod web;

pub use cli::main;

/// JSON of one of our own types, whose keys are all text and so cannot fail.
fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}
