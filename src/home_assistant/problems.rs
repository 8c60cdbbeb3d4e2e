//! The entities that tell what is wrong. They stay available while a display is offline.
//!
//! Each listens on a topic of its own device, so that one message costs Home Assistant a template
//! or two, however large the site is. Attributes stay below the 16 KiB that its recorder keeps.

use super::entity::{Entity, Name, Platform, field_template, only_the_bridge};
use crate::topics::{BRIDGE, Topics};

/// The statuses of a command that has failed, which are the types of its event.
const FAILURES: &[&str] =
    &["invalid", "refused", "timeout", "unreachable", "busy", "cancelled", "partial"];

// A template also meets the empty payload that ends its topic, for which `value_json` is undefined.
const HAS_PROBLEMS: &str = "{{ 'ON' if value_json | default([]) else 'OFF' }}";

const DEVICE_ATTRIBUTES: &str = "{% set all = value_json | default([]) %}\
    {{ {'messages': all | map(attribute='message') | list, \
    'kinds': all | map(attribute='kind') | list, \
    'since': all | map(attribute='since') | min if all else none} | to_json }}";

const SITE_ATTRIBUTES: &str = "{% set found = namespace(messages=[]) %}\
    {% for p in (value_json | default({})).get('problems', []) %}\
    {% set who = p.name if 'name' in p else 'Bus ' ~ p.bus %}\
    {% set found.messages = found.messages + [(who ~ ': ' ~ p.message)[:250]] %}\
    {% endfor %}{{ {'messages': found.messages} | to_json }}";

/// Yields nothing for a command that has not failed.
const FAILURE: &str = "{% set r = value_json | default({}) %}\
    {% if r.get('status', 'ok') not in ['ok', 'sent', 'superseded'] %}\
    {{ {'event_type': r.status, 'property': r.get('property'), 'value': r.get('value'), \
    'error': r.get('error'), 'failed': (r.get('failed', []) | list)[:50]} | to_json }}{% endif %}";

pub fn of_device(name: &str, topics: Topics) -> Entity {
    Entity {
        key: "problem".into(),
        platform: Platform::BinarySensor,
        device_class: Some("problem"),
        ..Entity::reading(topics.problems(name), HAS_PROBLEMS, DEVICE_ATTRIBUTES, topics)
    }
}

pub fn of_site(topics: Topics) -> Entity {
    Entity {
        key: "problems".into(),
        name: Name::Own("Problems".into()),
        icon: Some("mdi:alert-circle-outline".into()),
        state_class: Some("measurement"),
        suggested_display_precision: Some(0),
        ..Entity::reading(
            topics.problems(BRIDGE),
            &field_template("count"),
            SITE_ATTRIBUTES,
            topics,
        )
    }
}

/// An event for each failure among the results, or the answers to requests, on this topic.
pub fn failed_commands(topic: String, topics: Topics) -> Entity {
    Entity {
        key: "command_failed".into(),
        platform: Platform::Event,
        name: Name::Own("Command failed".into()),
        icon: Some("mdi:message-alert-outline".into()),
        entity_category: Some("diagnostic"),
        availability: only_the_bridge(topics),
        state_topic: Some(topic),
        value_template: Some(FAILURE.into()),
        event_types: Some(FAILURES),
        ..Entity::default()
    }
}
