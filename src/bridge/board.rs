//! The latest state of every device.

use super::{Site, groups};
use crate::bus::Report;
use crate::sicp::Property;

#[derive(Debug)]
pub struct Board {
    /// Counts changes, so that a reader can ask what is new.
    revision: u64,
    /// For each device, its report and the revision in which it last changed.
    reports: Vec<(Report, u64)>,
}

impl Board {
    pub(super) fn new(site: &Site) -> Self {
        Self { revision: 1, reports: vec![(Report::default(), 1); site.devices.len()] }
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn report(&self, device: usize) -> &Report {
        &self.reports[device].0
    }

    pub fn changed_since(&self, revision: u64) -> impl Iterator<Item = usize> {
        (0..self.reports.len()).filter(move |&device| self.reports[device].1 > revision)
    }

    /// Takes a device's report, and carries the change to its groups.
    pub(super) fn update(&mut self, site: &Site, device: usize, report: Report) {
        let (old, new) = (&self.report(device).values, &report.values);
        let differs = |&property: &Property| {
            (old.get(property), old.is_settled(property))
                != (new.get(property), new.is_settled(property))
        };
        let groups = &site.devices[device].groups;
        let changed: Vec<_> =
            if groups.is_empty() { Vec::new() } else { Property::all().filter(differs).collect() };
        self.set(device, report);
        for &group in groups {
            self.set(group, groups::derive(site, group, self, &changed));
        }
    }

    fn set(&mut self, device: usize, report: Report) {
        if *self.report(device) != report {
            self.revision += 1;
            self.reports[device] = (report, self.revision);
        }
    }
}
