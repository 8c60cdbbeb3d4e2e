//! The displays and groups of a config, and what each of them offers.

use std::collections::HashMap;
use std::ops::Index;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::presets::{self, Step};
use crate::config::{
    BusId, Capability, Config, DeviceId, DisplayConfig, GroupConfig, NameIndex, PresetId,
};
use crate::sicp::{Feature, Invalid, Property, SetId, Values};
use crate::text::closest;
use crate::topics::Topics;

#[derive(Debug)]
pub struct Site {
    pub config: Config,
    /// The displays, then the groups.
    pub devices: Vec<Device>,
    /// Those of each preset.
    steps: Vec<Vec<Step>>,
    bus_names: Vec<BusName>,
    by_topic: HashMap<String, DeviceId>,
    by_key: HashMap<DeviceKey, DeviceId>,
    /// Made when it is first needed, since only the command line asks.
    by_name: OnceLock<NameIndex>,
}

pub type BusName = Arc<str>;

/// What makes a device the same one in another config, as it does for Home Assistant.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum DeviceKey {
    Display(BusName, SetId),
    /// With its topic.
    Group(Arc<str>),
}

/// A display or a group.
#[derive(Debug)]
pub struct Device {
    pub key: DeviceKey,
    pub name: String,
    pub topic: String,
    pub area: Option<String>,
    /// In the order of the catalogue.
    pub capabilities: Arc<[Capability]>,
    /// The groups that it is in.
    pub groups: Vec<DeviceId>,
}

impl Index<DeviceId> for Vec<Device> {
    type Output = Device;

    fn index(&self, DeviceId(index): DeviceId) -> &Device {
        &self[index]
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Role<'a> {
    Display(&'a DisplayConfig),
    Group(&'a GroupConfig),
}

impl Site {
    pub fn new(config: Config) -> Self {
        let bus_names: Vec<BusName> =
            config.buses.iter().map(|bus| bus.name.as_str().into()).collect();
        let mut capabilities = config.capabilities().into_iter();
        let of_display = |(display, capabilities): (&DisplayConfig, _)| {
            Device::of_display(display, &bus_names[display.bus.0], capabilities)
        };
        let mut devices: Vec<_> =
            config.displays.iter().zip(&mut capabilities).map(of_display).collect();
        for (group, capabilities) in config.groups.iter().zip(capabilities) {
            let id = DeviceId(devices.len());
            group.members.iter().for_each(|member| devices[member.0].groups.push(id));
            devices.push(Device::of_group(group, capabilities));
        }
        let ids = || (0..).map(DeviceId);
        let by_topic = devices.iter().map(|device| device.topic.clone()).zip(ids()).collect();
        let by_key = devices.iter().map(|device| device.key.clone()).zip(ids()).collect();
        let presets = (0..config.presets.len()).map(PresetId);
        let steps = presets.map(|preset| presets::steps(&config, preset)).collect();
        Self { config, devices, steps, bus_names, by_topic, by_key, by_name: OnceLock::new() }
    }

    pub fn steps(&self, PresetId(index): PresetId) -> &[Step] {
        &self.steps[index]
    }

    pub fn topics(&self) -> Topics<'_> {
        Topics(&self.config.mqtt.base_topic)
    }

    pub fn device_ids(&self) -> impl Iterator<Item = DeviceId> + use<> {
        (0..self.devices.len()).map(DeviceId)
    }

    pub fn find(&self, topic: &str) -> Option<DeviceId> {
        self.by_topic.get(topic).copied()
    }

    /// Finds a display or group by any spelling of its name or topic.
    pub fn device_named(&self, typed: &str) -> Result<DeviceId, Invalid> {
        let names = || self.devices.iter().map(|device| (&*device.name, &*device.topic));
        let index = self.by_name.get_or_init(|| NameIndex::new("display or group", names()));
        index.find(typed).map(DeviceId).map_err(Invalid)
    }

    pub fn bus_named(&self, typed: &str) -> Result<BusId, Invalid> {
        let names = self.bus_names.iter().map(|name| (&**name, &**name));
        NameIndex::new("bus", names).find(typed).map(BusId).map_err(Invalid)
    }

    pub fn device(&self, key: &DeviceKey) -> Option<DeviceId> {
        self.by_key.get(key).copied()
    }

    pub fn bus(&self, name: &str) -> Option<BusId> {
        self.bus_names.iter().position(|bus| **bus == *name).map(BusId)
    }

    pub fn bus_name(&self, bus: BusId) -> &BusName {
        &self.bus_names[bus.0]
    }

    pub fn role(&self, device: DeviceId) -> Role<'_> {
        match self.config.group(device) {
            None => Role::Display(&self.config.displays[device]),
            Some(group) => Role::Group(group),
        }
    }

    /// The displays that a command for the device goes to.
    pub fn members(&self, device: DeviceId) -> Vec<DeviceId> {
        self.config.members(device)
    }

    /// Whether the device offers a mute that has a volume to remember.
    pub fn mutes_by_volume(&self, device: DeviceId) -> bool {
        matches!(self.role(device), Role::Display(display) if display.features().any(Feature::mutes_by_volume))
    }

    /// The longest stagger of the groups that a display is in.
    pub fn stagger(&self, display: DeviceId) -> Duration {
        let groups = self.devices[display].groups.iter().filter_map(|&id| self.config.group(id));
        groups.map(|group| group.stagger).max().unwrap_or_default()
    }

    /// What a person would call this kind of device.
    pub fn model(&self, device: DeviceId) -> String {
        match self.role(device) {
            Role::Display(display) => display.series.model.clone(),
            Role::Group(GroupConfig { grid: Some(grid), .. }) => {
                format!("Video wall, {} × {}", grid.columns, grid.rows)
            }
            Role::Group(group) => format!("Group of {}", group.members.len()),
        }
    }
}

impl Device {
    fn of_display(display: &DisplayConfig, bus: &BusName, capabilities: Arc<[Capability]>) -> Self {
        let DisplayConfig { name, topic, area, .. } = display.clone();
        Self {
            key: DeviceKey::Display(bus.clone(), display.id),
            name,
            topic,
            area,
            capabilities,
            groups: Vec::new(),
        }
    }

