//! The `--config` flag.

use std::path::PathBuf;
use std::sync::Arc;

use super::usage::Usage;
use crate::config::{Config, ConfigError, Environment, MqttConfig, SeriesLibrary};
use crate::sicp::Series;

#[derive(clap::Args)]
pub struct ConfigFile {
    /// The config [default: ./sicp2mqtt.toml, then /etc/sicp2mqtt/sicp2mqtt.toml]
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl ConfigFile {
    pub fn or(self, other: Option<PathBuf>) -> Self {
        Self { config: self.config.or(other) }
    }

    pub fn path(self) -> Result<PathBuf, ConfigError> {
        Config::find(self.config)
    }

    pub fn load(self) -> Result<Config, ConfigError> {
        Config::load(&self.path()?, &Environment::of_process())
    }

    /// The built-in series, and those of the config if there is one.
    pub fn load_series(self) -> Result<SeriesLibrary, ConfigError> {
        self.path().map_or(Ok(SeriesLibrary::default()), |path| SeriesLibrary::load(&path))
    }

    /// A built-in one is found whatever state the config is in.
    pub fn find_series(self, name: &str) -> anyhow::Result<Arc<Series>> {
        match SeriesLibrary::built_in(name) {
            Some(series) => Ok(series),
            None => Ok(self.load_series()?.find(name).map_err(Usage)?),
        }
    }

    /// For a command that would otherwise ignore the flag.
    pub fn refuse_without_bus(&self) -> Result<(), Usage> {
        let refusal = || Usage("--config finds the running bridge, so it goes with --bus".into());
        self.config.is_none().then_some(()).ok_or_else(refusal)
    }

    /// Only the way to the broker, whatever state the rest is in.
    pub fn load_broker(self) -> Result<MqttConfig, ConfigError> {
        MqttConfig::load(&self.path()?, &Environment::of_process())
    }
}
