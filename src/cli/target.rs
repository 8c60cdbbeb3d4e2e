//! The two ways to say which display `get` and `set` mean: by name, or by port, ID and series.

use std::time::Duration;

use super::config_file::ConfigFile;
use super::direct::{self, DisplayOnPort, Line, Speed};
use super::usage::Usage;
use crate::sicp::{SetId, USUAL_BAUD};

const ON_A_PORT: &str = "On a port, with no bridge running";

#[derive(clap::Args)]
pub struct TargetArgs {
    /// A display or group of the running bridge. With --id, a serial device or tcp://host:port
    #[arg(value_name = "NAME|PORT", value_hint = clap::ValueHint::FilePath)]
    name: String,
    #[command(flatten)]
    file: ConfigFile,
    /// The display's set ID, 1 to 100
    #[arg(long, value_name = "N", requires = "series", help_heading = ON_A_PORT)]
    id: Option<SetId>,
    /// One that `sicp2mqtt series` lists: built in, or described in the config
    #[arg(long, requires = "id", help_heading = ON_A_PORT)]
    series: Option<String>,
    /// The speed of the chain
    #[arg(long, default_value_t = USUAL_BAUD, value_parser = direct::baud(), requires = "id", help_heading = ON_A_PORT)]
    baud: u32,
    /// How long to wait for a reply
    #[arg(long, default_value = "500ms", value_parser = direct::timeout, requires = "id", help_heading = ON_A_PORT)]
    timeout: Duration,
}

pub enum Target {
    Bridge(ConfigFile, String),
    Port(Line, DisplayOnPort),
}

impl TargetArgs {
    pub fn resolve(self) -> anyhow::Result<Target> {
        let Self { name, file, id, series, baud, timeout } = self;
        match id.zip(series) {
            Some((id, series)) => {
                let line = Line { port: direct::port(&name)?, speed: Speed { baud }, timeout };
                Ok(Target::Port(line, DisplayOnPort { id, series: file.find_series(&series)? }))
            }
            None if name.starts_with('/') || name.starts_with("tcp://") => {
                Err(Usage(format!("a port such as {name} needs --id and --series")).into())
            }
            None => Ok(Target::Bridge(file, name)),
        }
    }
}
