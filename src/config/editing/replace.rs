//! Replaces a file in one step, with one that the same people can read and write.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use xattr::FileExt;

const MOST_LINKS: usize = 40;

/// With an access list, a mode's group bits mean something else. So the two are copied together.
const ACCESS_LIST: &str = "system.posix_acl_access";

/// An empty file beside its target. It is removed if it is dropped before [`Self::commit`].
pub struct Replacement {
    file: NamedTempFile,
    target: PathBuf,
    /// Locked, so that two of our processes take turns.
    folder: File,
}

impl Replacement {
    /// If `path` is a link, the link stays and the file behind it is replaced.
    pub fn prepare(path: &Path) -> io::Result<Self> {
        Self::beside(path, 0o666)
    }

    /// For a file that does not exist, and that only its owner may read: this user and group, or we.
    pub fn for_a_new_secret(path: &Path, owner: Option<(u32, u32)>) -> io::Result<Self> {
        let new = Self::beside(path, 0o600)?;
        if new.target.exists() {
            return Err(io::Error::other("a file of that name has appeared meanwhile"));
        }
        let (user, group) = owner.unzip();
        fchown(new.file.as_file(), user, group)?;
        Ok(new)
    }

    /// `new_mode` is for a target that does not exist yet.
    fn beside(path: &Path, new_mode: u32) -> io::Result<Self> {
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let target = behind_links(&std::path::absolute(path)?)?;
        let folder_path = target.parent().unwrap_or(&target);
        let in_folder = |error: io::Error| {
            let cause =
                format!("no file can be made in {}: {}", folder_path.display(), error.kind());
            io::Error::new(error.kind(), cause)
        };
        let folder = File::open(folder_path).map_err(in_folder)?;
        // Some network file systems have no locks. The replacement is whole without one.
        folder.lock().ok();

        // A rename would get past a file that is read-only, so ask as a writer would.
        let old = match File::options().write(true).open(&target) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            opened => Some(opened?),
        };
        // No rename can replace a mount point, and writing in place could leave half a file.
        if old.as_ref().is_some_and(|old| mount_of(old) != mount_of(&folder)) {
            return Err(io::Error::other(
                "it is mounted alone, so it cannot be replaced; mount its folder instead",
            ));
        }
        let mode = Permissions::from_mode(if old.is_some() { 0o600 } else { new_mode });
        let file = tempfile::Builder::new()
            .prefix(".sicp2mqtt")
            .permissions(mode)
            .tempfile_in(folder_path);
        let file = file.map_err(in_folder)?;
        if let Some(old) = old {
            copy_access(&old, file.as_file())?;
        }
        Ok(Self { file, target, folder })
    }

    pub fn write(&self, bytes: &[u8]) -> io::Result<()> {
        self.file.as_file().write_all(bytes)?;
        self.file.as_file().sync_all()
    }

    /// A written replacement for `TARGET.previous`, which is as private as the target.
    pub fn previous(&self, bytes: &[u8]) -> io::Result<Self> {
        let folder_path = self.target.parent().unwrap_or(&self.target);
        let file = tempfile::Builder::new().prefix(".sicp2mqtt").tempfile_in(folder_path)?;
        copy_access(self.file.as_file(), file.as_file())?;
        let target = self.target.with_added_extension("previous");
        let previous = Self { file, target, folder: self.folder.try_clone()? };
        previous.write(bytes).map(|()| previous)
    }

    pub fn commit(self) -> io::Result<()> {
        self.file.persist(&self.target)?;
        // The file is in place whether or not this file system can sync a folder.
        self.folder.sync_all().ok();
        Ok(())
    }
}

/// Linux's ID of the mount. The device's number would not tell a bind mount from what is around it.
fn mount_of(file: &File) -> Option<String> {
    let facts = fs::read_to_string(format!("/proc/self/fdinfo/{}", file.as_raw_fd())).ok()?;
    facts.lines().find_map(|line| line.strip_prefix("mnt_id:")).map(String::from)
}

/// Unlike `canonicalize`, this follows a link to a file that is yet to be made.
fn behind_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(next);
    }
    Err(io::Error::other("its links go round in a circle"))
}

fn copy_access(old: &File, new: &File) -> io::Result<()> {
    let (wanted, made) = (old.metadata()?, new.metadata()?);
    if (wanted.uid(), wanted.gid()) != (made.uid(), made.gid()) {
        fchown(new, Some(wanted.uid()), Some(wanted.gid())).map_err(|error| {
            io::Error::new(
                error.kind(),
                "its owner or group would change; use sudo, or make it this user's own",
            )
        })?;
    }
    // The folder may have handed one down.
    if new.get_xattr(ACCESS_LIST).is_ok_and(|list| list.is_some()) {
        new.remove_xattr(ACCESS_LIST)?;
    }
    for name in old.list_xattr().into_iter().flatten() {
        let copied =
            old.get_xattr(&name).and_then(|v| new.set_xattr(&name, &v.unwrap_or_default()));
        // Others, such as a security label, may be the system's alone to set.
        if name == ACCESS_LIST {
            copied?;
        }
    }
    new.set_permissions(wanted.permissions())
}
