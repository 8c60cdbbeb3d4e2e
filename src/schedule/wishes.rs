//! What is wanted of one display. This is the part of its account that outlasts a restart.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::sicp::Property;

/// The wanted value of a clock.
pub const NOW: &str = "now";

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Wishes {
    /// As text, with the catalogue's names for choices.
    pub wanted: BTreeMap<Property, String>,
    /// The wanted values that it may lack, and is to get if so.
    pub owed: BTreeMap<Property, Reason>,
    pub absence: Option<Absence>,
    /// An entry with `catch_up` has switched it on, and no entry has switched it off since.
    pub is_open: bool,
    /// The last power command through the bridge was OFF.
    pub is_told_off: bool,
    /// When it was last switched on after a mains cut, in seconds since 1970.
    pub repaired: Option<i64>,
    /// What the bridge has lately written by itself, and when.
    pub written: Vec<(Property, i64)>,
}

/// Why a value is owed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    Entry,
    CameBackOff,
    MayBeOff,
    StaysSilent,
    LongSilence,
    Reboot,
}

/// Why a display is out of sight. Each outweighs those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Absence {
    /// The bridge has only just started, which says nothing about the display.
    Start,
    /// Its link is down, or a command may have made it deaf. Only a reading can show a mains cut.
    Excused,
    Silent,
    /// The host went down without stopping the bridge.
    Reboot,
    /// It is silent, and is being sent ON.
    Waking,
    /// Whatever has happened to it is to stay as it is.
    LeftAlone,
}

impl Wishes {
    /// Drops what a changed config no longer stands for. `named` are its properties with `catch_up`.
    pub fn conform<T>(&mut self, by_entries: &Self, named: &BTreeMap<Property, T>) {
        self.wanted.retain(|property, _| named.contains_key(property));
        self.owed.retain(|property, &mut reason| match self.wanted.get(property) {
            Some(value) => {
                reason != Reason::Entry || by_entries.wanted.get(property) == Some(value)
            }
            None => false,
        });
        self.is_open &= by_entries.is_open;
    }
}
