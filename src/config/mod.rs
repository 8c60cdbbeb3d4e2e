//! The file and the environment in, validated settings out.

mod broker_only;
mod buses;
mod capabilities;
mod displays;
mod editing;
mod encoding;
mod error;
mod groups;
mod home_assistant;
mod http;
mod ids;
mod mqtt;
mod name_index;
mod names;
mod presets;
mod problems;
mod reader;
mod schedule;
mod source;
mod timing;
mod tls;

#[cfg(test)]
mod tests;

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub use buses::{BusConfig, Port};
pub use capabilities::Capability;
pub use displays::DisplayConfig;
pub use editing::{Additions, EditError, Editor, Listed, first_config};
pub use error::ConfigError;
pub use groups::GroupConfig;
pub use home_assistant::DiscoveryFormat;
pub use http::HttpConfig;
pub use ids::{BusId, DeviceId};
pub use mqtt::{MqttConfig, MqttVersion};
pub use name_index::NameIndex;
pub use names::{slug, topic_prefix};
pub use presets::{PresetConfig, PresetId, PresetValue};
pub use problems::{ProblemKind, ProblemLimits};
use reader::{Mistake, Table};
pub use schedule::ScheduleEntry;
pub use source::{Environment, read_text_up_to};
pub use timing::Timing;
pub use tls::explain_tls_failure;

use crate::sicp::Pace;

/// Where to look, in order, when no file is named.
const DEFAULT_PATHS: [&str; 2] = ["./sicp2mqtt.toml", "/etc/sicp2mqtt/sicp2mqtt.toml"];

const TABLES: &[&str] = &[
    "mqtt",
    "home_assistant",
    "poll",
    "problems",
    "http",
    "bus",
    "display",
    "group",
    "preset",
    "schedule",
];
const POLL_KEYS: &[&str] = &["status", "sensors", "settings"];

/// The tables that the environment may override.
const PLAIN_TABLES: [(&str, &[&str]); 5] = [
    ("mqtt", mqtt::KEYS),
    ("home_assistant", home_assistant::KEYS),
    ("poll", POLL_KEYS),
    ("problems", problems::KEYS),
    ("http", http::KEYS),
];

#[derive(Debug)]
pub struct Config {
    pub mqtt: MqttConfig,
    /// Home Assistant's discovery prefix, unless discovery is off.
    pub discovery_prefix: Option<String>,
    pub discovery_format: DiscoveryFormat,
    pub poll: Intervals,
    pub problems: ProblemLimits,
    pub http: Option<HttpConfig>,
    pub buses: Vec<BusConfig>,
    pub displays: Vec<DisplayConfig>,
    pub groups: Vec<GroupConfig>,
    pub presets: Vec<PresetConfig>,
    pub schedule: Vec<ScheduleEntry>,
}

#[derive(Clone, Copy, Debug)]
pub struct Intervals {
    pub status: Duration,
    pub sensors: Duration,
    pub settings: Duration,
}

impl Intervals {
    pub fn of(&self, pace: Pace) -> Duration {
        match pace {
            Pace::Power | Pace::Status => self.status,
            Pace::Sensors => self.sensors,
            Pace::Settings => self.settings,
        }
    }
}

/// A password, token or key. It cannot be printed by accident.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret(String);

impl Secret {
    pub fn reveal(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<secret>")
    }
}

impl Config {
    /// The file that is named, or else the first default one that exists.
    pub fn find(named: Option<PathBuf>) -> Result<PathBuf, ConfigError> {
        let default = || DEFAULT_PATHS.into_iter().map(PathBuf::from).find(|path| path.exists());
        named.or_else(default).ok_or_else(|| {
            let cause = "no such file; name one with --config, or make one with \
                         `sicp2mqtt scan PORT --output sicp2mqtt.toml`";
            ConfigError::new(DEFAULT_PATHS.join(" or "), cause)
        })
    }

    pub fn load(path: &Path, environment: &Environment) -> Result<Self, ConfigError> {
        let text =
            source::read_text(path).map_err(|cause| ConfigError::new(path.display(), cause))?;
        Self::parse(&text, path, environment)
    }

    /// `path` names the text in errors, and relative file names start from its folder.
    pub fn parse(text: &str, path: &Path, environment: &Environment) -> Result<Self, ConfigError> {
        let text = source::quote_digits(text);
        let values = source::layer(&text, path, environment)?;
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::read(values, folder).map_err(|mistake| mistake.locate(&text, path, environment))
    }

    fn read(values: config::Value, folder: &Path) -> Result<Self, Mistake> {
        let root = Table::root(values, TABLES)?;

        let (discovery_prefix, discovery_format) = home_assistant::read(&root)?;

        let poll = root.table("poll", POLL_KEYS)?;
        let poll = Intervals {
            status: poll.interval("status")?.unwrap_or(Duration::from_secs(5)),
            sensors: poll.interval("sensors")?.unwrap_or(Duration::from_secs(30)),
            settings: poll.interval("settings")?.unwrap_or(Duration::from_secs(600)),
        };

        let mqtt = mqtt::read(&root, folder)?;
        let problems = problems::read(&root)?;
        let http = http::read(&root, folder)?;
        let buses = buses::read(&root)?;
        let mut topics = names::TopicClaims::default();
        let displays = displays::read(&root, &buses, &mut topics)?;
        let groups = groups::read(&root, &displays, &mut topics)?;
        let mut config = Self {
            mqtt,
            discovery_prefix,
            discovery_format,
            poll,
            problems,
            http,
            buses,
            displays,
            groups,
            presets: Vec::new(),
            schedule: Vec::new(),
        };
        config.presets = presets::read(&root, &config)?;
        config.schedule = schedule::read(&root, &config)?;
        Ok(config)
    }

    /// The displays that a command for the device goes to.
    pub fn members(&self, device: DeviceId) -> Vec<DeviceId> {
        match device.0.checked_sub(self.displays.len()) {
            None => vec![device],
            Some(group) => self.groups[group].members.clone(),
        }
    }

    pub fn bus_ids(&self) -> impl Iterator<Item = BusId> + use<> {
        (0..self.buses.len()).map(BusId)
    }

    pub fn displays_on(&self, bus: BusId) -> impl Iterator<Item = (DeviceId, &DisplayConfig)> {
        (0..).map(DeviceId).zip(&self.displays).filter(move |(_, display)| display.bus == bus)
    }
}
