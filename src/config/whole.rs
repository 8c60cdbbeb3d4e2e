//! A whole config: where it is found, and the order in which its tables are read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::reader::{Mistake, Table};
use super::source::TABLES;
use super::{
    BusConfig, BusId, Capability, ConfigError, DeviceId, DiscoveryFormat, DisplayConfig,
    Environment, GroupConfig, HttpConfig, Intervals, MqttConfig, PresetConfig, PresetId,
    ProblemLimits, ScheduleEntry, SeriesLibrary, buses, capabilities, displays, encoding, groups,
    home_assistant, http, mqtt, names, poll, presets, problems, schedule, source, state,
};
use crate::host::PACKAGED_CONFIG;

/// Where to look, in order, when no file is named.
const DEFAULT_PATHS: [&str; 2] = ["./sicp2mqtt.toml", PACKAGED_CONFIG];

#[derive(Debug)]
pub struct Config {
    pub mqtt: MqttConfig,
    /// Home Assistant's discovery prefix, unless discovery is off.
    pub discovery_prefix: Option<String>,
    pub discovery_format: DiscoveryFormat,
    pub poll: Intervals,
    pub problems: ProblemLimits,
    pub http: Option<HttpConfig>,
    /// None for a bridge that is to leave nothing behind.
    pub state_file: Option<PathBuf>,
    pub series: SeriesLibrary,
    pub buses: Vec<BusConfig>,
    pub displays: Vec<DisplayConfig>,
    pub groups: Vec<GroupConfig>,
    pub presets: Vec<PresetConfig>,
    pub schedule: Vec<ScheduleEntry>,
    /// The displays of each bus.
    chains: Vec<Vec<DeviceId>>,
}

impl Config {
    /// The file that is named, or else the first default one that exists.
    pub fn find(named: Option<PathBuf>) -> Result<PathBuf, ConfigError> {
        let default = || DEFAULT_PATHS.into_iter().map(PathBuf::from).find(|path| path.exists());
        named.or_else(default).ok_or_else(|| {
            let cause = "no such file; name one with --config, or make one in a browser with \
                         `sicp2mqtt setup`, or with `sicp2mqtt scan PORT --output sicp2mqtt.toml`";
            ConfigError::new(DEFAULT_PATHS.join(" or "), cause)
        })
    }

    pub fn load(path: &Path, environment: &Environment) -> Result<Self, ConfigError> {
        let text =
            encoding::read_text(path).map_err(|cause| ConfigError::new(path.display(), cause))?;
        Self::parse(&text, path, environment)
    }

    /// `path` names the text in errors, and relative file names start from its folder.
    pub fn parse(text: &str, path: &Path, environment: &Environment) -> Result<Self, ConfigError> {
        source::parse(text, path, environment, |values| Self::read(values, path, environment))
    }

    fn read(
        values: config::Value,
        path: &Path,
        environment: &Environment,
    ) -> Result<Self, Mistake> {
        let folder = path.parent().unwrap_or(Path::new(""));
        let root = Table::root(values, TABLES)?;
        let (discovery_prefix, discovery_format) = home_assistant::read(&root)?;
        let poll = poll::read(&root)?;
        let mqtt = mqtt::read(&root, folder)?;
        let problems = problems::read(&root)?;
        let http = http::read(&root, folder)?;
        let state_file = state::read(&root, path, environment.state_directory.as_deref())?;
        let series = SeriesLibrary::read(&root)?;
        let buses = buses::read(&root)?;
        let mut topics = names::TopicClaims::default();
        let displays = displays::read(&root, &series, &buses, &mut topics)?;
        let groups = groups::read(&root, &displays, &mut topics)?;
        let presets = presets::read(&root, &buses, &displays, &groups)?;
        let schedule = schedule::read(&root, &presets::PresetNames::of(&presets))?;
        let chains = displays::by_bus(&buses, &displays);
        Ok(Self {
            mqtt,
            discovery_prefix,
            discovery_format,
            poll,
            problems,
            http,
            state_file: Some(state_file),
            series,
            buses,
            displays,
            groups,
            presets,
            schedule,
            chains,
        })
    }

    /// The displays that a command for the device goes to.
    pub fn members(&self, device: DeviceId) -> Vec<DeviceId> {
        groups::members_of(device, &self.displays, &self.groups)
    }

    /// None for a display.
    pub fn group(&self, device: DeviceId) -> Option<&GroupConfig> {
        self.groups.get(device.0.checked_sub(self.displays.len())?)
    }

    /// For each display and then each group, its capabilities in the order of the catalogue.
    pub fn capabilities(&self) -> Vec<Arc<[Capability]>> {
        capabilities::of_all(&self.buses, &self.displays, &self.groups)
    }

    /// Finds a preset by its name or its slug.
    pub fn preset_named(&self, name: &str) -> Result<PresetId, String> {
        presets::PresetNames::of(&self.presets).find(name)
    }

    pub fn bus_ids(&self) -> impl Iterator<Item = BusId> + use<> {
        (0..self.buses.len()).map(BusId)
    }

    pub fn displays_on(
        &self,
        BusId(bus): BusId,
    ) -> impl Iterator<Item = (DeviceId, &DisplayConfig)> {
        self.chains[bus].iter().map(|&display| (display, &self.displays[display]))
    }
}
