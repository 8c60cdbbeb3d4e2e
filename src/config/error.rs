//! Errors that point at a file, a line and a key.

use std::fmt::Display;
use std::path::Path;

use toml::de::{DeTable, DeValue};

use super::Environment;
use super::reader::{Mistake, PathStep};

#[derive(Debug, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct ConfigError {
    place: String,
    cause: String,
}

impl ConfigError {
    pub fn new(place: impl Display, cause: impl Display) -> Self {
        Self { place: place.to_string(), cause: cause.to_string() }
    }

    /// Names the line but does not quote it: it may hold a password.
    pub(super) fn at(text: &str, path: &Path, offset: Option<usize>, cause: impl Display) -> Self {
        match offset {
            Some(offset) => {
                let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
                Self::new(format_args!("{}, line {line}", path.display()), cause)
            }
            None => Self::new(path.display(), cause),
        }
    }
}

impl Mistake {
    pub(super) fn locate(self, text: &str, path: &Path, environment: &Environment) -> ConfigError {
        let key: String = self.path.iter().map(PathStep::to_string).collect();
        let key = key.trim_start_matches('.');
        let cause = format!("{key}: {}", self.cause);
        match environment.origin_of(key) {
            Some(origin) => ConfigError::new(origin, cause),
            None => ConfigError::at(text, path, offset_of(&self.path, text), cause),
        }
    }
}

/// Where the key is written, or else the nearest table that should have held it.
fn offset_of(path: &[PathStep], text: &str) -> Option<usize> {
    let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
    let (mut value, mut offset) = (&root, None);
    for step in path {
        let child = match step {
            PathStep::Key(key) => value.get(key.as_str()),
            PathStep::Item(index) => value.get(*index),
        };
        let Some(child) = child else { break };
        (value, offset) = (child.get_ref(), Some(child.span().start));
    }
    offset
}
