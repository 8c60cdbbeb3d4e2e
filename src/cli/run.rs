//! `sicp2mqtt run`

use std::path::PathBuf;
use std::sync::Arc;

use super::Usage;
use crate::config::{Config, ConfigError, Environment, MqttConfig};
use crate::service::{self, Loader};

/// Run the bridge
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  SICP2MQTT_MQTT__PASSWORD=secret sicp2mqtt run --config lobby.toml"
)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
}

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

    pub fn load(self) -> Result<Config, ConfigError> {
        Config::load(&Config::find(self.config)?, &Environment::of_process())
    }

    /// For a command that would otherwise ignore the flag.
    pub(super) fn refuse_without_bus(&self) -> Result<(), Usage> {
        let refusal = || Usage("--config finds the running bridge, so it goes with --bus".into());
        self.config.is_none().then_some(()).ok_or_else(refusal)
    }

    /// Only the way to the broker, whatever state the rest is in.
    pub fn load_broker(self) -> Result<MqttConfig, ConfigError> {
        MqttConfig::load(&Config::find(self.config)?, &Environment::of_process())
    }
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (path, environment) = (Config::find(args.file.config)?, Environment::of_process());
    let load: Loader = Arc::new(move || Config::load(&path, &environment));
    let config = load()?;
    tracing::info!(
        displays = config.displays.len(),
        buses = config.buses.len(),
        "sicp2mqtt {} is starting",
        env!("CARGO_PKG_VERSION")
    );
    Ok(service::run(config, load, |_| ()).await?)
}
