//! `scan --output`

use std::io::{self, Write};
use std::path::Path;

use crate::config::{Additions, EditError, Editor};

pub fn save(editor: &Editor, path: &Path, additions: &Additions) -> anyhow::Result<()> {
    let (path, walls) = (path.display(), additions.wall_count());
    match editor.save(additions) {
        Ok(0) if walls > 0 => {}
        Ok(0) => writeln!(io::stderr(), "Nothing to add: {path} is unchanged.")?,
        Ok(count) => writeln!(io::stderr(), "Displays added to {path}: {count}")?,
        Err(error) => {
            // A closed stdout must not hide the error.
            writeln!(io::stderr(), "{path} is unchanged. These are the lines to add:").ok();
            write!(io::stdout(), "{additions}").ok();
            return Err(edit_error(error));
        }
    }
    if walls > 0 {
        writeln!(io::stderr(), "Walls added to {path}: {walls}")?;
    }
    Ok(())
}

/// A mistake in the config has an exit status of its own.
pub fn edit_error(error: EditError) -> anyhow::Error {
    match error {
        EditError::Invalid(mistake) => mistake.into(),
        unwritable => unwritable.into(),
    }
}
