//! The state file on disk: one owner at a time, and whole at every moment.
//!
//! | beside `NAME` | is |
//! |---|---|
//! | `NAME.lock` | locked by the owner. It is not empty while `NAME` has missed a write |
//! | `NAME.new` | the next version, until it is whole |
//! | `NAME.kept-TIME` | one that the bridge could not use |

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde::Serialize;

/// Outlasts the goodbye of a bridge that has just been told to stop.
const LOCK_PATIENCE: Duration = Duration::from_secs(5);

/// Many times what 10,000 displays take.
const SIZE_LIMIT: u64 = 256 << 20;

#[derive(Debug)]
pub struct Owned {
    path: PathBuf,
    lock: File,
}

#[derive(Debug, thiserror::Error)]
pub enum ClaimError {
    #[error("another bridge is using it; give each its own `file` under [state]")]
    InUse,
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl Owned {
    /// If `path` is a link, the link stays and the file behind it is replaced.
    pub fn claim(path: &Path) -> Result<Self, ClaimError> {
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(io::Error::other("it is not a regular file").into());
        }
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        fs::create_dir_all(path.parent().unwrap_or(&path))?;
        let lock = File::options().append(true).create(true).open(beside(&path, "lock"))?;
        let deadline = Instant::now() + LOCK_PATIENCE;
        // Any other error means a file system without locks, which is no reason to go without.
        while let Err(TryLockError::WouldBlock) = lock.try_lock() {
            if Instant::now() >= deadline {
                return Err(ClaimError::InUse);
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        Ok(Self { path, lock })
    }

    /// Whether the last run knew more than it could write.
    pub fn has_missed_a_write(&self) -> bool {
        self.lock.metadata().is_ok_and(|metadata| metadata.len() > 0)
    }

    /// If this fails, the file is as it was.
    pub fn replace(&self, contents: &impl Serialize) -> io::Result<()> {
        let new = beside(&self.path, "new");
        let result = write_whole(&new, contents).and_then(|()| fs::rename(&new, &self.path));
        if result.is_err() {
            fs::remove_file(&new).ok();
        }
        if self.has_missed_a_write() != result.is_err() {
            // A length takes no block, so this works on a full disk too.
            self.lock.set_len(result.is_err().into()).ok();
        }
        // The file is in place whether or not this file system can sync a folder.
        File::open(self.path.parent().unwrap_or(&self.path))
            .and_then(|folder| folder.sync_all())
            .ok();
        result
    }

    /// Moves the file out of the way, and returns its new name.
    pub fn put_aside(&self) -> io::Result<PathBuf> {
        let time = Timestamp::now().strftime("%Y%m%dT%H%M%S%.3fZ");
        let kept = beside(&self.path, &format!("kept-{time}"));
        fs::rename(&self.path, &kept)?;
        Ok(kept)
    }
}

/// None if there is no file.
pub fn read(path: &Path) -> io::Result<Option<Vec<u8>>> {
    // Opening anything else, such as a pipe, might never end.
    if !path.is_file() {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(SIZE_LIMIT).read_to_end(&mut bytes)?;
    Ok(Some(bytes))
}

fn write_whole(path: &Path, contents: &impl Serialize) -> io::Result<()> {
    let mut file = BufWriter::with_capacity(64 << 10, File::create(path)?);
    serde_json::to_writer(&mut file, contents)?;
    file.into_inner()?.sync_all()
}

fn beside(path: &Path, ending: &str) -> PathBuf {
    path.with_added_extension(ending)
}
