//! Which entities stand for a property, and how they look.

use serde::{Deserialize, Serialize};

use super::identity::escape;
use crate::bridge::{Device, Offer, Site};
use crate::sicp::{Domain, Place, Property, Unit};
use crate::topics::{OFFLINE, ONLINE, Topics};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Platform {
    BinarySensor,
    Button,
    Date,
    Number,
    Select,
    #[default]
    Sensor,
    Switch,
    Time,
}

impl Platform {
    pub fn name(self) -> &'static str {
        match self {
            Self::BinarySensor => "binary_sensor",
            Self::Button => "button",
            Self::Date => "date",
            Self::Number => "number",
            Self::Select => "select",
            Self::Sensor => "sensor",
            Self::Switch => "switch",
            Self::Time => "time",
        }
    }

    /// Home Assistant 2025.12 lacks these, and would reject a whole device for one of them.
    pub(super) fn travels_alone(self) -> bool {
        matches!(self, Self::Time | Self::Date)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Availability {
    pub topic: String,
}

/// A component of a discovery message. Fields go by Home Assistant's names.
#[serde_with::skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Entity {
    /// Tells it from the device's other entities, and ends its IDs.
    #[serde(skip)]
    pub key: String,
    pub platform: Platform,
    pub unique_id: Option<String>,
    pub default_entity_id: Option<String>,
    pub name: Option<String>,
    pub icon: Option<String>,
    pub device_class: Option<&'static str>,
    pub state_class: Option<&'static str>,
    pub entity_category: Option<&'static str>,
    pub enabled_by_default: Option<bool>,
    pub availability: Option<Vec<Availability>>,
    pub state_topic: Option<String>,
    pub value_template: Option<String>,
    pub command_topic: Option<String>,
    pub payload_on: Option<&'static str>,
    pub payload_off: Option<&'static str>,
    pub payload_press: Option<String>,
    pub options: Option<Vec<String>>,
    pub min: Option<u16>,
    pub max: Option<u16>,
    pub mode: Option<&'static str>,
    pub unit_of_measurement: Option<&'static str>,
    pub suggested_display_precision: Option<u8>,
}

pub fn of_device(device: &Device, topics: Topics) -> Vec<Entity> {
    let mut entities = vec![Entity {
        availability: only_the_bridge(topics),
        ..connectivity("connectivity", "Connectivity", topics.availability(&device.topic))
    }];
    for offer in &device.offers {
        let entity = of_offer(offer, &device.topic, topics);
        match (&offer.domain, offer.property) {
            (Domain::Choice(keys), Property::Remote) => {
                entities.extend(keys.iter().map(|key| Entity {
                    icon: Some(format!("mdi:{}", key_icon(key.name))),
                    ..button(
                        &entity,
                        &format!("remote_{}", key.name),
                        format!("Remote {}", key.name),
                        key.name,
                    )
                }))
            }
            (_, property) if property.ticks() => {
                let set = button(
                    &entity,
                    &format!("{property}_now"),
                    format!("Set {property} to now"),
                    "now",
                );
                entities.extend([entity, set]);
            }
            // Some displays are silent in standby, so power must be on offer even while offline.
            (_, Property::Power) => {
                entities.push(Entity { availability: only_the_bridge(topics), ..entity })
            }
            _ => entities.push(entity),
        }
    }
    entities
}

