//! The file of a running bridge.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;

use serde_json::{Value as Json, json};
use tempfile::TempDir;

use super::site::{HEADED, apply, read};
use crate::config::{ConfigStore, EditError, Environment};

fn store_with(bytes: impl AsRef<[u8]>) -> (TempDir, PathBuf, ConfigStore) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("site.toml");
    fs::write(&path, bytes).unwrap();
    (folder, path.clone(), ConfigStore::file(path, Environment::default()))
}

fn change(store: &ConfigStore, changes: &Json) -> Result<(), EditError> {
    store.change(&store.standing().revision, &read(changes)?)
}

fn area(area: &str) -> Json {
    json!({"change": "change_display", "display": "Left", "area": area})
}

#[test]
fn a_change_keeps_the_encoding_and_a_private_copy_and_can_be_undone_once() {
    let encode = |text: &str| -> Vec<u8> {
        let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let (folder, path, store) = store_with(encode(HEADED));
    fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
    assert!(!store.standing().can_undo);

    // The second changes nothing, and so is not the one that is undone.
    (0..2).for_each(|_| change(&store, &area("Süd")).unwrap());
    let previous = folder.path().join("site.toml.previous");
    assert_eq!(fs::read(&path).unwrap(), encode(&apply(HEADED, &area("Süd")).unwrap()));
    assert_eq!(fs::read(&previous).unwrap(), encode(HEADED));
    assert_eq!([&path, &previous].map(|file| file.metadata().unwrap().mode() & 0o777), [0o640; 2]);

    store.undo(&store.standing().revision).unwrap();
    assert_eq!(fs::read(&path).unwrap(), encode(HEADED));
    assert!(matches!(store.undo(&store.standing().revision), Err(EditError::Refused(_))));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn an_edit_by_hand_is_neither_overwritten_nor_undone() {
    let (_folder, path, store) = store_with(HEADED);
    change(&store, &area("Hall")).unwrap();
    let (seen, by_hand) = (store.standing().revision, format!("{HEADED}# mine"));
    fs::write(&path, &by_hand).unwrap();

    assert!(matches!(store.change(&seen, &read(&area("Bar")).unwrap()), Err(EditError::Stale)));
    assert!(matches!(store.undo(&seen), Err(EditError::Stale)));
    assert!(!store.standing().can_undo && store.undo(&store.standing().revision).is_err());
    assert_eq!(fs::read_to_string(&path).unwrap(), by_hand);
}

#[test]
fn a_file_that_the_bridge_could_not_start_on_is_never_written() {
    let (folder, path, store) = store_with(HEADED);
    let remove = |display| json!({"change": "remove_display", "display": display});
    let changes = json!([remove("Left"), remove("Right"), {"change": "remove_bus", "bus": "main"}]);
    assert!(change(&store, &changes).unwrap_err().to_string().contains("needs a display"));
    assert_eq!(fs::read_to_string(&path).unwrap(), HEADED);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_port_is_a_serial_device_or_a_serial_server() {
    let (folder, path, store) = store_with(HEADED);
    let add = |port: &str| change(&store, &json!({"change": "add_bus", "port": port}));
    let missing = folder.path().join("missing");
    for port in
        [path.to_str().unwrap(), missing.to_str().unwrap(), "/dev/null", "http://127.0.0.1:1"]
    {
        let Err(EditError::Refused(refusal)) = add(port) else { panic!("{port} is taken") };
        assert_eq!(refusal.field.unwrap(), "port");
    }
    let terminal = nix::pty::openpty(None, None).unwrap();
    add(nix::unistd::ttyname(&terminal.slave).unwrap().to_str().unwrap()).unwrap();
    add("tcp://127.0.0.1:4001").unwrap();
    assert_eq!(store.load().unwrap().buses.len(), 3);
}
