//! What must hold for any file that is given as a backup.

use super::Backup;

/// What is read from a backup is all there again once it has been written and read back.
pub fn backups(bytes: &[u8]) {
    let Ok(backup) = Backup::parse(&String::from_utf8_lossy(bytes)) else { return };
    let again = Backup::parse(&backup.to_string()).unwrap();
    assert_eq!(again.displays, backup.displays);
    assert!(again.taken.duration_since(backup.taken).as_secs() == 0);
}
