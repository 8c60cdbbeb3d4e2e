//! The orders that carry out one value set on one device.

use std::collections::BTreeMap;

use super::{Board, Role, Site, walls};
use crate::bus::{Order, Presence, Write};
use crate::config::GroupConfig;
use crate::sicp::{Invalid, Property, Value};

/// Each order with the index of its bus.
pub fn orders(
    site: &Site,
    board: &Board,
    device: usize,
    write: Write,
) -> Result<Vec<(usize, Order)>, Invalid> {
    let group = match site.role(device) {
        Role::Display(display) => {
            return Ok(vec![(display.bus, Order::Write { display: device, write })]);
        }
        Role::Group(group) => group,
    };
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
                    by_bus(site, values.into_iter().map(write))
                },
            );
            steps.collect()
        }
        _ if write.switches_on() && !group.stagger.is_zero() => {
            staggered(site, board, group, write)
        }
        _ => by_bus(site, group.members.iter().map(|&member| (member, write))),
    })
}

/// The displays that will each give the order an outcome.
pub fn recipients(site: &Site, bus: usize, order: &Order) -> Vec<usize> {
    match order {
        Order::Write { display, .. } => vec![*display],
        Order::WriteAll(_) | Order::Zoom(..) => {
            site.config.displays_on(bus).map(|(index, _)| index).collect()
        }
        Order::Read { .. } | Order::Recover(_) => Vec::new(),
    }
}

/// One order for a chain that allows broadcasts and gets the same value throughout, else one each.
fn by_bus(site: &Site, writes: impl Iterator<Item = (usize, Write)>) -> Vec<(usize, Order)> {
    let mut buses: BTreeMap<usize, Vec<(usize, Write)>> = BTreeMap::new();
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
            orders.extend(
                writes.into_iter().map(|(display, write)| (bus, Order::Write { display, write })),
            );
        }
    }
    orders
}

fn staggered(site: &Site, board: &Board, group: &GroupConfig, write: Write) -> Vec<(usize, Order)> {
    let mut next = write.not_before;
    let order = |&display: &usize| {
        let report = board.report(display);
        // A display that says it is on draws no inrush current, so it need not wait for a turn.
        let is_on = report.presence == Presence::Answering
            && report.values.get(Property::Power) == Some(Value::ON)
            && site.devices[display].offer(Property::Power).is_some_and(|power| power.readable);
        let mut write = write;
        if !is_on {
            write.not_before = next;
            next += group.stagger;
        }
        (site.config.displays[display].bus, Order::Write { display, write })
    };
    group.members.iter().map(order).collect()
}
