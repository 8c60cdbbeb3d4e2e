//! `sicp2mqtt run`

use std::path::PathBuf;
use std::sync::Arc;

use super::config_file::ConfigFile;
use crate::config::{ConfigStore, Environment};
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

pub async fn run(args: Args) -> anyhow::Result<()> {
    bridge(args.file.path()?, Environment::of_process()).await
}

/// Runs the bridge on a config file, until it is stopped.
pub async fn bridge(path: PathBuf, environment: Environment) -> anyhow::Result<()> {
    let store = Arc::new(ConfigStore::file(path, environment));
    let file = store.clone();
    let load: Loader = Arc::new(move || file.load());
    let config = load()?;
    tracing::info!(
        displays = config.displays.len(),
        buses = config.buses.len(),
        "sicp2mqtt {} is starting",
        env!("CARGO_PKG_VERSION")
    );
    Ok(service::run(config, load, Some(store), |_| ()).await?)
}
