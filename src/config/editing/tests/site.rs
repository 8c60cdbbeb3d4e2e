//! One site, written in three styles, and ways to change it.

use std::path::Path;

use serde_json::Value as Json;

use crate::config::editing::{Change, Listed, Refusal, apply_changes};
use crate::config::{Config, Environment};

pub const HEADED: &str = r#"# The lobby
[mqtt]
username = "bridge"
password = 007 # a secret

[[bus]]
name = "main"   # by the door
port = "/dev/a"

# Seen from the street
[[display]]
  name = "Left" # the older one
  id = 001 # as its menu shows it
  series = "nex"
  sources = { HDMI1 = "Player" }

# Behind the plant
[[display]]
name = 'Right'
id = 2
series = "nex"

[[group]]
name = "Both"
displays = [
  "Left", # first
  "Right", # second
]

[[preset]]
name = "Open"
set.Both = { power = "ON" } # everything
set."Left" = { source = "Player", volume = 20 }

[[preset]]
name = "Close"
set.Right = { power = "OFF" }

# Mornings
[[schedule]]
preset = "Open"
at = "8 AM" # early
days = "weekdays"

# Evenings
[[schedule]]
preset = "Close"
at = "20:00"

[poll]
status = "4s"
# the end
"#;

pub const INLINE: &str = r#"mqtt = { username = 'bridge', password = '007' } # a secret
bus = [{ name = 'main', port = '/dev/a' }] # by the door
display = [
  { name = 'Left', id = 1, series = 'nex', sources.HDMI1 = 'Player' }, # the older one
  { name = 'Right', id = 2, series = 'nex' } # behind the plant
]
group = [{name='Both',displays=['Left','Right']}]
preset = [
  # Daily
  { name = 'Open', set.Both.power = 'ON', set.Left = { source = 'Player', volume = 20 } },
  { name = 'Close', set = { Right = { power = 'OFF' } } },
]
schedule = [
  { preset = 'Open', at = '8 AM', days = 'weekdays' }, # mornings
  { preset = 'Close', at = '20:00' }, # evenings
]
"#;

/// With headings under headings, and its kinds of entry mixed.
pub const NESTED: &str = r#"[[schedule]]
preset = "open"
at = "8 AM"
days = ["Mon-Fri"]
[[display]]
name = "Left"
id = 1
series = "nex"
[[preset]]
name = "Open"
[preset.set.both]
power = "ON"
[preset.set.LEFT]
source = "Player"
volume = 20
[display.sources]
HDMI1 = "Player"
[[bus]]
name = "main"
port = "/dev/a"
[[preset]]
name = "Close"
[preset.set]
right.power = "OFF"
[[display]]
name = "Right"
id = 2
series = "nex"
[[group]]
name = "Both"
displays = ["left", "right"]
[[schedule]]
preset = "close"
at = "20:00"
"#;

pub const STYLES: [&str; 3] = [HEADED, INLINE, NESTED];

/// One change or a list of them, as the page sends it.
pub fn read(changes: &Json) -> Result<Vec<Change>, Refusal> {
    let list = changes.as_array().map_or(std::slice::from_ref(changes), Vec::as_slice);
    list.iter().map(|change| Change::read(change.as_object().unwrap().clone())).collect()
}

pub fn apply(text: &str, changes: &Json) -> Result<String, Refusal> {
    apply_changes(text, &read(changes)?)
}

pub fn load(text: &str) -> Config {
    Config::parse(text, Path::new("site.toml"), &Environment::default()).expect(text)
}

pub fn outline(text: &str) -> Json {
    Listed::of(&load(text)).outline()
}
