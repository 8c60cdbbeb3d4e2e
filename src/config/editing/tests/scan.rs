use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::config::editing::{Additions, Editor, Listed, first_config};
use crate::config::{Config, DisplayConfig, Environment};
use crate::sicp::{Finding, SetId};

const SITE: &str = r#"# Café
[[bus]]
name = "lobby"   # by the door
port = "/dev/a"

[[display]]
  name = "Süd" # the left one
  id = 001 # as its menu shows it
  series = "nex"
  [display.sources]
  HDMI1 = "Player"
# the end"#;

fn nex(id: u8) -> Finding {
    Finding { id: SetId::new(id).unwrap(), series: &["nex"], in_standby: false }
}

fn file_with(bytes: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("site.toml");
    fs::write(&path, bytes).unwrap();
    (folder, path)
}

fn additions(listed: &Listed, found: &[(&str, u8, Option<&str>)]) -> Additions {
    let mut additions = listed.no_additions();
    for &(port, id, name) in found {
        additions.add(&port.parse().unwrap(), 9600, nex(id), name);
    }
    additions
}

fn add(path: &Path, found: &[(&str, u8, Option<&str>)]) -> usize {
    let (editor, listed) = Editor::open(path).unwrap();
    editor.save(&additions(&listed, found)).unwrap()
}

/// Each display as `bus/id name`, as the bridge would read it.
fn displays(path: &Path) -> Vec<String> {
    let config = Config::load(path, &Environment::default()).unwrap();
    let line = |d: &DisplayConfig| format!("{}/{} {}", config.buses[d.bus].name, d.id, d.name);
    config.displays.iter().map(line).collect()
}

fn only_gained(old: &[u8], new: &[u8]) -> bool {
    let mut new = new.iter();
    old.iter().all(|byte| new.any(|other| other == byte))
}

const TWO_CHAINS: &[(&str, u8, Option<&str>)] =
    &[("/dev/a", 1, None), ("/dev/a", 2, None), ("/dev/b", 1, Some("Thé \"1\" \\"))];
const ALL_THREE: [&str; 3] = ["lobby/1 Süd", "lobby/2 Display 2", "bus2/1 Thé \"1\" \\"];

