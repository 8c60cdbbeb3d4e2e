//! The entities of the bridge's own device.

use serde_json::json;

use super::entity::{
    Entity, Name, Platform, connectivity, field_template, guarded_field_template, only_the_bridge,
    request_button,
};
use super::identity::escape;
use super::problems;
use crate::config::PresetConfig;
use crate::site::Site;
use crate::topics::Topics;

pub fn entities(site: &Site) -> Vec<Entity> {
    let topics = site.topics();
    let mut entities = vec![
        connectivity(topics.bridge_state()),
        problems::of_site(topics),
        problems::failed_commands(topics.response("+"), topics),
        Entity {
            name: Name::Own("Reload config".into()),
            icon: Some("mdi:reload".into()),
            availability: only_the_bridge(topics),
            ..request_button("reload", json!({}), topics)
        },
    ];
    entities.extend(site.config.presets.iter().map(|preset| scene(preset, topics)));
    if !site.config.schedule.is_empty() {
        entities.extend(schedule(topics));
    }
    for (index, bus) in site.config.buses.iter().enumerate() {
        // By index, since a bus's name is the user's text and must stay out of templates.
        let entry = format!("value_json['buses'][{index}]");
        let key = |what| format!("bus_{}_{what}", escape(&bus.name));
        let link = Entity {
            key: key("link"),
            name: Name::Own(format!("Bus {} link", bus.name)),
            availability: only_the_bridge(topics),
            value_template: Some(guarded_field_template(&entry, &format!("buses[{index}].link"))),
            payload_on: Some("up".into()),
            payload_off: Some("down".into()),
            ..connectivity(topics.health())
        };
        let load = Entity {
            key: key("load"),
            name: Name::Own(format!("Bus {} load", bus.name)),
            icon: Some("mdi:gauge".into()),
            state_class: Some("measurement"),
            entity_category: Some("diagnostic"),
            enabled_by_default: Some(false),
            availability: only_the_bridge(topics),
            state_topic: Some(topics.health()),
            value_template: Some(format!(
                "{{{{ (({entry} | default({{}})).load | default(0) * 100) | round }}}}"
            )),
            unit_of_measurement: Some("%".into()),
            ..Entity::default()
        };
        entities.extend([link, load]);
    }
    entities
}

/// On the bridge's device, it would answer only to "SICP bridge Opening".
fn scene(preset: &PresetConfig, topics: Topics) -> Entity {
    Entity {
        key: format!("preset_{}", preset.topic),
        id_ending: Some(preset.topic.clone()),
        platform: Platform::Scene,
        own_device: Some(preset.name.clone()),
        name: Name::OfDevice,
        availability: only_the_bridge(topics),
        command_topic: Some(topics.request("preset")),
        payload_on: Some(json!({"name": preset.name}).to_string()),
        ..Entity::default()
    }
}

/// The switch that pauses it, and the time of its next entry.
fn schedule(topics: Topics) -> [Entity; 2] {
    const STATUS: &str = "{% set status = value_json | default({}) %}\
        {% set next = status.get('next') or {} %}";
    let template = |expression| format!("{STATUS}{{{{ {expression} }}}}");
    let switch = Entity {
        key: "schedule".into(),
        platform: Platform::Switch,
        name: Name::Own("Schedule".into()),
        icon: Some("mdi:calendar-clock".into()),
        entity_category: Some("config"),
        availability: only_the_bridge(topics),
        state_topic: Some(topics.schedule()),
        value_template: Some(field_template("enabled")),
        state_on: Some("True"),
        state_off: Some("False"),
        command_topic: Some(topics.request("schedule")),
        payload_on: Some(json!({"enabled": true}).to_string()),
        payload_off: Some(json!({"enabled": false}).to_string()),
        ..Entity::default()
    };
    let time = template("next.get('time')");
    let details =
        template("{'preset': next.get('preset'), 'error': status.get('error')} | to_json");
    let next = Entity {
        key: "next_preset".into(),
        name: Name::Own("Next preset".into()),
        device_class: Some("timestamp"),
        ..Entity::reading(topics.schedule(), &time, &details, topics)
    };
    [switch, next]
}
