//! A display's settings as they were last known, and those of the display that it may have replaced.
//!
//! Nothing on the wire tells one panel from another. So a display that comes back from a silence
//! with another value in any setting is taken for a replacement, and the settings from before are
//! put aside. If that guess is wrong, the copy is a little old for a while, and nothing is lost.

use jiff::{SignedDuration, Timestamp};

use crate::backup::is_setting;
use crate::bus::{Phase, Presence, Snapshot};
use crate::config::DisplayConfig;
use crate::sicp::{Feature, Property, PropertySet, Series, Value, Values};

/// Long enough for a replacement that was hung before a holiday.
const PREDECESSOR_KEPT: SignedDuration = SignedDuration::from_hours(14 * 24);

#[derive(Clone, Debug, Default)]
pub struct LastKnown {
    pub settings: Values,
    /// Until the display has been given these settings, or they are too old.
    pub predecessor: Option<Predecessor>,
    /// The settings that have had no new value since the display was last silent.
    in_doubt: PropertySet,
}

#[derive(Clone, Debug)]
pub struct Predecessor {
    pub settings: Values,
    pub replaced: Timestamp,
}

/// The features that a backup of this display holds.
pub fn settings_of(display: &DisplayConfig) -> impl Iterator<Item = &Feature> {
    display.features().filter(|feature| is_setting(feature))
}

impl LastKnown {
    pub fn new(settings: Values, predecessor: Option<Predecessor>) -> Self {
        Self { settings, predecessor, in_doubt: PropertySet::default() }
    }

    /// `is_commanded` tells the settings that the bridge is writing, whose change proves nothing.
    pub fn update(
        &mut self,
        display: &DisplayConfig,
        snapshot: &Snapshot,
        is_commanded: impl Fn(Property) -> bool,
        now: Timestamp,
    ) {
        let before = self.settings.clone();
        for feature in settings_of(display) {
            let (property, is_readable) = (feature.property, feature.read.is_some());
            if let Some(value) = setting(display, snapshot, property) {
                let differs = before.get(property).is_some_and(|earlier| earlier != value);
                // One that cannot be read changes only by command, so that has to count.
                let is_evidence = !is_readable || !is_commanded(property);
                if differs && is_evidence && self.in_doubt.contains(property) {
                    self.put_aside(&before, now);
                }
                if differs || snapshot.current.contains(property) {
                    self.in_doubt.remove(property);
                }
                self.settings.set(property, Some(value));
            }
            let is_silent = snapshot.presence != Presence::Answering;
            if snapshot.phase == Phase::Absent || (is_silent && is_readable) {
                self.in_doubt.insert(property);
            }
        }
        self.predecessor.take_if(|predecessor| {
            let is_restored =
                predecessor.settings.known().all(|(p, value)| self.settings.get(p) == Some(value));
            is_restored || now.duration_since(predecessor.replaced) > PREDECESSOR_KEPT
        });
    }

    /// Takes what an earlier run knew. The display may have been replaced since.
    pub fn recover(&mut self, display: &DisplayConfig, earlier: Self, now: Timestamp) {
        self.predecessor = earlier.predecessor.or(self.predecessor.take());
        for feature in settings_of(display) {
            let property = feature.property;
            match (earlier.settings.get(property), self.settings.get(property)) {
                (Some(value), None) => {
                    self.settings.set(property, Some(value));
                    self.in_doubt.extend(feature.read.map(|_| property));
                }
                (Some(value), Some(read)) if value != read => {
                    self.put_aside(&earlier.settings, now)
                }
                _ => {}
            }
        }
    }

    /// Drops the values of added properties that the series no longer has.
    pub fn conform(&mut self, series: &Series) {
        let is_kept =
            |property: Property| !property.is_added() || series.feature(property).is_some();
        self.in_doubt.retain_added(is_kept);
        self.settings.retain(is_kept);
        if let Some(predecessor) = &mut self.predecessor {
            predecessor.settings.retain(is_kept);
        }
    }

    /// The first stays: a replacement that falls silent in its turn must not displace it.
    fn put_aside(&mut self, settings: &Values, now: Timestamp) {
        self.predecessor.get_or_insert(Predecessor { settings: settings.clone(), replaced: now });
    }
}

/// Where mute is volume zero, the volume to keep is the one that unmuting brings back.
fn setting(display: &DisplayConfig, snapshot: &Snapshot, property: Property) -> Option<Value> {
    let is_muted_by_volume = property == Property::Volume
        && snapshot.values.get(Property::Mute) == Some(Value::ON)
        && display.features().any(Feature::mutes_by_volume);
    let unmuted = snapshot.unmuted_volume.filter(|_| is_muted_by_volume).map(Value::Number);
    unmuted.or(snapshot.values.get(property))
}
