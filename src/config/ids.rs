//! Places in one config. A reload renumbers them, so whatever outlasts it goes by name instead.

use std::ops::Index;

use super::{BusConfig, DisplayConfig};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BusId(pub usize);

/// A display or a group. The displays come first, in the config's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DeviceId(pub usize);

impl Index<BusId> for Vec<BusConfig> {
    type Output = BusConfig;

    fn index(&self, BusId(index): BusId) -> &BusConfig {
        &self[index]
    }
}

impl Index<DeviceId> for Vec<DisplayConfig> {
    type Output = DisplayConfig;

    fn index(&self, DeviceId(index): DeviceId) -> &DisplayConfig {
        &self[index]
    }
}
