//! The orders that carry out one value set on one device.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::bus::{Order, Write};
use crate::config::{BusId, DeviceId};
use crate::sicp::{Invalid, Property, SetId};
use crate::site::{Role, Site, walls};

/// Each order with its bus. `is_on` tells the displays that are on, and will stay so. `takes` tells
/// the members of a group that are to get a write; a zoom reaches them all regardless.
pub fn orders(
    site: &Site,
    is_on: impl Fn(DeviceId) -> bool,
    takes: impl Fn(DeviceId, Property) -> bool,
    device: DeviceId,
    write: Write,
) -> Result<Vec<(BusId, Order)>, Invalid> {
    let group = match site.role(device) {
        Role::Display(display) => {
            return Ok(vec![(display.bus, Order::Write(display.id, write))]);
        }
        Role::Group(group) => group,
    };
    let members = group.members.iter().copied().filter(|&member| takes(member, write.property));
    Ok(match (write.property, write.value, group.grid) {
        (Property::Zoom, Some(zoom), Some(grid)) => {
            let first = &site.config.displays[group.members[0]];
            vec![(first.bus, Order::Zoom(write, first.series.zoom(grid.columns, grid.rows, zoom)?))]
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
        _ if write.switches_on() && !group.stagger.is_zero() => {
            staggered(site, is_on, members, group.stagger, write)
        }
        _ => by_bus(site, members.map(|member| (member, write))),
    })
}

/// The displays that will each give the order an outcome.
pub fn recipients(site: &Site, bus: BusId, order: &Order) -> Vec<SetId> {
    match order {
        Order::Write(id, _) => vec![*id],
        Order::WriteAll(_) | Order::Zoom(..) => {
            site.config.displays_on(bus).map(|(_, display)| display.id).collect()
        }
        Order::Read(..) | Order::Inspect(..) | Order::Configure(_) | Order::Recover(_) => {
            Vec::new()
        }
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

fn staggered(
    site: &Site,
    is_on: impl Fn(DeviceId) -> bool,
    members: impl Iterator<Item = DeviceId>,
    stagger: Duration,
    write: Write,
) -> Vec<(BusId, Order)> {
    let mut next = write.not_before;
    let order = |display| {
        let mut write = write;
        // A display that is on draws no inrush current, so it need not wait for a turn.
        if !is_on(display) {
            write.not_before = next;
            next += stagger;
        }
        to_one(site, display, write)
    };
    members.map(order).collect()
}
