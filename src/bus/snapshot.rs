//! What a bus knows of one display.

use std::time::Duration;

use std::time::Instant;

use super::phase::{Phase, Presence};
use crate::sicp::{Power, PropertySet, Values};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Snapshot {
    pub presence: Presence,
    pub phase: Phase,
    /// None for a group, and for a display that its bus has yet to tell of.
    pub phase_since: Option<Instant>,
    pub warming_up: bool,
    /// The display itself says that it is on, and has not been told otherwise since.
    pub surely_on: bool,
    /// The last power command that was sent to it, heard or not.
    pub last_told: Option<Power>,
    /// The power command that it has had all its time for, and has not carried out.
    pub disobeys: Option<Power>,
    /// Its power rests on an acknowledgement that no reading has borne out.
    pub power_unproven: bool,
    /// Whether it answers most of its series' reads, once that can be told.
    pub knows_series: Option<bool>,
    pub values: Values,
    /// The values that are read. The others are remembered.
    pub current: PropertySet,
    /// The volume that unmuting will restore, on a series that mutes by volume.
    pub unmuted_volume: Option<u16>,
    pub standby: LearntStandby,
}

/// What a display's past standbys have shown of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LearntStandby {
    /// It answers in standby, so that silence there is an alarm.
    pub answers: bool,
    /// How long it may go on answering after its cooldown, and still fall silent later.
    pub time_to_fall_silent: Duration,
}

/// What an earlier run knew about a display.
#[derive(Clone, Debug, Default)]
pub struct DisplayMemory {
    pub values: Values,
    pub unmuted_volume: Option<u16>,
    pub was_absent: bool,
    pub standby: LearntStandby,
}
