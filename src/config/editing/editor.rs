//! Reads a config file, adds to it, checks the result and saves it.

use std::path::{Path, PathBuf};

use super::replace::Replacement;
use super::{Additions, Listed, merge};
use crate::config::ConfigError;
use crate::config::encoding::SavedText;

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
