//! The displays and groups of a config, and what each of them offers.

use std::collections::HashMap;

use super::walls;
use crate::config::{Config, DisplayConfig, GroupConfig};
use crate::sicp::{Domain, Feature, Invalid, Property, SetId, Values};

#[derive(Debug)]
pub struct Site {
    pub config: Config,
    /// The displays, at the same index as in the config, then the groups.
    pub devices: Vec<Device>,
    by_topic: HashMap<String, usize>,
    by_place: HashMap<(usize, SetId), usize>,
}

/// A display or a group.
#[derive(Debug)]
pub struct Device {
    pub name: String,
    pub topic: String,
    pub area: Option<String>,
    /// In the order of the catalogue.
    pub offers: Vec<Offer>,
    /// The groups that it is in, as indexes of devices.
    pub groups: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub enum Role<'a> {
    Display(&'a DisplayConfig),
    Group(&'a GroupConfig),
}

/// A property as one device has it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Offer {
    pub property: Property,
    pub domain: Domain,
    pub readable: bool,
    pub writable: bool,
}

impl Site {
    pub fn new(config: Config) -> Self {
        let mut devices: Vec<_> = config.displays.iter().map(Device::of_display).collect();
        for group in &config.groups {
            let (index, device) = (devices.len(), Device::of_group(group, &devices, &config));
            group.members.iter().for_each(|&member| devices[member].groups.push(index));
            devices.push(device);
        }
        let by_topic = devices.iter().map(|device| device.topic.clone()).zip(0..).collect();
        let by_place = config.displays.iter().map(|d| (d.bus, d.id)).zip(0..).collect();
        Self { config, devices, by_topic, by_place }
    }

    pub fn find(&self, topic: &str) -> Option<usize> {
        self.by_topic.get(topic).copied()
    }

    pub fn display_at(&self, bus: usize, id: SetId) -> Option<usize> {
        self.by_place.get(&(bus, id)).copied()
    }

    pub fn role(&self, device: usize) -> Role<'_> {
        match device.checked_sub(self.config.displays.len()) {
            None => Role::Display(&self.config.displays[device]),
            Some(group) => Role::Group(&self.config.groups[group]),
        }
    }

    /// The displays that a command for the device goes to.
    pub fn members(&self, device: usize) -> Vec<usize> {
        match self.role(device) {
            Role::Display(_) => vec![device],
            Role::Group(group) => group.members.clone(),
        }
    }

    /// Whether the device offers a mute that has a volume to remember.
    pub fn mutes_by_volume(&self, device: usize) -> bool {
        matches!(self.role(device), Role::Display(display) if display.features().any(Feature::mutes_by_volume))
    }

    /// What a person would call this kind of device.
    pub fn model(&self, device: usize) -> String {
        match self.role(device) {
            Role::Display(display) => display.series.model().to_owned(),
            Role::Group(GroupConfig { grid: Some(grid), .. }) => {
                format!("Video wall, {} × {}", grid.columns, grid.rows)
            }
            Role::Group(group) => format!("Group of {}", group.members.len()),
        }
    }
}

impl Device {
    fn of_display(display: &DisplayConfig) -> Self {
        let offers = display.features().map(|feature| Offer {
            property: feature.property,
            domain: match feature.domain() {
                Domain::Choice(_) if feature.property.names_a_source() => {
                    Domain::Choice(display.sources.clone())
                }
                domain => domain,
            },
            readable: feature.read.is_some(),
            writable: feature.write.is_some(),
        });
        let DisplayConfig { name, topic, area, .. } = display.clone();
        Self { name, topic, area, offers: offers.collect(), groups: Vec::new() }
    }

    fn of_group(group: &GroupConfig, displays: &[Self], config: &Config) -> Self {
        let shared = |property| {
            let mut offers = group.members.iter().map(|&member| displays[member].offer(property));
            let first = offers.next()??.clone();
            let shared = offers.try_fold(first, |ours, theirs| ours.shared_with(theirs?));
            shared.filter(|offer| offer.writable && property != Property::WallPosition)
        };
        let mut offers: Vec<_> =
            Property::all().filter_map(shared).chain(walls::offers(group, config)).collect();
        offers.sort_by_key(|offer| offer.property);
        let GroupConfig { name, topic, area, .. } = group.clone();
        Self { name, topic, area, offers, groups: Vec::new() }
    }

    pub fn offer(&self, property: Property) -> Option<&Offer> {
        self.offers.iter().find(|offer| offer.property == property)
    }

    /// Finds a property by a name that someone sent.
    pub fn offer_named(&self, name: &str) -> Result<&Offer, Invalid> {
        Property::named(name).and_then(|property| self.offer(property)).ok_or_else(|| {
            let names: Vec<_> = self.offers.iter().map(|offer| offer.property.name()).collect();
            let why = match Property::named(name) {
                Some(_) => "not offered here: a series lacks it, it is skipped, or members share no value of it",
                None => "unknown property",
            };
            Invalid(format!("{why}; the properties are {}", names.join(", ")))
        })
    }

    /// The offers that have a state: all but the remote's keys.
    pub fn stateful(&self) -> impl Iterator<Item = &Offer> {
        self.offers.iter().filter(|offer| !offer.property.is_key())
    }

    /// One JSON object of all its properties.
    pub fn state(&self, values: &Values) -> serde_json::Value {
        let entry =
            |offer: &Offer| (offer.property.name(), offer.domain.json(values.get(offer.property)));
        self.stateful().map(entry).collect()
    }
}

impl Offer {
    fn shared_with(&self, other: &Self) -> Option<Self> {
        Some(Self {
            property: self.property,
            domain: self.domain.shared_with(&other.domain)?,
            readable: self.readable && other.readable,
            writable: self.writable && other.writable,
        })
    }
}
