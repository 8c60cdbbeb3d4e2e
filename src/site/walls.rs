//! A video wall's layout, as its members' settings.

use crate::config::{Config, DeviceId, GroupConfig};
use crate::sicp::{Property, Value};

/// The writes that make up a layout: for each setting in turn, the members that get it, and what.
pub fn layout(
    group: &GroupConfig,
    config: &Config,
    layout: Value,
) -> Vec<(Property, Vec<(DeviceId, Value)>)> {
    let Some(grid) = group.grid else { return Vec::new() };
    let tiled = layout == Value::choice(Property::TILED);
    let setting = |property, member: DeviceId, position: u16| {
        let has_switch = config.displays[member].series.writes(Property::Wall);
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
    Property::OF_LAYOUT.into_iter().map(step).collect()
}
