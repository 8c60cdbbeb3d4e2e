//! The properties that each display and group offers.

use std::sync::Arc;

use super::{BusConfig, DisplayConfig, GroupConfig, displays};
use crate::sicp::{Choice, Description, Domain, Feature, Invalid, Property, RequestedValue};

/// The largest side that a zoom's single digits can name.
const LONGEST_ZOOM_SIDE: u8 = 9;

/// A property as one device has it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Capability {
    pub property: Property,
    pub domain: Domain,
    pub readable: bool,
    pub writable: bool,
    pub description: Arc<Description>,
}

/// For each display and then each group, its capabilities in the order of the catalogue.
pub fn of_all(
    buses: &[BusConfig],
    displays: &[DisplayConfig],
    groups: &[GroupConfig],
) -> Vec<Arc<[Capability]>> {
    let chains = displays::by_bus(buses, displays);
    let mut all: Vec<Arc<[Capability]>> = Vec::new();
    for ours in displays.iter().map(of_display) {
        // Neighbours are mostly alike, and each list takes 4 KB.
        let neighbours = all.last().filter(|theirs| theirs[..] == ours).cloned();
        all.push(neighbours.unwrap_or_else(|| ours.into()));
    }
    for group in groups {
        let members: Vec<_> = group.members.iter().map(|member| &displays[member.0]).collect();
        let bus = members[0].bus;
        let is_whole_chain =
            chains[bus.0].len() == members.len() && members.iter().all(|member| member.bus == bus);

        let candidates = all[group.members[0].0].iter();
        let mut ours: Vec<_> =
            candidates.filter_map(|it| shared(it.property, group, &all)).collect();
        ours.extend(layout(group, &members));
        // A zoom is one frame to ID 000, which every display on the chain obeys.
        if is_whole_chain && buses[bus.0].broadcast {
            ours.extend(zoom(group, &members));
        }
        ours.sort_by_key(|capability| capability.property);
        all.push(ours.into());
    }
    all
}

fn of_display(display: &DisplayConfig) -> Vec<Capability> {
    let with_labels = |feature: &Feature| {
        let mut capability = Capability::of(feature);
        if let Domain::Choice(choices) = &mut capability.domain
            && feature.property.names_a_source()
        {
            let source = |choice: &Choice| display.sources.iter().find(|it| it.name == choice.name);
            for choice in choices {
                choice.label = source(choice).and_then(|source| source.label.clone());
            }
        }
        capability
    };
    display.features().map(with_labels).collect()
}

/// A group has a property if every member can be set to some same value of it.
fn shared(
    property: Property,
    group: &GroupConfig,
    of_displays: &[Arc<[Capability]>],
) -> Option<Capability> {
    // Each member needs a position of its own.
    if property == Property::WallPosition {
        return None;
    }
    let mut members = group.members.iter().map(|member| {
        of_displays[member.0].iter().find(|capability| capability.property == property)
    });
    let mut shared = members.next()??.clone();
    for member in members {
        shared = shared.shared_with(member?)?;
    }
    shared.writable.then_some(shared)
}

fn layout(group: &GroupConfig, members: &[&DisplayConfig]) -> Option<Capability> {
    let settings = [Property::WallColumns, Property::WallRows, Property::WallPosition];
    let can_tile = |member: &&DisplayConfig| settings.iter().all(|&it| member.series.writes(it));
    let is_offered = group.grid.is_some() && members.iter().all(can_tile);
    let layout = Feature::usual(Property::Layout).filter(|_| is_offered)?;
    Some(Capability { writable: true, ..Capability::of(&layout) })
}

fn zoom(group: &GroupConfig, members: &[&DisplayConfig]) -> Option<Capability> {
    let grid = group.grid?;
    if grid.columns.max(grid.rows) > LONGEST_ZOOM_SIDE {
        return None;
    }
    let mut zoom = Capability::of(members[0].series.zoom.as_ref()?);
    for member in &members[1..] {
        zoom.domain = zoom.domain.shared_with(&member.series.zoom_domain()?)?;
    }
    Some(zoom)
}

impl Capability {
    fn of(feature: &Feature) -> Self {
        Self {
            property: feature.property,
            domain: feature.domain(),
            readable: feature.read.is_some(),
            writable: feature.write.is_some(),
            description: feature.description.clone(),
        }
    }

    /// Reads what someone asked it to be.
    pub fn parse(&self, text: &str) -> Result<RequestedValue, Invalid> {
        self.description.parse(self.property, &self.domain, text)
    }

    fn shared_with(&self, other: &Self) -> Option<Self> {
        Some(Self {
            property: self.property,
            domain: self.domain.shared_with(&other.domain)?,
            readable: self.readable && other.readable,
            writable: self.writable && other.writable,
            description: self.description.clone(),
        })
    }
}
