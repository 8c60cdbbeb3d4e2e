//! The values that a display is known to hold.

use std::sync::Arc;
use std::time::Instant;

use jiff::civil::Time;

use super::clock::ClockFilter;
use crate::bus::snapshot::DisplayMemory;
use crate::config::DisplayConfig;
use crate::sicp::{Body, Feature, Pace, Power, Property, PropertySet, Series, Value, Values};

/// Why a display cannot be asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Away {
    /// Its controls stay as they were left.
    InStandby,
    Missing,
}

#[derive(Debug)]
pub struct ValueCache {
    series: Arc<Series>,
    values: Values,
    readable: PropertySet,
    /// The values that the display still gives when it is asked.
    current: PropertySet,
    /// What unmuting restores, on a series that mutes by volume.
    unmuted_volume: Option<u16>,
    clock: ClockFilter,
}

impl ValueCache {
    pub fn new(config: &DisplayConfig) -> Self {
        let mut values = Values::default();
        for feature in &config.series.features {
            if feature.read.is_none() || config.skip.contains(&feature.property) {
                values.mark_checked(feature.property);
            }
        }
        Self {
            series: config.series.clone(),
            values,
            readable: readable(config),
            current: PropertySet::default(),
            unmuted_volume: None,
            clock: ClockFilter::default(),
        }
    }

    pub fn values(&self) -> &Values {
        &self.values
    }

    pub fn readable(&self) -> PropertySet {
        self.readable.clone()
    }

    pub fn set_readable(&mut self, config: &DisplayConfig) {
        self.readable = readable(config);
    }

    pub fn current(&self) -> PropertySet {
        self.current.clone()
    }

    pub fn unmuted_volume(&self) -> Option<u16> {
        self.unmuted_volume
    }

    /// What the display's clock shows now, if it has been read.
    pub fn clock(&self, now: Instant) -> Option<Time> {
        self.clock.time_at(now)
    }

    /// Whether the frame holds anything other than what is known.
    pub fn differs(&self, feature: &Feature, body: Body) -> bool {
        let mut mates = self.series.frame_mates(feature);
        mates.any(|mate| mate.decode(body) != self.values.get(mate.property))
    }

    /// Takes all the values in a frame. A clock that has only ticked is left as it was reported.
    pub fn store(&mut self, feature: &Feature, body: Body, now: Instant) {
        for mate in self.series.frame_mates(feature) {
            let (property, value) = (mate.property, mate.decode(body));
            let only_ticked = matches!((property, value), (Property::Clock, Some(Value::Time(time)))
                if !self.clock.is_news(time, now));
            if !only_ticked || self.values.get(property).is_none() {
                self.values.set(property, value);
            }
            if mate.read.is_some() {
                self.current.insert(property);
            }
            if mate.mutes_by_volume() {
                let volume = self.values.get(Property::Volume).and_then(Value::number);
                if let Some(1..) = volume {
                    self.unmuted_volume = volume;
                }
            }
        }
    }

    /// Has the clock's next reading reported, even if it has only ticked.
    pub fn expect_new_time(&mut self) {
        self.clock.report_next();
    }

    /// Takes a value that no frame has confirmed, or that there is none.
    pub fn assume(&mut self, property: Property, value: Option<Value>) {
        self.values.set(property, value);
    }

    /// Brings power, and the power state that goes with it, in line with the life cycle.
    pub fn set_power(&mut self, power: Option<Power>) {
        if self.values.get(Property::Power) != power.map(Value::from) {
            self.values.set(Property::Power, power.map(Value::from));
            if let Some(state) = self.series.feature(Property::PowerState) {
                let word = |power| state.domain().value(&Value::from(power).to_string());
                self.values.set(Property::PowerState, power.and_then(word));
            }
        }
    }

    /// Stops waiting for the values in a frame that the display does not give.
    pub fn mark_checked(&mut self, feature: &Feature) {
        for mate in self.series.frame_mates(feature) {
            self.values.mark_checked(mate.property);
            self.current.remove(mate.property);
        }
    }

    /// Drops the values in a frame that the display no longer gives.
    pub fn forget(&mut self, feature: &Feature, away: Away) {
        for mate in self.series.frame_mates(feature).filter(|mate| !outlasts(mate, away)) {
            self.values.set(mate.property, None);
        }
    }

    /// Drops a value that will no longer be kept up to date. Power always is.
    pub fn drop_skipped(&mut self, property: Property) {
        if property != Property::Power {
            self.values.set(property, None);
            self.current.remove(property);
        }
    }

    /// Drops the readings that go stale once a display cannot be asked. Its settings keep.
    pub fn clear_live_values(&mut self, away: Away) {
        self.current = PropertySet::default();
        for feature in &self.series.clone().features {
            if feature.read.is_some() && feature.description.pace != Pace::Settings {
                self.forget(feature, away);
            }
            self.values.mark_checked(feature.property);
        }
    }

    /// Takes what an earlier run knew and this one cannot find out.
    pub fn recover(&mut self, memory: &DisplayMemory, config: &DisplayConfig, away: Option<Away>) {
        for feature in config.features() {
            let property = feature.property;
            let kept = away.is_some_and(|away| outlasts(feature, away)) && !property.ticks();
            if (kept || feature.read.is_none())
                && feature.description.pace != Pace::Power
                && self.values.get(property).is_none()
                && let Some(value) = memory.values.get(property)
                && feature.domain().contains(value)
            {
                self.values.set(property, Some(value));
            }
        }
        self.unmuted_volume = self.unmuted_volume.or(memory.unmuted_volume);
    }
}

/// In standby, controls stay as they were left and measurements do not. Power is the life cycle's.
fn outlasts(feature: &Feature, away: Away) -> bool {
    feature.description.pace == Pace::Power || (away == Away::InStandby && feature.write.is_some())
}

fn readable(config: &DisplayConfig) -> PropertySet {
    let mut readable = PropertySet::default();
    readable.extend(config.features().filter(|it| it.read.is_some()).map(|it| it.property));
    readable
}
