//! The IDs under which Home Assistant keeps a device's history. They must never change.

use crate::config::DeviceId;
use crate::site::{Role, Site};

/// How every ID of the bridge with this base topic starts, and no other bridge's.
pub fn id_prefix(base_topic: &str) -> String {
    format!("sicp2mqtt_{}", escape(base_topic))
}

pub fn bridge_id(site: &Site) -> String {
    format!("{}_bridge", id_prefix(&site.config.mqtt.base_topic))
}

pub fn device_id(site: &Site, device: DeviceId) -> String {
    let prefix = id_prefix(&site.config.mqtt.base_topic);
    match site.role(device) {
        Role::Display(display) => {
            format!(
                "{prefix}_display_{}_{}",
                escape(&site.config.buses[display.bus].name),
                display.id
            )
        }
        Role::Group(group) => format!("{prefix}_group_{}", escape(&group.topic)),
    }
}

pub fn unique_id(device_id: &str, key: &str) -> String {
    format!("{device_id}_{key}")
}

/// Fits any text into a discovery topic. Unlike a slug, it never makes two texts one.
pub fn escape(text: &str) -> String {
    let escape = |byte: u8| match byte {
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("-{byte:02x}"),
    };
    text.bytes().map(escape).collect()
}
