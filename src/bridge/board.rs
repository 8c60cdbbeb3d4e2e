//! The latest state of every device, with the site that it belongs to.

use std::sync::Arc;

use super::{Site, groups};
use crate::bus::Report;
use crate::config::DeviceId;
use crate::sicp::Property;

#[derive(Debug)]
pub struct Board {
    site: Arc<Site>,
    /// Counts changes, so that a reader can ask what is new.
    revision: u64,
    /// One for each device.
    entries: Vec<Entry>,
}

#[derive(Clone, Debug, Default)]
struct Entry {
    report: Report,
    /// The revision in which it last changed.
    changed: u64,
}

impl Board {
    pub(super) fn new(site: Arc<Site>) -> Self {
        let entries = vec![Entry { changed: 1, ..Entry::default() }; site.devices.len()];
        Self { site, revision: 1, entries }
    }

    /// What a [`DeviceId`] on this board means.
    pub fn site(&self) -> &Arc<Site> {
        &self.site
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn report(&self, device: DeviceId) -> &Report {
        &self.entries[device.0].report
    }

    pub fn changed_since(&self, revision: u64) -> impl Iterator<Item = DeviceId> {
        self.site.device_ids().filter(move |device| self.entries[device.0].changed > revision)
    }

    /// Takes a device's report, and carries the change to its groups.
    pub(super) fn update(&mut self, device: DeviceId, report: Report) {
        let (old, new) = (&self.report(device).values, &report.values);
        let differs = |&property: &Property| {
            (old.get(property), old.is_settled(property))
                != (new.get(property), new.is_settled(property))
        };
        let groups = self.site.devices[device].groups.clone();
        let changed: Vec<_> =
            if groups.is_empty() { Vec::new() } else { Property::all().filter(differs).collect() };
        self.set(device, report);
        for group in groups {
            self.set(group, groups::derive(self, group, &changed));
        }
    }

    fn set(&mut self, device: DeviceId, report: Report) {
        if *self.report(device) != report {
            self.change(device).report = report;
        }
    }

    fn change(&mut self, device: DeviceId) -> &mut Entry {
        self.revision += 1;
        let entry = &mut self.entries[device.0];
        entry.changed = self.revision;
        entry
    }
}
