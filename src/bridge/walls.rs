//! What a video wall adds to a group: its layout and its zoom.

use super::Offer;
use crate::config::{Config, DeviceId, GroupConfig};
use crate::sicp::{Property, Series, Value};

/// The largest side that a zoom's single digits can name.
const LONGEST_ZOOM_SIDE: u8 = 9;

const SETTINGS: [Property; 4] =
    [Property::WallColumns, Property::WallRows, Property::WallPosition, Property::Wall];

pub fn offers(group: &GroupConfig, config: &Config) -> impl Iterator<Item = Offer> {
    let series = || group.members.iter().map(|&member| config.displays[member].series);
    let tiles = group.grid.is_some()
        && series().all(|series| series.feature(Property::WallPosition).is_some());
    let layout = tiles.then(|| (Property::Layout, Property::Layout.domain()));

    let bus = config.displays[group.members[0]].bus;
    let whole_chain = config.buses[bus].broadcast
        && config.displays_on(bus).count() == group.members.len()
        && group.members.iter().all(|&member| config.displays[member].bus == bus);
    let small = group.grid.is_some_and(|grid| grid.columns.max(grid.rows) <= LONGEST_ZOOM_SIDE);
    let zooms =
        series().map(Series::zoom_domain).reduce(|ours, theirs| ours?.shared_with(&theirs?));
    let zoom =
        zooms.flatten().filter(|_| whole_chain && small).map(|domain| (Property::Zoom, domain));

    layout.into_iter().chain(zoom).map(|(property, domain)| Offer {
        property,
        domain,
        readable: false,
        writable: true,
    })
}

/// The writes that make up a layout: for each setting in turn, the members that get it, and what.
pub fn layout(
    group: &GroupConfig,
    config: &Config,
    layout: Value,
) -> Vec<(Property, Vec<(DeviceId, Value)>)> {
    let Some(grid) = group.grid else { return Vec::new() };
    let tiled = layout == Value::Choice(Property::TILED);
    let setting = |property, member: DeviceId, position: u16| {
        let has_switch = config.displays[member].series.feature(Property::Wall).is_some();
        match property {
            Property::Wall => has_switch.then_some(Value::Switch(tiled)),
            _ if !tiled => (!has_switch).then_some(Value::Number(1)),
            Property::WallColumns => Some(Value::Number(grid.columns.into())),
            Property::WallRows => Some(Value::Number(grid.rows.into())),
            _ => Some(Value::Number(position)),
        }
    };
    let step = |property| {
        let members = group.members.iter().zip(1..);
        let writes = members
            .filter_map(|(&member, position)| Some((member, setting(property, member, position)?)));
        (property, writes.collect())
    };
    SETTINGS.into_iter().map(step).collect()
}

/// Whether a change of this property in a member can change its wall's layout.
pub fn shapes_layout(property: Property) -> bool {
    SETTINGS.contains(&property)
}
