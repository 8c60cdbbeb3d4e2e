//! What people call the properties. These words are only ever suggested, never obeyed.

use super::Property;
use crate::text::closest;

const SYNONYMS: &[(Property, &[&str])] = &[
    (Property::Power, &["standby", "state", "switch"]),
    (Property::Source, &["input", "channel", "hdmi"]),
    (Property::Volume, &["sound", "audio", "loudness"]),
    (Property::Mute, &["silence", "unmute"]),
    (Property::Dimming, &["brightness", "backlight", "dimmer"]),
    (Property::AutoDimming, &["auto_brightness"]),
    (Property::Remote, &["key", "button", "menu"]),
    (Property::Temperature, &["heat"]),
    (Property::Lux, &["illuminance", "light", "ambient_light"]),
    (Property::Clock, &["time"]),
    (Property::Wall, &["tiling", "video_wall"]),
    (Property::EdgeHorizontal, &["bezel"]),
    (Property::KeypadLock, &["key_lock", "button_lock"]),
];

impl Property {
    /// The name of the property that someone may mean by a word. Otherwise the word itself.
    pub fn name_meant_by(word: &str) -> &str {
        let synonyms = SYNONYMS.iter().flat_map(|(_, words)| words.iter().copied());
        let all: Vec<_> = Self::all_names().into_iter().chain(synonyms).collect();
        let Some(near) = closest(word, &all) else { return word };
        let meant = SYNONYMS.iter().find(|(_, words)| words.contains(&near));
        meant.map_or(near, |(property, _)| property.name())
    }
}
