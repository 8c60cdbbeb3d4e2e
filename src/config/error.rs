//! Errors that point at a file, a line and a key.

use std::fmt::Display;
use std::path::Path;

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
