//! What the state file should hold, kept in step with the site's state. No I/O, no clock.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use super::format::{Contents, ScheduleRecord, VERSION};
use super::records::{DisplayRecord, GroupRecord};
use crate::bus::Presence;
use crate::config::DeviceId;
use crate::mqtt::Published;
use crate::schedule::Retained;
use crate::site::{DeviceKey, Problem, Role, Site, SiteMemory, SiteState};

#[derive(Debug, Default)]
pub struct Draft {
    devices: BTreeMap<DeviceKey, Entry>,
    schedule: Option<ScheduleRecord>,
    published: Option<Arc<Published>>,
    /// The broker has yet to be asked what it holds from an earlier run.
    awaits_takeover: bool,
    /// How far it has followed the site's state.
    generation: u64,
    revision: u64,
    event_count: u64,
}

#[derive(Debug)]
struct Entry {
    record: Arc<RawValue>,
    /// As in the record.
    problems: Vec<Problem>,
}

impl Draft {
    /// Begins with an earlier run's file, and returns what that knew of this site.
    pub fn of(contents: Contents, site: &Site) -> serde_json::Result<(Self, SiteMemory)> {
        let Contents { schedule, published, displays, groups, events, .. } = contents;
        let mut memory = SiteMemory { events, ..SiteMemory::default() };
        memory.schedule =
            Some(schedule.as_ref().map_or_else(Retained::default, |schedule| Retained {
                enabled: schedule.paused.then_some(false),
                memory: schedule.memory.as_deref().cloned(),
            }));
        let mut draft = Self { schedule, published, ..Self::default() };
        for record in displays {
            let display: DisplayRecord = serde_json::from_str(record.get())?;
            let (key, problems) = (display.key(), display.problems.clone());
            let Some(device) = site.device(&key) else { continue };
            memory.devices.insert(key.clone(), display.into_memory(&site.config.displays[device]));
            draft.devices.insert(key, Entry { record, problems });
        }
        for record in groups {
            let group: GroupRecord = serde_json::from_str(record.get())?;
            let (key, problems) = (group.key(), group.problems.clone());
            let Some(device) = site.device(&key) else { continue };
            memory.devices.insert(key.clone(), group.into_memory(site, device));
            draft.devices.insert(key, Entry { record, problems });
        }
        Ok((draft, memory))
    }

    /// For a start that asks the broker.
    pub fn before_takeover(self) -> Self {
        Self { awaits_takeover: true, ..self }
    }

    pub fn published(&self) -> Option<Arc<Published>> {
        self.published.clone()
    }

    /// Takes in what has changed since the last call, and returns whether the file would differ.
    pub fn follow(&mut self, state: &SiteState, published: Option<Arc<Published>>) -> bool {
        let (site, schedule) = (state.site(), self.schedule_in(state));
        let mut differs = self.schedule != schedule
            || self.event_count != state.history().count()
            || published.is_some() && self.published != published;
        if self.generation != state.generation() {
            self.devices.retain(|key, _| site.device(key).is_some());
            differs = true;
        }
        let has_just_taken_over = published.is_some() && std::mem::take(&mut self.awaits_takeover);
        for device in state.changed_since(if has_just_taken_over { 0 } else { self.revision }) {
            // Until it has been asked, what an earlier run left is the best there is. That is in
            // its record already, unless it has only now come from the broker.
            if state.snapshot(device).presence != Presence::Unknown || has_just_taken_over {
                differs |= self.follow_device(state, device);
            }
        }
        self.schedule = schedule;
        self.published = published.or(self.published.take());
        (self.generation, self.revision) = (state.generation(), state.revision());
        self.event_count = state.history().count();
        differs
    }

    /// The schedule has neither status nor memory in its first moments, and the old ones then stand.
    fn schedule_in(&self, state: &SiteState) -> Option<ScheduleRecord> {
        if state.site().config.schedule.is_empty() {
            return None;
        }
        let Some(status) = state.schedule() else { return self.schedule.clone() };
        let earlier = || self.schedule.as_ref()?.memory.clone();
        let memory = state.schedule_memory().cloned().or_else(earlier);
        Some(ScheduleRecord { paused: !status.enabled, memory })
    }

    fn follow_device(&mut self, state: &SiteState, device: DeviceId) -> bool {
        let key = &state.site().devices[device].key;
        let before = self.devices.get(key);
        // A new message alone is no news, since it may hold a temperature.
        let problems = match before {
            Some(before) if are_the_same(&before.problems, state.problems(device)) => {
                &before.problems
            }
            _ => state.problems(device),
        };
        let problems = problems.to_vec();
        let record = match state.site().role(device) {
            Role::Display(config) => {
                encode(DisplayRecord::new(state, device, config, problems.clone()))
            }
            Role::Group(config) => {
                encode(GroupRecord::new(state, device, config, problems.clone()))
            }
        };
        let differs = before.is_none_or(|before| before.record.get() != record.get());
        if differs {
            self.devices.insert(key.clone(), Entry { record, problems });
        }
        differs
    }

    /// Cheap enough for the main thread: it shares all that is large.
    pub fn contents(&self, state: &SiteState) -> Contents {
        let (mut displays, mut groups) = (Vec::new(), Vec::new());
        for (key, Entry { record, .. }) in &self.devices {
            match key {
                DeviceKey::Display(..) => displays.push(record.clone()),
                DeviceKey::Group(_) => groups.push(record.clone()),
            }
        }
        Contents {
            version: VERSION,
            base_topic: state.site().config.mqtt.base_topic.clone(),
            schedule: self.schedule.clone(),
            published: self.published.clone(),
            displays,
            groups,
            events: state.history().after(0).cloned().collect(),
        }
    }
}

fn are_the_same(some: &[Problem], others: &[Problem]) -> bool {
    let identity = |problem: &Problem| (problem.kind, problem.since.as_second(), problem.told);
    some.iter().map(identity).eq(others.iter().map(identity))
}

/// A record's keys are all text, so this cannot fail.
fn encode(record: impl Serialize) -> Arc<RawValue> {
    to_raw_value(&record).unwrap_or_default().into()
}
