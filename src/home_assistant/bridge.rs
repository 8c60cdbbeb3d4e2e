//! The entities of the bridge's own device.

use serde_json::json;

use super::entity::{Entity, Platform, connectivity, only_the_bridge, request_button};
use super::identity::escape;
use super::problems;
use crate::config::PresetConfig;
use crate::site::Site;
use crate::topics::Topics;

pub fn entities(site: &Site) -> Vec<Entity> {
    let topics = site.topics();
    let mut entities = vec![
        connectivity("connectivity", "Connectivity", topics.bridge_state()),
        problems::of_site(topics),
        problems::failed_commands(topics.response("+"), topics),
        Entity {
            icon: Some("mdi:reload".into()),
            availability: only_the_bridge(topics),
            ..request_button("reload", "Reload config", json!({}), topics)
        },
    ];
    entities.extend(site.config.presets.iter().map(|preset| scene(preset, topics)));
    if !site.config.schedule.is_empty() {
        entities.extend(schedule(topics));
    }
    for (index, bus) in site.config.buses.iter().enumerate() {
        // By index, since a bus's name is the user's text and must stay out of templates.
        let field = |name| format!("(value_json.buses[{index}] | default({{}})).{name}");
        let key = |what| format!("bus_{}_{what}", escape(&bus.name));
        let link = Entity {
            availability: only_the_bridge(topics),
            value_template: Some(format!("{{{{ {} | default('None') }}}}", field("link"))),
            payload_on: Some("up".into()),
            payload_off: Some("down".into()),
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

fn scene(preset: &PresetConfig, topics: Topics) -> Entity {
    Entity {
        key: format!("preset_{}", preset.topic),
        id_ending: Some(preset.topic.clone()),
        platform: Platform::Scene,
        name: Some(preset.name.clone()),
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
        name: Some("Schedule".into()),
        icon: Some("mdi:calendar-clock".into()),
        availability: only_the_bridge(topics),
        state_topic: Some(topics.schedule()),
        value_template: Some(template("status.get('enabled')")),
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
        name: Some("Next preset".into()),
        device_class: Some("timestamp"),
        ..Entity::reading(topics.schedule(), &time, &details, topics)
    };
    [switch, next]
}
