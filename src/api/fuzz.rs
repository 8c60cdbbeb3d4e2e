//! What must hold for any command or request.

use std::path::Path;
use std::sync::LazyLock;

use super::command::Parsed;
use super::{Command, Request, StatusPart, Verb};
use crate::bus::Ids;
use crate::config::{Config, Environment};
use crate::sicp::{Frame, RequestedValue};
use crate::site::{Device, Site};

const CONFIG: &str = r#"
bus = [{ name = "main", port = "/dev/null", broadcast = true }]
display = [
  { name = "Café", id = 1, series = "nex", sources = { HDMI1 = "Player" } },
  { name = "B", id = 2, series = "dn" },
  { name = "C", id = 3, series = "sv" },
  { name = "D", id = 4, series = "unified" },
]
group = [{ name = "Wall", displays = ["Café", "B"], columns = 2 }]
preset = [{ name = "Opening", set.Wall.power = "ON" }]
"#;

static SITE: LazyLock<Site> = LazyLock::new(|| {
    Site::new(Config::parse(CONFIG, Path::new("fuzz.toml"), &Environment::default()).unwrap())
});

/// Before the first space is a request's action, or the end of a command's topic, such as
/// `volume/set`. The rest is the payload.
pub fn commands(bytes: &[u8]) {
    let Some(space) = bytes.iter().position(|&byte| byte == b' ') else { return };
    let (topic, payload) = (String::from_utf8_lossy(&bytes[..space]), &bytes[space + 1..]);
    check_request(&topic, payload);
    let levels: Vec<_> = topic.split('/').collect();
    for device in &SITE.devices {
        let Some(verb) = Verb::of(&levels) else { return };
        check_command(device, &Command::new(&device.topic, verb, payload));
    }
}

fn check_command(device: &Device, command: &Command) {
    let values = match command.parse(device) {
        Parsed::Set { values, .. } => values,
        Parsed::Read(properties) => {
            return assert!(properties.iter().all(|&read| device.capability(read).is_some()));
        }
    };
    assert!(!values.is_empty(), "it would get no result");
    for (property, value) in values.into_iter().flatten() {
        let capability = device.capability(property).unwrap();
        assert!(capability.writable);
        if let RequestedValue::Value(value) = value {
            assert!(capability.domain.contains(value), "{property} {value}");
        }
    }
}

fn check_request(action: &str, payload: &[u8]) {
    let Ok(request) = Request::parse(action, payload).0 else { return };
    let sent_again = Request::parse(request.action(), request.payload().to_string().as_bytes()).0;
    assert_eq!(sent_again.as_ref(), Ok(&request));
    // The router parses these further. They may be wrong, but must not panic.
    match request {
        Request::Status(StatusPart { name: Some(name), .. }) => drop(SITE.device_named(&name)),
        Request::Preset { name } => drop(SITE.config.preset_named(&name)),
        Request::Scan { ids: Some(ids), .. } => drop(ids.parse::<Ids>()),
        Request::Raw { frame, .. } => drop(frame.parse::<Frame>()),
        _ => {}
    }
}
