//! A group's state, derived from its members'.

use super::devices::Site;
use super::walls;
use crate::bus::{Phase, Presence, Snapshot};
use crate::config::{DeviceId, GroupConfig};
use crate::sicp::{Property, PropertySet, Value};

/// The group's next snapshot, given that only the `changed` properties need another look.
pub fn derive<'a>(
    site: &Site,
    device: DeviceId,
    changed: PropertySet,
    snapshot_of: impl Fn(DeviceId) -> &'a Snapshot,
) -> Snapshot {
    let mut snapshot = snapshot_of(device).clone();
    let Some(group) = site.config.group(device) else { return snapshot };
    let members: Vec<_> = group.members.iter().map(|&member| snapshot_of(member)).collect();

    snapshot.warming_up = members.iter().any(|member| member.warming_up);
    snapshot.presence = if members.iter().any(|member| member.presence.is_online() == Some(true)) {
        Presence::Answering
    } else if members.iter().all(|member| member.presence == Presence::Absent) {
        Presence::Absent
    } else {
        Presence::Unknown
    };

    let layout_changed = Property::OF_LAYOUT.iter().any(|&property| changed.contains(property));
    // A reload may have taken a property away.
    snapshot.values.retain(|property| site.devices[device].capability(property).is_some());
    for capability in site.devices[device].stateful() {
        let property = capability.property;
        let values = || members.iter().map(|member| member.values.get(property));
        let all_are_checked = || members.iter().all(|member| member.values.is_checked(property));
        let value = match property {
            Property::Power if values().any(|value| value == Some(Value::ON)) => Some(Value::ON),
            Property::Power if all_are_checked() => power_with_none_on(&members),
            Property::Layout if layout_changed => layout(site, group, &snapshot_of),
            // It belongs to no member, so it stays as it was set.
            Property::Zoom => snapshot.values.get(property),
            _ if changed.contains(property) && all_are_checked() => common(values()),
            _ => continue,
        };
        snapshot.values.set(property, value.filter(|&value| capability.domain.contains(value)));
    }
    snapshot
}

/// A few dead members should not keep a dark wall from showing as off.
fn power_with_none_on(members: &[&Snapshot]) -> Option<Value> {
    let power = |member: &Snapshot| member.values.get(Property::Power);
    let is_dead = |member: &Snapshot| member.phase == Phase::Absent && power(member).is_none();
    let living: Vec<_> = members.iter().filter(|one| !is_dead(one)).map(|one| power(one)).collect();
    if 2 * living.len() >= members.len() { common(living.into_iter()) } else { None }
}

fn common(mut values: impl Iterator<Item = Option<Value>>) -> Option<Value> {
    let first = values.next()?;
    first.filter(|_| values.all(|value| value == first))
}

/// The layout whose every write the members hold.
fn layout<'a>(
    site: &Site,
    group: &GroupConfig,
    snapshot_of: impl Fn(DeviceId) -> &'a Snapshot,
) -> Option<Value> {
    let holds = |member, property, value| snapshot_of(member).values.get(property) == Some(value);
    [Property::TILED, Property::INDIVIDUAL].map(Value::choice).into_iter().find(|&layout| {
        walls::layout(group, &site.config, layout).iter().all(|(property, writes)| {
            writes.iter().all(|&(member, value)| holds(member, *property, value))
        })
    })
}
