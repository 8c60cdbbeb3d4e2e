//! What passes between the bridge and a bus: orders down, events up.

use std::collections::BTreeSet;

use super::inspection::{Inspected, Inspection};
use super::snapshot::{DisplayMemory, Snapshot};
use super::stats::LinkState;
use super::write::{Outcome, Ticket, Write};
use crate::config::{BusConfig, BusId, Config, DisplayConfig, Intervals};
use crate::sicp::{Property, SetId, WireRequest};

/// All that a bus takes from the config.
#[derive(Clone, Debug)]
pub struct ChainConfig {
    pub bus: BusConfig,
    pub displays: Vec<DisplayConfig>,
    /// The displays that are part of a wall.
    pub in_walls: BTreeSet<SetId>,
    pub poll: Intervals,
}

impl ChainConfig {
    pub fn of(config: &Config, bus: BusId) -> Self {
        let displays = config.displays_on(bus).map(|(_, display)| display.clone()).collect();
        let walls = config.groups.iter().filter(|group| group.grid.is_some());
        let members = walls.flat_map(|wall| &wall.members).map(|&member| &config.displays[member]);
        let in_walls =
            members.filter(|display| display.bus == bus).map(|display| display.id).collect();
        Self { bus: config.buses[bus].clone(), displays, in_walls, poll: config.poll }
    }
}

/// What the bridge asks of a bus.
#[derive(Debug)]
pub enum Order {
    Write(SetId, Write),
    /// For every display, by ID 000 if nothing is in its way. Each has its own outcome.
    WriteAll(Write),
    /// A frame that exists only for ID 000. Each display has its own outcome.
    Zoom(Write, WireRequest),
    /// Read now and report, changed or not.
    Read(SetId, Property),
    /// Poll out of turn, which reports only a change.
    Check(SetId, Property),
    /// Answered with [`BusEvent::Inspected`].
    Inspect(Ticket, Inspection),
    /// The config has been reloaded. Displays that stay on the chain notice nothing.
    Configure(Box<ChainConfig>),
    /// Answered with [`BusEvent::Recovered`].
    Recover(Vec<(SetId, DisplayMemory)>),
}

impl Order {
    pub fn write(&self) -> Option<Write> {
        match self {
            Self::Write(_, write) | Self::WriteAll(write) | Self::Zoom(write, _) => Some(*write),
            _ => None,
        }
    }
}

/// What a bus tells the bridge. A snapshot comes before the outcome that it bears out.
#[derive(Debug)]
pub enum BusEvent {
    Snapshot {
        id: SetId,
        snapshot: Snapshot,
    },
    Done {
        id: SetId,
        ticket: Ticket,
        outcome: Outcome,
    },
    Read {
        id: SetId,
        property: Property,
    },
    /// A display's recent past in words, ahead of the end of the report that asked for it.
    Journal(Ticket, String),
    Inspected(Ticket, Result<Inspected, Outcome>),
    Recovered,
    Link(LinkState),
}
