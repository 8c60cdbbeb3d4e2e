//! Reads a config file, adds to it, checks the result and saves it.

use std::path::{Path, PathBuf};

use super::replace::Replacement;
use super::{Additions, Listed, Refusal, merge};
use crate::config::ConfigError;
use crate::config::encoding::SavedText;

#[derive(Debug, thiserror::Error)]
pub enum EditError {
    #[error(transparent)]
    Invalid(ConfigError),
    #[error("cannot write {}: {cause}", path.display())]
    Unwritable { path: PathBuf, cause: String },
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("the config has changed since the page read it")]
    Stale,
}

impl EditError {
    pub(super) fn unwritable(path: &Path, cause: impl ToString) -> Self {
        Self::Unwritable { path: path.into(), cause: cause.to_string() }
    }
}

/// A config file that may not exist yet.
pub struct Editor {
    path: PathBuf,
}

impl Editor {
    pub(in crate::config) fn at(path: &Path) -> Self {
        Self { path: path.into() }
    }

    /// Reads the file and makes sure that it could be replaced, so that no scan is wasted on it.
    pub fn open(path: &Path) -> Result<(Self, Listed), EditError> {
        let editor = Self::at(path);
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
        if count + additions.wall_count() > 0 {
            let bytes = self.extend(&saved, &additions)?;
            let written = replacement.write(&bytes).and_then(|()| replacement.commit());
            written.map_err(|error| self.unwritable(error))?;
        }
        Ok(count)
    }

    /// The bytes of the file with the additions, once they are known to be valid.
    pub(in crate::config) fn extend(
        &self,
        saved: &SavedText,
        additions: &Additions,
    ) -> Result<Vec<u8>, EditError> {
        let text = merge::merge(&saved.plain(), additions)
            .map_err(|why| self.unwritable(format!("the result would be invalid: {why}")))?;
        Ok(saved.rewritten(&text).map_err(|cause| self.unwritable(cause))?.bytes())
    }

    pub(in crate::config) fn list(&self, saved: &SavedText) -> Result<Listed, EditError> {
        Listed::parse(&saved.plain(), &self.path).map_err(EditError::Invalid)
    }

    fn read(&self) -> Result<(SavedText, Listed), EditError> {
        let saved = match self.path.try_exists() {
            Ok(false) => SavedText::empty(),
            _ => SavedText::read(&self.path).map_err(|cause| {
                EditError::Invalid(ConfigError::new(self.path.display(), cause))
            })?,
        };
        let listed = self.list(&saved)?;
        Ok((saved, listed))
    }

    fn replacement(&self) -> Result<Replacement, EditError> {
        Replacement::prepare(&self.path).map_err(|error| self.unwritable(error))
    }

    fn unwritable(&self, cause: impl ToString) -> EditError {
        EditError::unwritable(&self.path, cause)
    }
}
