//! The schedule holds wanted values as text, for single displays. This converts to that, and back.

use crate::config::{DeviceId, PresetId};
use crate::schedule::{NOW, PresetValues};
use crate::sicp::{Domain, Property, Value};
use crate::site::Site;

/// The device to send a wanted value to, and the value. None if the config no longer allows it.
pub fn resolve(
    site: &Site,
    display: DeviceId,
    property: Property,
    text: &str,
) -> Option<(DeviceId, Option<Value>)> {
    // A zoom goes to the wall.
    let mut devices = [display].into_iter().chain(site.devices[display].groups.iter().copied());
    let (device, capability) =
        devices.find_map(|device| Some((device, site.devices[device].capability(property)?)))?;
    let value = match &capability.domain {
        _ if text == NOW => return Some((device, None)),
        // By name alone, since a label may be another choice's name.
        Domain::Choice(choices) => Value::Choice(choices.iter().find(|it| *it.name == *text)?.name),
        domain => domain.value(text)?,
    };
    Some((device, Some(value)))
}

/// What each preset leaves its displays with. Keys leave nothing, and are never pressed late.
pub fn preset_values(site: &Site) -> PresetValues {
    let of_preset = |preset| {
        let mut values = Vec::new();
        for (&(display, property), &value) in site.steps(preset).iter().flat_map(|s| &s.writes) {
            // Where muting sets the volume to 0, each of the two decides the other.
            let implied = match (property, value) {
                _ if !site.mutes_by_volume(display) => None,
                (Property::Mute, Some(Value::ON)) => Some((Property::Volume, Value::Number(0))),
                (Property::Volume, Some(volume)) => {
                    Some((Property::Mute, Value::Switch(volume == Value::Number(0))))
                }
                _ => None,
            };
            values.extend(implied.map(|(property, value)| (display, property, value.to_string())));
            if !property.is_key() {
                values.push((display, property, value.map_or(NOW.into(), |it| it.to_string())));
            }
        }
        values
    };
    (0..site.config.presets.len()).map(PresetId).map(of_preset).collect()
}
