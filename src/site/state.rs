//! The latest state of every device, with the site that it belongs to.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::events::History;
use super::last_known::LastKnown;
use super::{Event, ListedProblem, Problem, Site, groups};
use crate::bus::Snapshot;
use crate::config::DeviceId;
use crate::schedule::{Memory, Status};
use crate::sicp::{Property, PropertySet, Value, Values};

#[derive(Debug)]
pub struct SiteState {
    site: Arc<Site>,
    /// Counts reloads.
    generation: u64,
    /// Counts changes, so that a reader can ask what is new.
    revision: u64,
    /// One for each device.
    entries: Vec<Entry>,
    /// The groups whose members have changed, each with the properties that have.
    outdated_groups: BTreeMap<DeviceId, PropertySet>,
    /// Each problem of the site once, oldest first.
    problems: Arc<[ListedProblem]>,
    history: History,
    /// Why the state file cannot be written.
    pub state_file_error: Option<String>,
    schedule: Option<Status>,
    schedule_memory: Option<Arc<Memory>>,
}

#[derive(Clone, Debug, Default)]
struct Entry {
    snapshot: Snapshot,
    problems: Vec<Problem>,
    /// The last power and source that this run has seen, even if they are unknown now.
    last_seen: Values,
    last_known: LastKnown,
    /// The revision in which it last changed.
    changed: u64,
}

impl SiteState {
    pub fn new(site: Arc<Site>) -> Self {
        let entries = vec![Entry { changed: 1, ..Entry::default() }; site.devices.len()];
        Self {
            site,
            generation: 0,
            revision: 1,
            entries,
            outdated_groups: BTreeMap::new(),
            problems: Arc::default(),
            history: History::default(),
            state_file_error: None,
            schedule: None,
            schedule_memory: None,
        }
    }

    /// Moves to a reloaded site. A device that stays keeps its entry, and counts as changed.
    pub fn adopt(&mut self, site: Arc<Site>) {
        let earlier = std::mem::replace(&mut self.site, site.clone());
        let mut entries = std::mem::take(&mut self.entries);
        (self.generation, self.revision) = (self.generation + 1, self.revision + 1);
        for device in &site.devices {
            let kept = earlier.device(&device.key).map(|id| std::mem::take(&mut entries[id.0]));
            self.entries.push(Entry { changed: self.revision, ..kept.unwrap_or_default() });
        }
        for (entry, display) in self.entries.iter_mut().zip(&site.config.displays) {
            entry.last_known.conform(&display.series);
        }
        self.outdated_groups.clear();
        for group in site.device_ids().skip(site.config.displays.len()) {
            let offered = site.devices[group].capabilities.iter().map(|it| it.property);
            self.outdated_groups
                .entry(group)
                .or_default()
                .extend(offered.chain(Property::OF_LAYOUT));
        }
        self.derive_groups();
    }

    /// What a [`DeviceId`] on this state means.
    pub fn site(&self) -> &Arc<Site> {
        &self.site
    }

    pub fn generation(&self) -> u64 {
        self.generation
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn snapshot(&self, device: DeviceId) -> &Snapshot {
        &self.entries[device.0].snapshot
    }

    pub fn problems(&self, device: DeviceId) -> &[Problem] {
        &self.entries[device.0].problems
    }

    /// For power and source only.
    pub fn last_seen(&self, display: DeviceId, property: Property) -> Option<Value> {
        self.entries[display.0].last_seen.get(property)
    }

    pub fn last_known(&self, display: DeviceId) -> &LastKnown {
        &self.entries[display.0].last_known
    }

    pub fn last_known_mut(&mut self, display: DeviceId) -> &mut LastKnown {
        &mut self.change(display).last_known
    }

    /// It is another `Arc` whenever the list has changed.
    pub fn all_problems(&self) -> &Arc<[ListedProblem]> {
        &self.problems
    }

    pub fn history(&self) -> &History {
        &self.history
    }

    /// None if the config has no entries.
    pub fn schedule(&self) -> Option<&Status> {
        self.schedule.as_ref()
    }

    pub fn schedule_memory(&self) -> Option<&Arc<Memory>> {
        self.schedule_memory.as_ref()
    }

    pub fn changed_since(&self, revision: u64) -> impl Iterator<Item = DeviceId> {
        self.site.device_ids().filter(move |device| self.entries[device.0].changed > revision)
    }

    /// Takes a device's snapshot. Its groups follow at [`Self::derive_groups`].
    pub fn update(&mut self, device: DeviceId, snapshot: Snapshot) {
        let changed = self.snapshot(device).values.differences(&snapshot.values);
        for property in [Property::Power, Property::Source] {
            if let Some(value) = snapshot.values.get(property) {
                self.entries[device.0].last_seen.set(property, Some(value));
            }
        }
        self.set(device, snapshot);
        for &group in &self.site.devices[device].groups {
            self.outdated_groups.entry(group).or_default().extend(changed.iter().copied());
        }
    }

    /// Carries the members' changes to their groups, and returns whether that changed any. It takes
    /// a look at every member, which is why it is not done for each [`Self::update`].
    pub fn derive_groups(&mut self) -> bool {
        let before = self.revision;
        for (group, changed) in std::mem::take(&mut self.outdated_groups) {
            self.set(group, groups::derive(&self.site, group, changed, |id| self.snapshot(id)));
        }
        self.revision != before
    }

    /// Returns whether anything has changed.
    pub fn set_problems(&mut self, devices: Vec<Vec<Problem>>, all: Vec<ListedProblem>) -> bool {
        let before = self.revision;
        for (device, problems) in self.site.device_ids().zip(devices) {
            if self.problems(device) != problems {
                self.change(device).problems = problems;
            }
        }
        if *self.problems != all {
            (self.problems, self.revision) = (all.into(), self.revision + 1);
        }
        self.revision != before
    }

    /// Returns whether anything has changed.
    pub fn set_schedule(&mut self, status: Option<Status>, memory: Option<Memory>) -> bool {
        let changed = self.schedule != status || self.schedule_memory.as_deref() != memory.as_ref();
        if changed {
            (self.schedule, self.schedule_memory) = (status, memory.map(Arc::new));
            self.revision += 1;
        }
        changed
    }

    pub fn record(&mut self, event: Event) {
        self.history.push(event);
    }

    fn set(&mut self, device: DeviceId, snapshot: Snapshot) {
        if *self.snapshot(device) != snapshot {
            self.change(device).snapshot = snapshot;
        }
    }

    fn change(&mut self, device: DeviceId) -> &mut Entry {
        self.revision += 1;
        let entry = &mut self.entries[device.0];
        entry.changed = self.revision;
        entry
    }
}