fn of_offer(offer: &Offer, name: &str, topics: Topics) -> Entity {
    let row = offer.property.describe();
    let device_class = match row.unit {
        Some(Unit::Celsius) => Some("temperature"),
        Some(Unit::Lux) => Some("illuminance"),
        Some(Unit::Percent) | None => None,
    };
    let entity = Entity {
        key: row.name.to_string(),
        name: Some(row.label.to_string()),
        icon: Some(format!("mdi:{}", row.icon)),
        device_class,
        entity_category: match (row.place, offer.writable) {
            (Place::Control | Place::Reading, _) => None,
            (Place::Setting | Place::Installer, true) => Some("config"),
            _ => Some("diagnostic"),
        },
        enabled_by_default: (row.place == Place::Installer).then_some(false),
        state_topic: Some(topics.value(name, offer.property)),
        command_topic: offer.writable.then(|| topics.set_one(name, &row.name)),
        unit_of_measurement: row.unit.map(Unit::symbol),
        ..Entity::default()
    };
    match (&offer.domain, offer.writable) {
        (Domain::Switch, _) => Entity { platform: Platform::Switch, ..entity },
        (&Domain::Number { min, max }, true) => {
            let mode = Some(if row.unit == Some(Unit::Percent) { "slider" } else { "box" });
            Entity { platform: Platform::Number, min: Some(min), max: Some(max), mode, ..entity }
        }
        (Domain::Number { .. }, false) => Entity {
            state_class: Some("measurement"),
            suggested_display_precision: Some(0),
            ..entity
        },
        (Domain::Choice(choices), writable) => Entity {
            platform: if writable { Platform::Select } else { Platform::Sensor },
            device_class: (!writable).then_some("enum"),
            options: Some(choices.iter().map(|choice| choice.label.to_string()).collect()),
            ..entity
        },
        (Domain::Time { .. }, _) => Entity { platform: Platform::Time, ..entity },
        (Domain::Date, _) => Entity { platform: Platform::Date, ..entity },
    }
}

/// A button that sends one value to another entity's command topic.
fn button(of: &Entity, key: &str, name: String, payload: &str) -> Entity {
    Entity {
        key: key.into(),
        platform: Platform::Button,
        name: Some(name),
        icon: of.icon.clone(),
        // Among the controls, eight keys would push source and volume out of sight.
        entity_category: Some("config"),
        command_topic: of.command_topic.clone(),
        payload_press: Some(payload.into()),
        ..Entity::default()
    }
}

fn key_icon(key: &str) -> String {
    match key {
        "menu" => "menu".into(),
        "source" => "import".into(),
        "enter" => "keyboard-return".into(),
        "exit" => "close".into(),
        direction => format!("chevron-{direction}"),
    }
}

fn connectivity(key: &str, name: &str, topic: String) -> Entity {
    Entity {
        key: key.into(),
        platform: Platform::BinarySensor,
        name: Some(name.into()),
        device_class: Some("connectivity"),
        entity_category: Some("diagnostic"),
        state_topic: Some(topic),
        payload_on: Some(ONLINE),
        payload_off: Some(OFFLINE),
        ..Entity::default()
    }
}

pub fn only_the_bridge(topics: Topics) -> Option<Vec<Availability>> {
    Some(vec![Availability { topic: topics.bridge_state() }])
}

pub fn of_bridge(site: &Site, topics: Topics) -> Vec<Entity> {
    let mut entities = vec![connectivity("connectivity", "Connectivity", topics.bridge_state())];
    for (index, bus) in site.config.buses.iter().enumerate() {
        // By index, since a bus's name is the user's text and must stay out of templates.
        let field = |name| format!("(value_json.buses[{index}] | default({{}})).{name}");
        let key = |what| format!("bus_{}_{what}", escape(&bus.name));
        let link = Entity {
            availability: only_the_bridge(topics),
            value_template: Some(format!("{{{{ {} | default('None') }}}}", field("link"))),
            payload_on: Some("up"),
            payload_off: Some("down"),
            ..connectivity(&key("link"), &format!("Bus {} link", bus.name), topics.health())
        };
        let load = Entity {
            key: key("load"),
            name: Some(format!("Bus {} load", bus.name)),
            icon: Some("mdi:gauge".into()),
            state_class: Some("measurement"),
            entity_category: Some("diagnostic"),
            enabled_by_default: Some(false),
            availability: only_the_bridge(topics),
            state_topic: Some(topics.health()),
            value_template: Some(format!(
                "{{{{ ({} | default(0) * 100) | round }}}}",
                field("load")
            )),
            unit_of_measurement: Some("%"),
            ..Entity::default()
        };
        entities.extend([link, load]);
    }
    entities
}
