//! Gathers from the retained topics what no display can be asked.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::manifest::Manifest;
use crate::bridge::{Role, Site};
use crate::bus::Memory;
use crate::home_assistant::device_id;
use crate::sicp::{Property, Values};
use crate::topics::{OFFLINE, Topics};

#[derive(Debug, Default)]
pub struct Recovery {
    /// Whose values lie under each name.
    owners: HashMap<String, usize>,
    memories: BTreeMap<usize, Memory>,
    /// The buses whose link was down, so that `offline` said nothing of their displays.
    pub links_down: Vec<String>,
}

impl Recovery {
    /// Returns the filters to subscribe to. Values follow a display that has a new name.
    pub fn begin(&mut self, site: &Site, earlier: &Manifest, topics: Topics) -> Vec<String> {
        let mut names = earlier.names_by_id();
        let taken: BTreeSet<_> = names.values().copied().collect();
        for (index, device) in site.devices.iter().enumerate() {
            let unclaimed = Some(device.topic.as_str()).filter(|name| !taken.contains(name));
            if let Some(name) = names.remove(&*device_id(site, index)).or(unclaimed) {
                self.owners.insert(name.into(), index);
            }
        }
        let offers = site.devices.iter().flat_map(|device| device.stateful());
        let unreadable: BTreeSet<_> =
            offers.filter(|offer| !offer.readable).map(|offer| offer.property).collect();
        let values = unreadable.into_iter().map(|property| topics.value("+", property));
        // The rest matters only for a display in standby, and its state has that in one message.
        values
            .chain([topics.state("+"), topics.availability("+"), topics.unmuted_volume("+")])
            .collect()
    }

    /// Takes a retained message, by the levels of its topic. One that makes no sense is left.
    pub fn take(&mut self, site: &Site, levels: &[&str], payload: &[u8]) -> Option<()> {
        let (&["bridge", leaf @ "unmuted_volume", name] | &[name, leaf]) = levels else {
            return None;
        };
        let (display, text) = (*self.owners.get(name)?, str::from_utf8(payload).ok()?);
        let new = Memory { values: Values::default(), unmuted_volume: None, was_online: true };
        let (memory, device) =
            (self.memories.entry(display).or_insert(new), &site.devices[display]);
        match leaf {
            "availability" => memory.was_online = text != OFFLINE,
            "unmuted_volume" => {
                memory.unmuted_volume =
                    Property::Volume.domain().value(text)?.number().filter(|&volume| volume > 0);
            }
            "state" => {
                let state: serde_json::Value = serde_json::from_str(text).ok()?;
                for offer in device.stateful().filter(|offer| offer.readable) {
                    let value = &state[offer.property.name()];
                    let text =
                        value.as_str().map(String::from).or(value.as_u64().map(|n| n.to_string()));
                    memory
                        .values
                        .set(offer.property, text.and_then(|text| offer.domain.value(&text)));
                }
            }
            _ => {
                let offer = device.offer_named(leaf).ok()?;
                memory.values.set(offer.property, offer.domain.value(text));
            }
        }
        Some(())
    }

    pub fn finish(self, site: &Site) -> Vec<(usize, Memory)> {
        let excuse = |(device, mut memory): (usize, Memory)| {
            if let Role::Display(display) = site.role(device) {
                memory.was_online |= self.links_down.contains(&site.config.buses[display.bus].name);
            }
            (device, memory)
        };
        self.memories.into_iter().map(excuse).collect()
    }
}
