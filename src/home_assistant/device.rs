//! The entities of a display or group: which stand for a property, and how they look.

use serde_json::json;

use super::entity::{Entity, Name, Platform, connectivity, only_the_bridge, request_button};
use super::identity::{device_id, unique_id};
use super::problems;
use crate::config::{Capability, DeviceId};
use crate::sicp::{Domain, Feature, Place, Property};
use crate::site::{Role, Site};
use crate::topics::Topics;

/// The largest wall. A longer list would swell its group's message past what brokers take.
const MOST_LINKED_MEMBERS: usize = 100;

pub fn entities(site: &Site, id: DeviceId) -> Vec<Entity> {
    let (device, topics) = (&site.devices[id], site.topics());
    let mut entities = vec![
        Entity {
            availability: only_the_bridge(topics),
            ..connectivity(topics.availability(&device.topic))
        },
        linked_to_members(problems::of_device(&device.topic, topics), site, id),
        problems::failed_commands(topics.result(&device.topic), topics),
    ];
    if matches!(site.role(id), Role::Display(it) if it.series.writes(Property::Remote)) {
        let button = request_button("identify", json!({"topic": device.topic}), topics);
        entities.push(Entity {
            device_class: Some("identify"),
            entity_category: Some("diagnostic"),
            ..button
        });
    }
    for capability in device.capabilities.iter() {
        let entity = of_capability(capability, &device.topic, topics);
        match (&capability.domain, capability.property) {
            (Domain::Choice(keys), Property::Remote) => {
                entities.extend(keys.iter().map(|key| Entity {
                    icon: Some(format!("mdi:{}", key_icon(&key.name))),
                    ..button(
                        &entity,
                        &format!("remote_{}", key.name),
                        format!("Remote {}", key.name),
                        &key.name,
                    )
                }))
            }
            (_, Property::Button(name)) => {
                let label = capability.description.label.clone();
                entities.push(button(&entity, &name, label, Property::PRESS))
            }
            (_, property) if property.ticks() && capability.writable => {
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
                let availability = only_the_bridge(topics);
                let power = Entity { name: Name::OfDevice, availability, ..tagged(entity) };
                entities.push(linked_to_members(power, site, id))
            }
            (_, Property::Source | Property::Volume | Property::Mute) => {
                entities.push(tagged(entity))
            }
            _ => entities.push(entity),
        }
    }
    entities
}

/// Adds the attribute by which the media player's blueprint knows an entity under any name or ID.
fn tagged(entity: Entity) -> Entity {
    Entity {
        json_attributes_topic: entity.state_topic.clone(),
        json_attributes_template: Some(json!({"sicp_property": entity.key}).to_string()),
        ..entity
    }
}

/// Has a group's entity list the same entity of each of its displays.
fn linked_to_members(entity: Entity, site: &Site, device: DeviceId) -> Entity {
    match site.role(device) {
        Role::Group(group) if group.members.len() <= MOST_LINKED_MEMBERS => {
            let theirs = |&member| unique_id(&device_id(site, member), &entity.key);
            Entity { group: Some(group.members.iter().map(theirs).collect()), ..entity }
        }
        _ => entity,
    }
}

fn of_capability(capability: &Capability, name: &str, topics: Topics) -> Entity {
    let (property, description) = (capability.property, &capability.description);
    let device_class = match description.unit.as_deref() {
        Some("°C") => Some("temperature"),
        Some("lx") => Some("illuminance"),
        _ => None,
    };
    let label = Name::Own(description.label.clone());
    let icon = description.icon.as_ref().map(|icon| format!("mdi:{icon}"));
    let is_as_usual =
        Feature::usual(property).is_some_and(|usual| usual.description == *description);
    let (label, icon) = match property {
        _ if !is_as_usual => (label, icon),
        // The settings of these classes need names that tell them apart.
        Property::Temperature | Property::Lux => (Name::OfClass, None),
        // Their icons picture one state, and would stay in the other.
        Property::Mute | Property::RemoteLock | Property::KeypadLock => (label, None),
        _ => (label, icon),
    };
    let entity = Entity {
        key: property.to_string(),
        name: label,
        icon,
        device_class,
        entity_category: category(capability),
        enabled_by_default: (description.place == Place::Installer).then_some(false),
        state_topic: Some(topics.value(name, property)),
        command_topic: capability.writable.then(|| topics.set_one(name, property.name())),
        unit_of_measurement: description.unit.clone(),
        ..Entity::default()
    };
    match (&capability.domain, capability.writable) {
        (Domain::Switch, true) => Entity { platform: Platform::Switch, ..entity },
        (Domain::Switch, false) => Entity { platform: Platform::BinarySensor, ..entity },
        (&Domain::Number { min, max }, true) => {
            let mode =
                Some(if description.unit.as_deref() == Some("%") { "slider" } else { "box" });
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
            options: Some(choices.iter().map(|choice| choice.text().into()).collect()),
            ..entity
        },
        (Domain::Time { .. } | Domain::Date, false) => entity,
        (Domain::Time { .. }, true) => Entity { platform: Platform::Time, ..entity },
        (Domain::Date, true) => Entity { platform: Platform::Date, ..entity },
    }
}

/// An entity without one is reached by actions on its area, and offered to voice assistants.
fn category(capability: &Capability) -> Option<&'static str> {
    match (capability.property, capability.description.place) {
        // "Turn everything on" must not mute, and a panel's temperature is not its room's.
        (Property::Mute, _) if capability.writable => Some("config"),
        (Property::Temperature | Property::Signal, _) | (Property::Added(_), Place::Reading) => {
            Some("diagnostic")
        }
        (_, Place::Control | Place::Reading) => None,
        (_, Place::Setting | Place::Installer) if capability.writable => Some("config"),
        _ => Some("diagnostic"),
    }
}

/// A button that sends one value to another entity's command topic.
fn button(of: &Entity, key: &str, name: String, payload: &str) -> Entity {
    Entity {
        key: key.into(),
        platform: Platform::Button,
        name: Name::Own(name),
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
        "left" | "right" | "up" | "down" => format!("chevron-{key}"),
        _ => "remote".into(),
    }
}
