//! The words for how a display is doing.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A row of the table in `docs/life-cycle.md`, which says what a display's behaviour means in each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    /// Neither heard nor found silent since the bridge started or the link was lost.
    #[default]
    Unknown,
    On,
    /// It has taken a write, and may be deaf.
    Settling,
    /// Switched on. It may be deaf, or say OFF.
    Starting,
    /// Switched off. It may be deaf, or say ON.
    Stopping,
    /// Off, and not found silent.
    Standby,
    /// Off and silent, which for this display is no alarm.
    Asleep,
    /// Silent with no excuse.
    Absent,
}

impl Phase {
    /// Whether it is on or off, with no change under way.
    pub fn is_steady(self) -> bool {
        matches!(self, Self::On | Self::Standby | Self::Asleep)
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Unknown => "unknown",
            Self::On => "on",
            Self::Settling => "settling",
            Self::Starting => "starting",
            Self::Stopping => "stopping",
            Self::Standby => "standby",
            Self::Asleep => "asleep",
            Self::Absent => "absent",
        })
    }
}

/// The last verdict on whether a display is there. It stands through phases that excuse silence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Presence {
    /// Not yet asked.
    #[default]
    Unknown,
    Answering,
    /// Silent, as some displays are in standby.
    Asleep,
    Absent,
}

impl Presence {
    pub fn is_online(self) -> Option<bool> {
        (self != Self::Unknown).then_some(self != Self::Absent)
    }
}
