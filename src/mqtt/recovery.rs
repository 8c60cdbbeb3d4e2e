//! Gathers from the retained topics what no display can be asked.

use std::collections::{BTreeMap, BTreeSet};

use super::manifest::Manifest;
use crate::bridge::Site;
use crate::bus::Memory;
use crate::home_assistant::device_id;
use crate::sicp::{Property, Values};
use crate::topics::{OFFLINE, Topics};

#[derive(Debug, Default)]
pub struct Recovery(BTreeMap<usize, Memory>);

impl Recovery {
    pub fn filters(site: &Site, topics: Topics) -> Vec<String> {
        let offers = site.devices.iter().flat_map(|device| device.stateful());
        // Even a readable power, since a display that is silent in standby cannot say OFF.
        let needed = offers.filter(|offer| !offer.readable || offer.property == Property::Power);
        let properties: BTreeSet<_> = needed.map(|offer| offer.property).collect();
        let values = properties.into_iter().map(|property| topics.value("+", property));
        values.chain([topics.availability("+"), topics.loud("+")]).collect()
    }

    /// Takes a retained message, by the levels of its topic. One that makes no sense is left.
    pub fn take(&mut self, site: &Site, levels: &[&str], payload: &[u8]) -> Option<()> {
        let (&["bridge", leaf @ "unmuted_volume", name] | &[name, leaf]) = levels else {
            return None;
        };
        let (display, text) = (site.find(name)?, str::from_utf8(payload).ok()?);
        let new = Memory { display, values: Values::default(), loud: None, was_online: true };
        let memory = self.0.entry(display).or_insert(new);
        match leaf {
            "availability" => memory.was_online = text != OFFLINE,
            "unmuted_volume" => {
                memory.loud =
                    Property::Volume.domain().value(text)?.number().filter(|&volume| volume > 0);
            }
            _ => {
                let offer = site.devices[display].offer_named(leaf).ok()?;
                memory.values.set(offer.property, offer.domain.value(text));
            }
        }
        Some(())
    }

    /// Leaves out the topics that, by the earlier manifest, belonged to another display.
    pub fn finish(self, site: &Site, earlier: &Manifest) -> Vec<Memory> {
        let same_display = |memory: &Memory| {
            let earlier = earlier.id_of(&site.devices[memory.display].topic);
            earlier.is_none_or(|id| id == device_id(site, memory.display))
        };
        self.0.into_values().filter(same_display).collect()
    }
}
