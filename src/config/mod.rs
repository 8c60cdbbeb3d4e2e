//! The file and the environment in, validated settings out.

mod broker_only;
mod buses;
mod capabilities;
mod days;
mod displays;
mod editing;
mod encoding;
mod environment;
mod error;
mod groups;
mod home_assistant;
mod http;
mod ids;
mod mqtt;
mod name_index;
mod names;
mod poll;
mod presets;
mod problems;
mod reader;
mod schedule;
mod secret;
mod serial_device;
mod series;
mod source;
mod state;
mod timing;
mod tls;
mod whole;

#[cfg(any(test, fuzzing))]
pub mod fuzz;
#[cfg(test)]
mod tests;

pub use buses::{BusConfig, Port};
pub use capabilities::Capability;
pub use days::Direction;
pub use displays::DisplayConfig;
pub use editing::{
    Additions, BrokerKeys, Change, ConfigStore, EditError, Editor, FirstFile, GroupChange, Listed,
    Member, NewBus, NewDisplay, Refusal, apply_changes, first_config,
};
pub use encoding::read_text_up_to;
pub use environment::Environment;
pub use error::ConfigError;
pub use groups::{Grid, GroupConfig};
pub use home_assistant::DiscoveryFormat;
pub use http::HttpConfig;
pub use ids::{BusId, DeviceId};
pub use mqtt::{MqttConfig, MqttVersion};
pub use name_index::NameIndex;
pub use names::{free_bus_name, slug, topic_prefix};
pub use poll::Intervals;
pub use presets::{PresetConfig, PresetId, PresetValue};
pub use problems::{ProblemKind, ProblemLimits};
pub use schedule::ScheduleEntry;
pub use secret::Secret;
#[cfg(test)]
pub use series::FICTIONAL;
pub use series::{SeriesLibrary, as_table, clue, heir_without_reads};
pub use timing::Timing;
pub use tls::explain_tls_failure;
pub use whole::Config;
