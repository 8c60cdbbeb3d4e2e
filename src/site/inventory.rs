//! The description of every display and group, as JSON.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::{Role, Site};
use crate::config::{Capability, DeviceId};
use crate::sicp::{Choice, Domain};

/// How much an entry says of its properties.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// Nothing.
    Brief,
    Ranges,
    /// Ranges, and what it takes to draw a control.
    Controls,
}

pub fn inventory(site: &Site, detail: Detail) -> impl Serialize {
    #[derive(Serialize)]
    struct Inventory<'a> {
        displays: Vec<Entry<'a>>,
        groups: Vec<Entry<'a>>,
    }
    let entries = site.device_ids().map(|device| Entry { site, device, detail });
    let (displays, groups) =
        entries.partition(|entry| matches!(site.role(entry.device), Role::Display(_)));
    Inventory { displays, groups }
}

pub struct Entry<'a> {
    pub site: &'a Site,
    pub device: DeviceId,
    pub detail: Detail,
}

impl Serialize for Entry<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { site, detail, .. } = *self;
        let device = &site.devices[self.device];
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("name", &device.name)?;
        map.serialize_entry("topic", &device.topic)?;
        map.serialize_entry("model", &site.model(self.device))?;
        map.serialize_entry("area", &device.area)?;
        match site.role(self.device) {
            Role::Display(display) => {
                map.serialize_entry("bus", &site.config.buses[display.bus].name)?;
                map.serialize_entry("id", &display.id.get())?;
                map.serialize_entry("series", &display.series.name)?;
            }
            Role::Group(group) => {
                let members: Vec<_> =
                    group.members.iter().map(|&member| &site.devices[member].topic).collect();
                map.serialize_entry("displays", &members)?;
                map.serialize_entry("columns", &group.grid.map(|grid| grid.columns))?;
                map.serialize_entry("rows", &group.grid.map(|grid| grid.rows))?;
            }
        }
        if detail != Detail::Brief {
            let describe = |capability: &Capability| {
                (capability.property.to_string(), describe(capability, detail))
            };
            let properties: serde_json::Value = device.capabilities.iter().map(describe).collect();
            map.serialize_entry("properties", &properties)?;
        }
        map.end()
    }
}

fn describe(capability: &Capability, detail: Detail) -> serde_json::Value {
    use serde_json::json;
    let row = &capability.description;
    let mut description = match &capability.domain {
        Domain::Switch => json!({"type": "switch"}),
        Domain::Number { min, max } => json!({"type": "number", "min": min, "max": max}),
        Domain::Choice(choices) => {
            let options: Vec<_> = choices.iter().map(Choice::text).collect();
            json!({"type": if capability.property.is_key() { "keys" } else { "choice" }, "options": options})
        }
        Domain::Time { seconds } => json!({"type": "time", "seconds": seconds}),
        Domain::Date => json!({"type": "date"}),
    };
    if let Some(unit) = &row.unit {
        description["unit"] = unit.as_str().into();
    }
    description["read"] = capability.readable.into();
    description["write"] = capability.writable.into();
    if detail == Detail::Controls {
        description["label"] = json!(row.label);
        description["place"] = json!(row.place);
        description["ticks"] = capability.property.ticks().into();
    }
    description
}
