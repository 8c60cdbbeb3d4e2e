//! The orders that carry out one value set on one device.

use std::collections::BTreeMap;
use std::time::Instant;

use crate::bus::{Order, Write};
use crate::config::{BusId, DeviceId};
use crate::sicp::{Invalid, Property, SetId};
use crate::site::{Role, Site, walls};

/// Each order with its bus. `turn` tells when a display with a stagger may be switched on. `takes`
/// tells the members of a group that are to get a write; a zoom reaches them all regardless.
pub fn orders(
    site: &Site,
    mut turn: impl FnMut(DeviceId) -> Instant,
    takes: impl Fn(DeviceId, Property) -> bool,
    device: DeviceId,
    write: Write,
) -> Result<Vec<(BusId, Order)>, Invalid> {
    let takes_turns = |&display: &DeviceId| write.switches_on() && !site.stagger(display).is_zero();
    let mut in_turn = |display| to_one(site, display, Write { not_before: turn(display), ..write });
    let group = match site.role(device) {
        Role::Display(_) if takes_turns(&device) => return Ok(vec![in_turn(device)]),
        Role::Display(_) => return Ok(vec![to_one(site, device, write)]),
        Role::Group(group) => group,
    };
    let members = group.members.iter().copied().filter(|&member| takes(member, write.property));
    Ok(match (write.property, write.value, group.grid) {
        (Property::Zoom, Some(zoom), Some(grid)) => {
            let first = &site.config.displays[group.members[0]];
            vec![(
                first.bus,
                Order::Zoom(write, first.series.zoom_request(grid.columns, grid.rows, zoom)?),
            )]
        }
        (Property::Layout, Some(layout), _) => {
            let steps = walls::layout(group, &site.config, layout).into_iter().flat_map(
                |(property, values)| {
                    let write =
                        |(member, value)| (member, Write { property, value: Some(value), ..write });
                    let values = values.into_iter().filter(|&(member, _)| takes(member, property));
                    by_bus(site, values.map(write))
                },
            );
            steps.collect()
        }
        _ => {
            let (staggered, rest): (Vec<_>, Vec<_>) = members.partition(takes_turns);
            let mut orders = by_bus(site, rest.into_iter().map(|member| (member, write)));
            orders.extend(staggered.into_iter().map(in_turn));
            orders
        }
    })
}

/// The displays that will each give the order an outcome.
pub fn recipients(site: &Site, bus: BusId, order: &Order) -> Vec<SetId> {
    match order {
        Order::Write(id, _) => vec![*id],
        Order::WriteAll(_) | Order::Zoom(..) => {
            site.config.displays_on(bus).map(|(_, display)| display.id).collect()
        }
        Order::Read(..)
        | Order::Check(..)
        | Order::Inspect(..)
        | Order::Configure(_)
        | Order::Recover(_) => Vec::new(),
    }
}

/// One order for a chain that allows broadcasts and gets the same value throughout, else one each.
fn by_bus(site: &Site, writes: impl Iterator<Item = (DeviceId, Write)>) -> Vec<(BusId, Order)> {
    let mut buses: BTreeMap<BusId, Vec<(DeviceId, Write)>> = BTreeMap::new();
    for (display, write) in writes {
        buses.entry(site.config.displays[display].bus).or_default().push((display, write));
    }
    let mut orders = Vec::new();
    for (bus, writes) in buses {
        let (_, first) = writes[0];
        let alike = writes.iter().filter(|(_, write)| write.value == first.value).count();
        if site.config.buses[bus].broadcast && alike == site.config.displays_on(bus).count() {
            orders.push((bus, Order::WriteAll(first)));
        } else {
            orders.extend(writes.into_iter().map(|(display, write)| to_one(site, display, write)));
        }
    }
    orders
}

fn to_one(site: &Site, display: DeviceId, write: Write) -> (BusId, Order) {
    let display = &site.config.displays[display];
    (display.bus, Order::Write(display.id, write))
}
