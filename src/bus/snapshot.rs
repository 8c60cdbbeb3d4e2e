//! What a bus knows of one display.

use std::time::Duration;

use std::time::Instant;

use super::phase::{Phase, Presence};
use crate::sicp::{Power, Property, PropertySet, Value, Values};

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
    /// Since it last answered, whatever excuse its phase has for that.
    pub silence: Option<Silence>,
    /// It refuses its heartbeat, as some do in standby, and not for want of that read.
    pub refuses_heartbeat: bool,
    /// Whether it answers most of its series' reads, once that can be told.
    pub knows_series: Option<bool>,
    pub values: Values,
    /// What its series can be asked for, and its config does not skip.
    pub readable: PropertySet,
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

/// How long a display has been silent, or without its link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Silence {
    Short,
    /// For its whole `warmup`, so that it cannot just have been busy.
    Long,
}

impl Snapshot {
    /// Whether it shows by other means than a reading that it is in standby.
    pub fn behaves_as_off(&self) -> bool {
        self.presence == Presence::Asleep || self.refuses_heartbeat
    }

    /// Silence in standby is no absence: the display may be woken from it at any moment.
    pub fn is_present(&self) -> bool {
        match self.presence {
            Presence::Answering => self.silence.is_none(),
            Presence::Asleep => true,
            Presence::Unknown | Presence::Absent => false,
        }
    }

    /// Whether a reading can show that it has a value. A clock never reads as it was set.
    pub fn can_read(&self, property: Property) -> bool {
        self.readable.contains(property) && !property.ticks()
    }

    /// What it has now, by its own word. Power that it does not tell is as its behaviour suggests.
    pub fn reading(&self, property: Property) -> Option<Value> {
        let is_power = property == Property::Power;
        let is_read = self.can_read(property) && self.current.contains(property);
        if !self.is_present() || (is_power && self.power_unproven) {
            None
        } else if is_power && self.behaves_as_off() && self.phase != Phase::Starting {
            Some(Value::OFF)
        } else if is_read || (is_power && !self.can_read(property)) {
            self.values.get(property)
        } else {
            None
        }
    }

    /// Whether it would take a value, as far as can be told.
    pub fn is_ready(&self) -> bool {
        self.is_present() && !self.warming_up && self.reading(Property::Power) != Some(Value::OFF)
    }
}

/// What an earlier run knew about a display.
#[derive(Clone, Debug, Default)]
pub struct DisplayMemory {
    pub values: Values,
    pub unmuted_volume: Option<u16>,
    pub was_absent: bool,
    pub standby: LearntStandby,
}
