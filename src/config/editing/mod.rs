//! Adds what a scan found to a config file, or makes the file.

mod additions;
mod merge;
mod replace;

#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

pub use additions::Additions;
pub use merge::first_config;
use replace::Replacement;

use super::encoding::SavedText;
use super::reader::{Mistake, Table};
use super::{BusConfig, ConfigError, DisplayConfig, Environment, GroupConfig, Port, TABLES};
use super::{buses, displays, groups, names, source};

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
    fn parse(saved: &SavedText, path: &Path) -> Result<Self, ConfigError> {
        let (text, environment) = (source::quote_digits(&saved.plain()), Environment::default());
        let values = source::layer(&text, path, &environment)?;
        Self::read(values).map_err(|mistake| mistake.locate(&text, path, &environment))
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
        self.displays.iter().filter(|display| self.buses[display.bus].port.is_same(port))
    }

    pub fn no_additions(&self) -> Additions {
        Additions::to(&self.buses, &self.displays, &self.groups)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum EditError {
    #[error(transparent)]
    Invalid(ConfigError),
    #[error("cannot write {}: {cause}", path.display())]
    Unwritable { path: PathBuf, cause: String },
}

/// A config file that may not exist yet.
pub struct Editor {
    path: PathBuf,
}

impl Editor {
    /// Reads the file and makes sure that it could be replaced, so that no scan is wasted on it.
    pub fn open(path: &Path) -> Result<(Self, Listed), EditError> {
        let editor = Self { path: path.into() };
        let _unused = editor.replacement()?;
        let (_, listed) = editor.read()?;
        Ok((editor, listed))
    }

    /// Adds to the file as it is by now, and returns how many displays that were. After an error,
    /// or with nothing to add, the file is untouched.
    pub fn save(&self, additions: &Additions) -> Result<usize, EditError> {
        let replacement = self.replacement()?;
        let (saved, listed) = self.read()?;
        let additions = additions.carried_to(listed.no_additions());
        let count = additions.names().count();
        if count > 0 {
            let text =
                merge::merge(&saved, &additions).map_err(|e| self.unwritable(e.message()))?;
            let bytes = saved.encode(&text);
            let result = SavedText::decode(&bytes).map_err(|cause| self.unwritable(cause))?;
            Listed::parse(&result, &self.path).map_err(|error| {
                self.unwritable(format!("the result would be invalid: {error}"))
            })?;
            replacement.commit(&bytes).map_err(|error| self.unwritable(error))?;
        }
        Ok(count)
    }

    fn read(&self) -> Result<(SavedText, Listed), EditError> {
        let saved = match self.path.try_exists() {
            Ok(false) => SavedText::empty(),
            _ => SavedText::read(&self.path).map_err(|cause| {
                EditError::Invalid(ConfigError::new(self.path.display(), cause))
            })?,
        };
        let listed = Listed::parse(&saved, &self.path).map_err(EditError::Invalid)?;
        Ok((saved, listed))
    }

    fn replacement(&self) -> Result<Replacement, EditError> {
        Replacement::prepare(&self.path).map_err(|error| self.unwritable(error))
    }

    fn unwritable(&self, cause: impl ToString) -> EditError {
        EditError::Unwritable { path: self.path.clone(), cause: cause.to_string() }
    }
}
