//! The properties that each display and group offers.

use super::{Config, DisplayConfig, GroupConfig};
use crate::sicp::{Domain, Property, Series};

/// The largest side that a zoom's single digits can name.
const LONGEST_ZOOM_SIDE: u8 = 9;

/// A property as one device has it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Capability {
    pub property: Property,
    pub domain: Domain,
    pub readable: bool,
    pub writable: bool,
}

impl Config {
    /// For each display and then each group, its capabilities in the order of the catalogue.
    pub fn capabilities(&self) -> Vec<Vec<Capability>> {
        let mut capabilities: Vec<_> = self.displays.iter().map(of_display).collect();
        for group in &self.groups {
            capabilities.push(of_group(group, &capabilities, self));
        }
        capabilities
    }
}

fn of_display(display: &DisplayConfig) -> Vec<Capability> {
    let capabilities = display.features().map(|feature| Capability {
        property: feature.property,
        domain: match feature.domain() {
            Domain::Choice(_) if feature.property.names_a_source() => {
                Domain::Choice(display.sources.clone())
            }
            domain => domain,
        },
        readable: feature.read.is_some(),
        writable: feature.write.is_some(),
    });
    capabilities.collect()
}

fn of_group(group: &GroupConfig, displays: &[Vec<Capability>], config: &Config) -> Vec<Capability> {
    let shared = |property| {
        let mut capabilities = (group.members.iter()).map(|member| {
            displays[member.0].iter().find(|capability| capability.property == property)
        });
        let first = capabilities.next()??.clone();
        let shared = capabilities.try_fold(first, |ours, theirs| ours.shared_with(theirs?));
        shared.filter(|capability| capability.writable && property != Property::WallPosition)
    };
    let mut capabilities: Vec<_> =
        Property::all().filter_map(shared).chain(of_wall(group, config)).collect();
    capabilities.sort_by_key(|capability| capability.property);
    capabilities
}

fn of_wall(group: &GroupConfig, config: &Config) -> impl Iterator<Item = Capability> {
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

    layout.into_iter().chain(zoom).map(|(property, domain)| Capability {
        property,
        domain,
        readable: false,
        writable: true,
    })
}

impl Capability {
    fn shared_with(&self, other: &Self) -> Option<Self> {
        Some(Self {
            property: self.property,
            domain: self.domain.shared_with(&other.domain)?,
            readable: self.readable && other.readable,
            writable: self.writable && other.writable,
        })
    }
}
