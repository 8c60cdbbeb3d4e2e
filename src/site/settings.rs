//! A display's last known settings, in the form of a backup.

use super::devices::Role;
use super::last_known::settings_of;
use super::state::SiteState;
use crate::backup::Saved;
use crate::bus::Presence;
use crate::config::DeviceId;
use crate::sicp::{Feature, Values};

impl SiteState {
    /// The settings of the display that is there now, or was there last. None for a group.
    pub fn saved(&self, device: DeviceId) -> Option<Saved> {
        self.as_backup(device, &self.last_known(device).settings)
    }

    /// The settings that someone may need for a replacement: those of a display that is silent, or
    /// of the one that it has replaced.
    pub fn saved_for_replacement(&self, device: DeviceId) -> Option<Saved> {
        let last_known = self.last_known(device);
        let is_silent =
            matches!(self.snapshot(device).presence, Presence::Asleep | Presence::Absent);
        let settings = match &last_known.predecessor {
            Some(predecessor) => &predecessor.settings,
            None if is_silent => &last_known.settings,
            None => return None,
        };
        self.as_backup(device, settings).filter(|saved| saved.known().next().is_some())
    }

    fn as_backup(&self, device: DeviceId, settings: &Values) -> Option<Saved> {
        let Role::Display(display) = self.site().role(device) else { return None };
        let setting = |feature: &Feature| {
            // A reload may have changed its series.
            let is_offered = |&value: &_| feature.domain().contains(value);
            (feature.property, settings.get(feature.property).filter(is_offered))
        };
        Some(Saved {
            name: display.name.clone(),
            topic: display.topic.clone(),
            bus: self.site().config.buses[display.bus].name.clone(),
            id: display.id,
            series: display.series.name.clone(),
            settings: settings_of(display).map(setting).collect(),
        })
    }
}