    fn of_group(group: &GroupConfig, capabilities: Arc<[Capability]>) -> Self {
        let GroupConfig { name, topic, area, .. } = group.clone();
        Self {
            key: DeviceKey::Group(topic.as_str().into()),
            name,
            topic,
            area,
            capabilities,
            groups: Vec::new(),
        }
    }

    pub fn capability(&self, property: Property) -> Option<&Capability> {
        self.capabilities.iter().find(|capability| capability.property == property)
    }

    /// Finds a property by a name that someone sent.
    pub fn capability_named(&self, name: &str) -> Result<&Capability, Invalid> {
        self.capabilities.iter().find(|capability| capability.property.is_named(name)).ok_or_else(|| {
            let names: Vec<_> = self.capabilities.iter().map(|capability| capability.property.name()).collect();
            let why = match (Property::named(name), closest(Property::name_meant_by(name), &names)) {
                (Some(_), _) => "not offered here: a series lacks it, it is skipped, or members share no value of it".into(),
                (None, Some(meant)) => format!("unknown property (did you mean {meant:?}?)"),
                (None, None) => "unknown property".into(),
            };
            Invalid(format!("{why}; the properties are {}", names.join(", ")))
        })
    }

    /// The capabilities that have a state: all but keys and buttons.
    pub fn stateful(&self) -> impl Iterator<Item = &Capability> {
        self.capabilities.iter().filter(|capability| !capability.property.is_key())
    }

    /// One JSON object of all its properties.
    pub fn state(&self, values: &Values) -> serde_json::Value {
        let entry = |capability: &Capability| {
            (
                capability.property.to_string(),
                capability.domain.json(values.get(capability.property)),
            )
        };
        self.stateful().map(entry).collect()
    }
}
