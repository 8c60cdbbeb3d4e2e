//! A group's state, derived from its members'.

use super::{Role, Site, SiteState, walls};
use crate::bus::{Phase, Presence, Snapshot};
use crate::config::{DeviceId, GroupConfig};
use crate::sicp::{Property, Value};

/// The group's snapshot, given that only the properties named by `changed` need another look.
pub fn derive(state: &SiteState, device: DeviceId, changed: &[Property]) -> Snapshot {
    let site = state.site();
    let mut snapshot = state.snapshot(device).clone();
    let Role::Group(group) = site.role(device) else { return snapshot };
    let members = || group.members.iter().map(|&member| state.snapshot(member));

    snapshot.warming_up = members().any(|member| member.warming_up);
    snapshot.presence = if members().any(|member| member.presence.is_online() == Some(true)) {
        Presence::Answering
    } else if members().all(|member| member.presence == Presence::Absent) {
        Presence::Absent
    } else {
        Presence::Unknown
    };

    for capability in site.devices[device].stateful() {
        let property = capability.property;
        let checked = |property| members().all(|member| member.values.is_checked(property));
        let value = match property {
            Property::Power
                if members().any(|member| member.values.get(property) == Some(Value::ON)) =>
            {
                Some(Value::ON)
            }
            Property::Power if checked(property) => {
                // A few dead members should not keep a dark wall from showing as off.
                let is_dead =
                    |m: &&Snapshot| m.phase == Phase::Absent && m.values.get(property).is_none();
                let few_are_dead = 2 * members().filter(is_dead).count() <= group.members.len();
                let telling = members().filter(|member| !(few_are_dead && is_dead(member)));
                common(telling.map(|member| member.values.get(property)))
            }
            Property::Layout if changed.iter().copied().any(walls::shapes_layout) => {
                layout(site, group, state)
            }
            Property::Zoom => snapshot.values.get(property),
            _ if changed.contains(&property) && checked(property) => {
                common(members().map(|member| member.values.get(property)))
            }
            _ => continue,
        };
        snapshot.values.set(property, value.filter(|&value| capability.domain.contains(value)));
    }
    snapshot
}

fn common(mut values: impl Iterator<Item = Option<Value>>) -> Option<Value> {
    let first = values.next()?;
    first.filter(|_| values.all(|value| value == first))
}

/// The layout whose every write the members hold.
fn layout(site: &Site, group: &GroupConfig, state: &SiteState) -> Option<Value> {
    [Property::TILED, Property::INDIVIDUAL].map(Value::Choice).into_iter().find(|&layout| {
        walls::layout(group, &site.config, layout).iter().all(|(property, writes)| {
            writes
                .iter()
                .all(|&(member, value)| state.snapshot(member).values.get(*property) == Some(value))
        })
    })
}
