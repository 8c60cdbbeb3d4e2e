//! The properties that each display and group offers.

use super::{Config, DisplayConfig, GroupConfig};
use crate::sicp::{Domain, Property, Series};

/// The largest side that a zoom's single digits can name.
const LONGEST_ZOOM_SIDE: u8 = 9;

/// A property as one device has it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Offer {
    pub property: Property,
    pub domain: Domain,
    pub readable: bool,
    pub writable: bool,
}

impl Config {
    /// For each display and then each group, its offers in the order of the catalogue.
    pub fn offers(&self) -> Vec<Vec<Offer>> {
        let mut offers: Vec<_> = self.displays.iter().map(of_display).collect();
        for group in &self.groups {
            offers.push(of_group(group, &offers, self));
        }
        offers
    }
}

fn of_display(display: &DisplayConfig) -> Vec<Offer> {
    let offers = display.features().map(|feature| Offer {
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
    offers.collect()
}

fn of_group(group: &GroupConfig, displays: &[Vec<Offer>], config: &Config) -> Vec<Offer> {
    let shared = |property| {
        let mut offers = (group.members.iter())
            .map(|member| displays[member.0].iter().find(|offer| offer.property == property));
        let first = offers.next()??.clone();
        let shared = offers.try_fold(first, |ours, theirs| ours.shared_with(theirs?));
        shared.filter(|offer| offer.writable && property != Property::WallPosition)
    };
    let mut offers: Vec<_> =
        Property::all().filter_map(shared).chain(of_wall(group, config)).collect();
    offers.sort_by_key(|offer| offer.property);
    offers
}

fn of_wall(group: &GroupConfig, config: &Config) -> impl Iterator<Item = Offer> {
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

impl Offer {
    fn shared_with(&self, other: &Self) -> Option<Self> {
        Some(Self {
            property: self.property,
            domain: self.domain.shared_with(&other.domain)?,
            readable: self.readable && other.readable,
            writable: self.writable && other.writable,
        })
    }
}
