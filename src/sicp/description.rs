//! How a property is polled, and shown to people.

use serde::Serialize;
use strum::{EnumString, IntoStaticStr, VariantNames};

/// Which interval a property is polled on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    Power,
    Status,
    Sensors,
    Settings,
}

/// Where people look for a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, EnumString, IntoStaticStr, VariantNames)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Place {
    Control,
    Reading,
    Setting,
    Diagnostic,
    /// Hidden until asked for, since it is set only once or, like the clock, would flood a history.
    Installer,
}

/// All about a property that is not on the wire.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Description {
    pub label: String,
    pub pace: Pace,
    pub place: Place,
    pub unit: Option<String>,
    /// The name of a Material Design icon.
    pub icon: Option<String>,
}