#[test]
fn a_second_bus_is_added_and_the_first_is_named_where_it_was_implied() {
    let (_folder, path) = file_with(SITE);
    assert_eq!(add(&path, TWO_CHAINS), 2);
    assert_eq!(displays(&path), ALL_THREE);
    let text = fs::read_to_string(&path).unwrap();
    assert!(
        text.starts_with(&SITE.replace("left one\n", "left one\n  bus = \"lobby\"\n")),
        "{text}"
    );

    assert!(text.contains(r#"# displays = ["Süd", "Display 2", "#), "{text}");

    let inode = path.metadata().unwrap().ino();
    assert_eq!((add(&path, TWO_CHAINS), path.metadata().unwrap().ino()), (0, inode));
    assert_eq!(add(&path, &[("/dev/b", 2, None)]), 1);
    let text = fs::read_to_string(&path).unwrap();
    assert_eq!(["[http]", "[[group]]"].map(|stub| text.matches(stub).count()), [1, 1]);
}

#[test]
fn encoding_and_line_endings_are_kept() {
    let encoders: [fn(&str) -> Vec<u8>; 6] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    let (_folder, plain) = file_with(SITE);
    add(&plain, TWO_CHAINS);
    for encode in encoders {
        let (_folder, path) = file_with(encode(SITE));
        add(&path, TWO_CHAINS);
        assert_eq!(fs::read(&path).unwrap(), encode(&fs::read_to_string(&plain).unwrap()));
    }
}

#[test]
fn a_name_that_the_code_page_lacks_makes_the_file_utf8() {
    let (_folder, path) = file_with(encoding_rs::WINDOWS_1252.encode(SITE).0);
    add(&path, &[("/dev/a", 2, Some("Вход"))]);
    assert_eq!(displays(&path), ["lobby/1 Süd", "lobby/2 Вход"]);
}

#[test]
fn inline_arrays_are_extended() {
    let (bus, display) = ("{ name = 'lobby', port = '/dev/a' }", "{id=1,series='nex',name='Süd'}");
    for old in [
        format!("bus = [{bus}]\ndisplay = [{display}]"),
        format!("bus = [{bus},] # one\ndisplay = [\n  {display} # left\n  ]\n[poll]\n"),
        format!(
            "display = [\r\n  {display}, # left\r\n]\r\n[[bus]]\r\nname='lobby'\r\nport='/dev/a'"
        ),
        format!("bus = [{bus}]\n[[display]]\nid = 1\nseries = 'nex'\nname = 'Süd'"),
    ] {
        let (_folder, path) = file_with(&old);
        add(&path, TWO_CHAINS);
        assert_eq!(displays(&path), ALL_THREE);
        let new = fs::read_to_string(&path).unwrap();
        assert!(only_gained(old.as_bytes(), new.as_bytes()), "{new}");
        assert!(new.lines().all(|line| !line.contains("# left") || line.contains("Süd")), "{new}");
    }
}

#[test]
fn an_unfinished_config_is_finished() {
    for old in ["", "\u{feff}\n", "[http]\ntoken = 007", "bus = []\ndisplay = []", "# Mine"] {
        let (_folder, path) = file_with(old);
        add(&path, &[("/dev/a", 1, None)]);
        assert_eq!(displays(&path), ["main/1 Display 1"]);
        assert!(only_gained(old.as_bytes(), &fs::read(&path).unwrap()));
    }
}

#[test]
fn the_stubs_are_valid_once_uncommented() {
    let found: Vec<_> = (1..=12).map(|id| ("/dev/a", id, (id == 1).then_some("Wall"))).collect();
    let text = first_config(&additions(&Listed::default(), &found));
    let is_stub =
        |line: &&str| line.starts_with('[') || line.contains(" = ") && !line.ends_with("\"\"");
    let lines = text.lines().map(|line| line.strip_prefix("# ").filter(is_stub).unwrap_or(line));
    let text = lines.collect::<Vec<_>>().join("\n");
    let config = Config::parse(&text, Path::new("stubs"), &Environment::default()).unwrap();
    assert!(config.http.is_some() && config.groups[0].grid.is_some());
    assert_eq!(config.groups[0].members.len(), 12);
}

#[test]
fn the_slowest_line_gets_a_timeout_that_fits_it() {
    let mut additions = Listed::default().no_additions();
    additions.add(&"/dev/a".parse().unwrap(), 300, nex(1), None);
    let config = Config::parse(&additions.to_string(), Path::new(""), &Environment::default());
    assert_eq!(config.unwrap().buses[0].baud, 300);
}

#[test]
fn names_in_use_are_not_given_again() {
    let old = SITE.replace("Süd", "display 2").replace("lobby", "Bus2")
        + "\n[[group]]\nname = 'All'\ntopic = 'display_2_2'\ndisplays = ['display 2']";
    let (_folder, path) = file_with(old);
    add(&path, &[("/dev/a", 2, None), ("/dev/b", 2, None), ("/dev/b", 4, Some("All"))]);
    assert_eq!(
        displays(&path)[1..],
        ["Bus2/2 Display 2 (3)", "bus3/2 Display 2-2 (2)", "bus3/4 Display 2-4"]
    );
    let additions = Editor::open(&path).unwrap().1.no_additions();
    for name in ["Display-2", "Bridge", "?!", "a\tb", &"x".repeat(101)] {
        assert!(additions.check_name(name).is_err(), "{name}");
    }
}

#[test]
fn an_edit_made_during_the_scan_is_kept() {
    let (_folder, path) = file_with("");
    let (editor, listed) = Editor::open(&path).unwrap();
    let additions = additions(&listed, &[("/dev/a", 1, Some("Mine")), ("/dev/a", 2, Some("Süd"))]);
    fs::write(&path, SITE).unwrap();
    assert_eq!(editor.save(&additions).unwrap(), 1);
    assert_eq!(displays(&path), ALL_THREE[..2]);
}

#[test]
fn a_wall_keeps_its_displays_though_an_edit_during_the_scan_takes_their_names() {
    let (_folder, path) = file_with("");
    let (editor, listed) = Editor::open(&path).unwrap();
    let found = [("/dev/a", 2, Some("Süd")), ("/dev/a", 3, Some("Nord"))];
    let mut additions = additions(&listed, &found);
    additions.add_wall("Wall".into(), additions.outside_walls(), 2);
    fs::write(&path, format!("group = [{{name = 'Wall', displays = ['Süd']}}]\n{SITE}")).unwrap();
    assert_eq!(editor.save(&additions).unwrap(), 2);
    let config = Config::load(&path, &Environment::default()).unwrap();
    let wall = &config.groups[1];
    let members: Vec<_> = wall.members.iter().map(|&one| &*config.displays[one].name).collect();
    assert_eq!((&*wall.name, members), ("Wall (2)", vec!["Display 2", "Nord"]));
}

#[test]
fn links_mode_and_owner_are_kept() {
    let (folder, path) = file_with(SITE);
    fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
    if nix::unistd::geteuid().is_root() {
        chown(&path, Some(1234), Some(5678)).unwrap();
    }
    let access = || path.metadata().map(|file| (file.mode(), file.uid(), file.gid())).unwrap();
    let before = access();
    for (link, target, count) in [("link", "site.toml", 2), ("dangling", "new.toml", 3)] {
        let link = folder.path().join(link);
        symlink(target, &link).unwrap();
        assert_eq!(add(&link, TWO_CHAINS), count);
        assert!(link.is_symlink() && displays(&folder.path().join(target)).len() == 3);
    }
    assert_eq!((access(), fs::read_dir(&folder).unwrap().count()), (before, 4));
}

#[test]
#[cfg(target_os = "linux")]
fn an_access_list_is_kept_and_none_is_gained() {
    const ACCESS: &str = "system.posix_acl_access";
    // As `setfacl -m u:1234:r` leaves a private file: a version, then tag, rights and ID of each.
    let entries = [(1, 6, !0), (2, 4, 1234), (4, 0, !0), (16, 4, !0), (32, 0, !0)];
    let words = entries.into_iter().flat_map(|(tag, rights, id)| [tag | rights << 16, id]);
    let list: Vec<u8> = [2].into_iter().chain(words).flat_map(u32::to_le_bytes).collect();

    let ((_folder, listed), (folder, plain)) = (file_with(SITE), file_with(SITE));
    if let Err(error) = xattr::set(&listed, ACCESS, &list) {
        return eprintln!("skipped, since this file system has no access lists: {error}");
    }
    xattr::set(&folder, "system.posix_acl_default", &list).unwrap();
    for (path, expected) in [(listed, Some(list)), (plain, None)] {
        assert_eq!((add(&path, TWO_CHAINS), xattr::get(&path, ACCESS).unwrap()), (2, expected));
    }
}

#[test]
fn what_is_no_config_is_refused_and_left_alone() {
    for (old, cause) in [
        ("[mqtt]\npassword = hunter2", "line 2: not valid TOML"),
        ("[package]\nname = 'x'", "line 1: package: unknown key"),
        (&SITE.replace("nex", "next"), "line 9: display[1].series"),
    ] {
        let (folder, path) = file_with(old);
        let error = Editor::open(&path).err().unwrap().to_string();
        assert!(error.contains(cause) && !error.contains("hunter2"), "{error}");
        assert_eq!(fs::read_to_string(&path).unwrap(), old);
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
    let folder = tempfile::tempdir().unwrap();
    symlink("circle", folder.path().join("circle")).unwrap();
    for (name, cause) in
        [("", "regular file"), ("no/site.toml", "no file can"), ("circle", "round")]
    {
        let error = Editor::open(&folder.path().join(name)).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_file_is_not_grown_past_what_can_be_read() {
    let old = format!("{SITE}{}", "-".repeat((1 << 20) - SITE.len()));
    let (_folder, path) = file_with(&old);
    let (editor, listed) = Editor::open(&path).unwrap();
    let error = editor.save(&additions(&listed, TWO_CHAINS)).unwrap_err().to_string();
    assert!(error.contains("larger than the limit") && fs::read_to_string(&path).unwrap() == old);
}
