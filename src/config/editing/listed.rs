//! What a config has already, before anything is added.

use std::path::Path;

use super::Additions;
use crate::config::encoding::SavedText;
use crate::config::reader::{Mistake, Table};
use crate::config::source::{self, TABLES};
use crate::config::{
    BusConfig, ConfigError, DisplayConfig, Environment, GroupConfig, Port, buses, displays, groups,
    names,
};

/// The buses, displays and groups of a config that may be unfinished.
///
/// The other tables are not judged, since they may rely on variables that only the service has.
#[derive(Debug, Default)]
pub struct Listed {
    buses: Vec<BusConfig>,
    displays: Vec<DisplayConfig>,
    groups: Vec<GroupConfig>,
}

impl Listed {
    pub(super) fn parse(saved: &SavedText, path: &Path) -> Result<Self, ConfigError> {
        let (text, environment) = (source::quote_digits(&saved.plain()), Environment::default());
        let values = source::layer(&text, path, &environment)?;
        Self::read(values).map_err(|mistake| source::locate(mistake, &text, path, &environment))
    }

    fn read(values: config::Value) -> Result<Self, Mistake> {
        let root = Table::root(values, TABLES)?;
        let (mut listed, mut topics) = (Self::default(), names::TopicClaims::default());
        if root.lists("bus") || root.lists("display") {
            listed.buses = buses::read(&root)?;
        }
        if root.lists("display") {
            listed.displays = displays::read(&root, &listed.buses, &mut topics)?;
        }
        listed.groups = groups::read(&root, &listed.displays, &mut topics)?;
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

    pub fn no_additions(&self) -> Additions {
        Additions::to(&self.buses, &self.displays, &self.groups)
    }
}
