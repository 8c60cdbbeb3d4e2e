//! What an earlier run knew, and this one cannot find out.

use std::collections::BTreeMap;

use super::devices::DeviceKey;
use super::events::Event;
use super::last_known::LastKnown;
use super::problem::Problem;
use crate::bus::DisplayMemory;
use crate::schedule::Retained;

/// It only fills gaps: what this run has found out for itself stays.
#[derive(Debug, Default)]
pub struct SiteMemory {
    pub devices: BTreeMap<DeviceKey, DeviceMemory>,
    /// None if the schedule is to wait for a better source.
    pub schedule: Option<Retained>,
    /// Oldest first.
    pub events: Vec<Event>,
}

#[derive(Clone, Debug, Default)]
pub struct DeviceMemory {
    /// A group has only values in it.
    pub display: DisplayMemory,
    pub problems: Vec<Problem>,
    pub last_known: LastKnown,
}
