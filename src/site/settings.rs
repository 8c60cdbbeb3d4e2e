//! A display's settings as they were last known, for a backup.

use super::{Role, SiteState};
use crate::backup::{Saved, is_setting};
use crate::config::{DeviceId, DisplayConfig};
use crate::sicp::{Feature, Property, Value};

/// The features that a backup of this display holds.
pub fn of(display: &DisplayConfig) -> impl Iterator<Item = &'static Feature> {
    display.features().filter(|feature| is_setting(feature))
}

impl SiteState {
    /// None for a group.
    pub fn saved(&self, device: DeviceId) -> Option<Saved> {
        let site = self.site();
        let Role::Display(display) = site.role(device) else { return None };
        let last = |property| {
            self.last_known(device).get(property).or(self.recalled(device).get(property))
        };
        // Where mute is volume zero, the volume to keep is the one that unmuting brings back.
        let unmuted = self.snapshot(device).unmuted_volume.map(Value::Number);
        let unmuted = unmuted
            .filter(|_| site.mutes_by_volume(device) && last(Property::Mute) == Some(Value::ON));
        let setting = |feature: &Feature| {
            let property = feature.property;
            let value = unmuted.filter(|_| property == Property::Volume).or(last(property));
            // A reload may have changed its series.
            (property, value.filter(|&value| feature.domain().contains(value)))
        };
        Some(Saved {
            name: display.name.clone(),
            topic: display.topic.clone(),
            bus: site.config.buses[display.bus].name.clone(),
            id: display.id,
            series: display.series,
            settings: of(display).map(setting).collect(),
        })
    }

    /// Whether a setting that was once known has become unknown, as when a display goes offline.
    pub fn has_lost_settings(&self, device: DeviceId) -> bool {
        let Role::Display(display) = self.site().role(device) else { return false };
        let values = &self.snapshot(device).values;
        let earlier = [self.last_known(device), self.recalled(device)];
        of(display).any(|&Feature { property, .. }| {
            values.is_checked(property)
                && values.get(property).is_none()
                && earlier.iter().any(|earlier| earlier.get(property).is_some())
        })
    }
}
