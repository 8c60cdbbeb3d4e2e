//! A preset as the commands that carry it out.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::Duration;

use super::walls;
use crate::config::{Config, DeviceId, PresetId, PresetValue};
use crate::sicp::{Property, Value};

/// Values for displays. None is `now`.
type Writes = BTreeMap<(DeviceId, Property), Option<Value>>;

/// One of a preset's values, with the writes that no other of its values has taken over.
#[derive(Debug)]
pub struct Step {
    pub set: PresetValue,
    pub writes: Writes,
}

/// In the order that a display needs.
///
/// Where values overlap, the one for the fewest displays wins, and then the later one. A value that
/// agrees with the winner may still carry the write, so that a stagger or a broadcast is not lost.
pub fn steps(config: &Config, preset: PresetId) -> Vec<Step> {
    let values = config.presets[preset].values.iter();
    let mut steps: Vec<_> = values.map(|&set| Step { set, writes: writes(config, set) }).collect();

    steps.sort_by_cached_key(|step| Reverse(config.members(step.set.device).len()));
    let mut winners: Writes = steps.iter().flat_map(|step| step.writes.clone()).collect();
    steps.sort_by_key(|step| Reverse(stagger(config, step.set)));
    for step in &mut steps {
        step.writes.retain(|key, value| winners.get(key) == Some(value));
        for key in step.writes.keys() {
            winners.remove(key);
        }
    }
    steps.retain(|step| !step.writes.is_empty());

    // A display's own place in a wall needs the size that the layout gives the wall.
    let has_layout = steps.iter().any(|step| step.set.property == Property::Layout);
    steps.sort_by_key(|&Step { set: PresetValue { property, value, .. }, .. }| {
        if has_layout && Property::OF_LAYOUT.contains(&property) {
            (rank(Property::Layout, None), Some(property))
        } else {
            (rank(property, value), None)
        }
    });
    steps
}

/// The displays that it switches off.
pub fn switched_off(config: &Config, preset: PresetId) -> impl Iterator<Item = DeviceId> {
    let writes = steps(config, preset).into_iter().flat_map(|step| step.writes);
    writes.filter_map(|((display, property), value)| {
        (property == Property::Power && value == Some(Value::OFF)).then_some(display)
    })
}

/// The pause between displays that applies to this value.
fn stagger(config: &Config, set: PresetValue) -> Duration {
    match (config.group(set.device), set.property, set.value) {
        (Some(group), Property::Power, Some(Value::ON)) => group.stagger,
        _ => Duration::ZERO,
    }
}

fn writes(config: &Config, PresetValue { device, property, value }: PresetValue) -> Writes {
    let (Some(wall), Property::Layout, Some(layout)) = (config.group(device), property, value)
    else {
        return config
            .members(device)
            .into_iter()
            .map(|member| ((member, property), value))
            .collect();
    };
    let settings = walls::layout(wall, config, layout).into_iter();
    let writes = settings.flat_map(|(property, values)| {
        values.into_iter().map(move |(member, value)| ((member, property), Some(value)))
    });
    writes.collect()
}

/// A value's place in the order that a display needs: power on first, power off last, and otherwise the catalogue's,
/// which has a wall's size before a position in it.
pub fn rank(property: Property, value: Option<Value>) -> (bool, Property) {
    ((property, value) == (Property::Power, Some(Value::OFF)), property)
}
