//! Gathers from the retained topics what an earlier run knew, for a bridge that has no state file:
//! after an upgrade from 0.2.0 or earlier, or on a new machine.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use tracing::warn;

use super::manifest::Manifest;
use crate::backup::Backup;
use crate::config::ProblemKind;
use crate::home_assistant::device_id;
use crate::schedule::{self, Retained};
use crate::sicp::{Power, Property, Value};
use crate::site::{DeviceKey, DeviceMemory, Predecessor, Site, SiteMemory};
use crate::topics::OFFLINE;

/// More than a group of every display could list.
const LONGEST_PROBLEMS: usize = 256 << 10;

#[derive(Debug, Default)]
pub struct Takeover {
    /// Whose values lie under each name.
    owners: HashMap<String, DeviceKey>,
    memories: BTreeMap<DeviceKey, DeviceMemory>,
    /// The buses whose link was down, so that `offline` said nothing of their displays.
    pub links_down: Vec<String>,
    schedule: Retained,
}

impl Takeover {
    /// Returns the filters to subscribe to. Values follow a display that has a new name.
    pub fn begin(&mut self, site: &Site, earlier: &Manifest) -> Vec<String> {
        let topics = site.topics();
        let mut names = earlier.names_by_id();
        let taken: BTreeSet<_> = names.values().copied().collect();
        for (id, device) in site.device_ids().zip(&site.devices) {
            let unclaimed = Some(device.topic.as_str()).filter(|name| !taken.contains(name));
            if let Some(name) = names.remove(&*device_id(site, id)).or(unclaimed) {
                self.owners.insert(name.into(), device.key.clone());
            }
        }
        let capabilities = site.devices.iter().flat_map(|device| device.stateful());
        let unreadable: BTreeSet<_> = capabilities
            .filter(|capability| !capability.readable)
            .map(|capability| capability.property)
            .collect();
        let values = unreadable.into_iter().map(|property| topics.value("+", property));
        // The rest matters only for a display in standby, and its state has that in one message.
        let rest = [
            topics.state("+"),
            topics.availability("+"),
            topics.unmuted_volume("+"),
            topics.problems("+"),
            topics.last_known("+"),
        ];
        let schedule = [topics.schedule(), topics.schedule_memory()];
        let schedule = schedule.into_iter().filter(|_| !site.config.schedule.is_empty());
        values.chain(rest).chain(schedule).collect()
    }

    /// Takes a retained message, by the levels of its topic. One that makes no sense is left.
    pub fn take(&mut self, site: &Site, levels: &[&str], payload: &[u8]) -> Option<()> {
        let (name, leaf) = match *levels {
            ["bridge", leaf] => return self.take_schedule(site, leaf, payload),
            ["bridge", leaf @ ("unmuted_volume" | "last_known"), name] | [name, leaf] => {
                (name, leaf)
            }
            _ => return None,
        };
        let (key, text) = (self.owners.get(name)?, str::from_utf8(payload).ok()?);
        let id = site.device(key)?;
        let (device, display) = (&site.devices[id], site.config.displays.get(id.0));
        let DeviceMemory { display: memory, problems, last_known } =
            self.memories.entry(key.clone()).or_default();
        match leaf {
            "problems" => {
                *problems =
                    serde_json::from_str(text).ok().filter(|_| text.len() <= LONGEST_PROBLEMS)?
            }
            "last_known" => {
                let Backup { taken, displays } = Backup::parse(text).ok()?;
                let as_offered = |(property, value): (Property, Value)| {
                    let domain = display?.series.feature(property)?.domain();
                    Some((property, domain.value(&value.to_string())?))
                };
                let settings = displays.first()?.known().filter_map(as_offered).collect();
                last_known.predecessor = Some(Predecessor { settings, replaced: taken });
            }
            "availability" => memory.was_absent = text == OFFLINE,
            "unmuted_volume" => {
                let volume = display?.series.feature(Property::Volume)?.domain().value(text)?;
                memory.unmuted_volume = volume.number().filter(|&volume| volume > 0);
            }
            "state" => {
                let state: serde_json::Value = serde_json::from_str(text).ok()?;
                for capability in device.stateful().filter(|capability| capability.readable) {
                    let value = &state[capability.property.name()];
                    let text =
                        value.as_str().map(String::from).or(value.as_u64().map(|n| n.to_string()));
                    memory.values.set(
                        capability.property,
                        text.and_then(|text| capability.domain.value(&text)),
                    );
                }
            }
            _ => {
                let capability = device.capability_named(leaf).ok()?;
                memory.values.set(capability.property, capability.domain.value(text));
            }
        }
        Some(())
    }

    fn take_schedule(&mut self, site: &Site, leaf: &str, payload: &[u8]) -> Option<()> {
        match leaf {
            "schedule" => {
                let status: serde_json::Value = serde_json::from_slice(payload).ok()?;
                self.schedule.enabled = status["enabled"].as_bool();
            }
            "schedule_memory" => {
                self.schedule.memory = schedule::Memory::parse(payload);
                if self.schedule.memory.is_none() {
                    let topic = site.topics().schedule_memory();
                    warn!("{topic} is damaged or from a newer release, so it counts as lost");
                }
            }
            _ => return None,
        }
        Some(())
    }

    /// `fallback` stands in where the broker has nothing.
    pub fn finish(mut self, mut fallback: SiteMemory) -> SiteMemory {
        for (key, DeviceMemory { display: memory, problems, last_known }) in &mut self.memories {
            // Version 0.2.0 did not publish `told`. It is the opposite of what the display did.
            let is_on = memory.values.get(Property::Power) == Some(Value::ON);
            for problem in problems.iter_mut().filter(|one| one.kind == ProblemKind::NotObeying) {
                problem.told.get_or_insert(if is_on { Power::Off } else { Power::On });
            }
            // What the state still shows is the newer. If the two agree, nothing has been replaced,
            // and the display's next snapshot ends the predecessor.
            let kept = last_known.predecessor.iter().flat_map(|kept| kept.settings.known());
            last_known.settings = kept.chain(memory.values.known()).collect();
            if let DeviceKey::Display(bus, _) = key {
                memory.was_absent &= !self.links_down.iter().any(|down| **down == **bus);
            }
        }
        fallback.devices.extend(self.memories);
        if self.schedule.enabled.is_some() || fallback.schedule.is_none() {
            fallback.schedule = Some(self.schedule);
        }
        fallback
    }
}
