//! `[state]`

use std::path::{Path, PathBuf};

use super::reader::{Mistake, Table};

pub const KEYS: &[&str] = &["file"];

/// Where the state file is. `directory` is the one that a service manager has set aside for it.
pub fn read(root: &Table, config: &Path, directory: Option<&Path>) -> Result<PathBuf, Mistake> {
    let table = root.table("state", KEYS)?;
    let Some(name) = table.get::<String>("file")? else {
        return Ok(match directory {
            Some(directory) => directory.join("sicp2mqtt.state.json"),
            None => config.with_extension("state.json"),
        });
    };
    if name.trim().is_empty() || name.ends_with('/') {
        return Err(table.mistake("file", "expected the name of a file"));
    }
    let file = config.parent().unwrap_or(Path::new("")).join(name);
    if file.canonicalize().is_ok_and(|file| config.canonicalize().is_ok_and(|own| own == file)) {
        return Err(table.mistake("file", "this is the config itself; name a file of its own"));
    }
    Ok(file)
}
