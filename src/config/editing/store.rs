//! The config file of a running bridge: read again at each reload, and changed from the page.

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::replace::Replacement;
use super::{Change, EditError, Refusal, apply_changes};
use crate::config::encoding::SavedText;
use crate::config::{Config, ConfigError, Environment, Port};

/// Every method waits for the disk.
pub struct ConfigStore {
    path: PathBuf,
    environment: Environment,
    /// With a key of its own, so that a revision is no help in guessing the file's passwords.
    hasher: RandomState,
    last_change: Mutex<Option<LastChange>>,
}

struct LastChange {
    before: SavedText,
    revision_after: String,
}

/// How the file stands.
pub struct Standing {
    /// Changes whenever the file does.
    pub revision: String,
    pub config: Result<Config, ConfigError>,
    /// Why it cannot be changed, if it cannot.
    pub unwritable: Option<String>,
    pub can_undo: bool,
}

impl ConfigStore {
    pub fn file(path: PathBuf, environment: Environment) -> Self {
        Self { path, environment, hasher: RandomState::new(), last_change: Mutex::default() }
    }

    pub fn load(&self) -> Result<Config, ConfigError> {
        Config::load(&self.path, &self.environment)
    }

    pub fn standing(&self) -> Standing {
        let last_change = self.last_change();
        let saved = self.read();
        let revision = saved.as_ref().map(|saved| self.revision(saved)).unwrap_or_default();
        Standing {
            config: saved.and_then(|saved| self.parse(&saved)),
            unwritable: self.replacement().err().map(|error| error.to_string()),
            can_undo: last_change.as_ref().is_some_and(|last| last.revision_after == revision),
            revision,
        }
    }

    /// Changes the file, if it is still at that revision. After an error it is untouched.
    pub fn change(&self, revision: &str, changes: &[Change]) -> Result<(), EditError> {
        let mut last_change = self.last_change();
        let before = self.read_at(revision)?;
        self.parse(&before).map_err(EditError::Invalid)?;
        check_ports(changes)?;
        let text = apply_changes(&before.plain(), changes)?;
        if text.trim_end() == before.plain().trim_end() {
            return Ok(());
        }
        let after = before.rewritten(&text).map_err(Refusal::new)?;
        self.replace(&before, &after)?;
        *last_change = Some(LastChange { before, revision_after: self.revision(&after) });
        Ok(())
    }

    /// Takes the last change back, if nothing else has changed the file since.
    pub fn undo(&self, revision: &str) -> Result<(), EditError> {
        let mut last_change = self.last_change();
        let present = self.read_at(revision)?;
        let last = last_change.as_ref().filter(|last| last.revision_after == revision);
        let last = last.ok_or(Refusal::new("there is no change of the page's to undo"))?;
        self.replace(&present, &last.before)?;
        *last_change = None;
        Ok(())
    }

    fn replace(&self, old: &SavedText, new: &SavedText) -> Result<(), EditError> {
        self.parse(new).map_err(|error| Refusal::new(format!("it would be invalid: {error}")))?;
        let unwritable = |error| EditError::unwritable(&self.path, error);
        let replacement = self.replacement()?;
        replacement.write(&new.bytes()).map_err(unwritable)?;
        let previous = replacement.previous(&old.bytes()).map_err(unwritable)?;
        // As late as can be, since a text editor takes no lock.
        self.read_at(&self.revision(old))?;
        previous.commit().and_then(|()| replacement.commit()).map_err(unwritable)
    }

    fn replacement(&self) -> Result<Replacement, EditError> {
        Replacement::prepare(&self.path).map_err(|error| EditError::unwritable(&self.path, error))
    }

    fn read(&self) -> Result<SavedText, ConfigError> {
        SavedText::read(&self.path).map_err(|cause| ConfigError::new(self.path.display(), cause))
    }

    fn read_at(&self, revision: &str) -> Result<SavedText, EditError> {
        let saved = self.read().map_err(EditError::Invalid)?;
        if self.revision(&saved) == revision { Ok(saved) } else { Err(EditError::Stale) }
    }

    fn parse(&self, saved: &SavedText) -> Result<Config, ConfigError> {
        Config::parse(&saved.plain(), &self.path, &self.environment)
    }

    fn revision(&self, saved: &SavedText) -> String {
        format!("{:016x}", self.hasher.hash_one(saved.bytes()))
    }

    fn last_change(&self) -> MutexGuard<'_, Option<LastChange>> {
        self.last_change.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The bridge writes to whatever a port names.
fn check_ports(changes: &[Change]) -> Result<(), Refusal> {
    for (place, change) in changes.iter().enumerate() {
        if let Change::AddBus(bus) = change {
            let checked = bus
                .port
                .parse()
                .map_err(String::from)
                .and_then(|port: Port| port.check_is_serial());
            checked.map_err(|cause| Refusal::of("port", cause).in_change(place))?;
        }
    }
    Ok(())
}
