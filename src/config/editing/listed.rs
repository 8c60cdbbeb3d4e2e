//! What a config has already, before anything is added.

use std::path::Path;

use crate::config::reader::{Mistake, Table};
use crate::config::source::{self, TABLES};
use crate::config::{
    BusConfig, Config, ConfigError, DisplayConfig, Environment, GroupConfig, Port, PresetConfig,
    ScheduleEntry, SeriesLibrary, buses, displays, groups, names, presets, schedule,
};

/// The lists of a config that may be unfinished.
///
/// The other tables are not judged, since they may rely on variables that only the service has.
#[derive(Debug, Default)]
pub struct Listed {
    pub(super) series: SeriesLibrary,
    pub(super) buses: Vec<BusConfig>,
    pub(super) displays: Vec<DisplayConfig>,
    pub(super) groups: Vec<GroupConfig>,
    pub(super) presets: Vec<PresetConfig>,
    pub(super) schedule: Vec<ScheduleEntry>,
}

impl Listed {
    pub fn of(config: &Config) -> Self {
        Self {
            series: config.series.clone(),
            buses: config.buses.clone(),
            displays: config.displays.clone(),
            groups: config.groups.clone(),
            presets: config.presets.clone(),
            schedule: config.schedule.clone(),
        }
    }

    pub fn parse(text: &str, path: &Path) -> Result<Self, ConfigError> {
        source::parse(text, path, &Environment::default(), Self::read)
    }

    /// The outer error is for a text that is not TOML.
    pub(super) fn judge(text: &str, path: &Path) -> Result<Result<Self, Mistake>, ConfigError> {
        source::parse(text, path, &Environment::default(), |values| Ok(Self::read(values)))
    }

    fn read(values: config::Value) -> Result<Self, Mistake> {
        let root = Table::root(values, TABLES)?;
        let (mut listed, mut topics) = (Self::default(), names::TopicClaims::default());
        listed.series = SeriesLibrary::read(&root)?;
        if root.lists("bus") || root.lists("display") {
            listed.buses = buses::read(&root)?;
        }
        if root.lists("display") {
            listed.displays = displays::read(&root, &listed.series, &listed.buses, &mut topics)?;
        }
        listed.groups = groups::read(&root, &listed.displays, &mut topics)?;
        listed.presets = presets::read(&root, &listed.buses, &listed.displays, &listed.groups)?;
        listed.schedule = schedule::read(&root, &presets::PresetNames::of(&listed.presets))?;
        Ok(listed)
    }

    pub fn bus_on(&self, port: &Port) -> Option<&BusConfig> {
        self.buses.iter().find(|bus| bus.port.is_same(port))
    }

    pub fn bus_named(&self, name: &str) -> Option<&BusConfig> {
        self.buses.iter().find(|bus| bus.name == name)
    }

    pub fn displays_on(&self, port: &Port) -> impl Iterator<Item = &DisplayConfig> {
        let bus = self.buses.iter().position(|bus| bus.port.is_same(port));
        self.displays.iter().filter(move |display| Some(display.bus.0) == bus)
    }
}
