//! One chain of displays, owned by one task.
//!
//! [`Scheduler`] holds all the logic and is handed the time; [`run`] gives it a link and a clock.
//! It is tested in virtual time together with the router, in `scenarios`.

mod display;
mod inspection;
mod link;
mod scan;
mod scheduler;
mod stats;
mod task;

use std::time::Instant;

pub use display::polled;
pub use inspection::{
    Console, Heard, Inspected, Inspection, RawReply, Reading, Readings, milliseconds,
};
pub use link::LinkError;
pub use scan::{Findings, Ids, Scanner};
pub use scheduler::Scheduler;
pub use stats::{LinkState, Stats, Traced};
pub use task::{Events, HANDOVER_PAUSE, run};

use crate::config::{BusConfig, BusId, Config, DisplayConfig, Intervals};
use crate::sicp::{
    Frame, Invalid, Power, Property, PropertySet, SetId, Value, Values, WireRequest,
};

/// How many commands may wait for one display, or for ID 000 on one chain.
pub const QUEUE_LIMIT: usize = 64;

/// All that a bus takes from the config.
#[derive(Clone, Debug)]
pub struct ChainConfig {
    pub bus: BusConfig,
    pub displays: Vec<DisplayConfig>,
    pub poll: Intervals,
}

impl ChainConfig {
    pub fn of(config: &Config, bus: BusId) -> Self {
        let displays = config.displays_on(bus).map(|(_, display)| display.clone()).collect();
        Self { bus: config.buses[bus].clone(), displays, poll: config.poll }
    }
}

/// Ties an outcome to the order that it answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(pub u64);

#[derive(Clone, Copy, Debug)]
pub struct Write {
    /// None for the bus's own writes, whose outcome nobody awaits.
    pub ticket: Option<Ticket>,
    pub property: Property,
    /// None for the host's time or date at the moment of sending.
    pub value: Option<Value>,
    pub not_before: Instant,
}

impl Write {
    /// What it switches the display to, if it is a power command.
    pub fn power(&self) -> Option<Power> {
        self.value.filter(|_| self.property == Property::Power).and_then(Power::of)
    }

    pub fn switches_on(&self) -> bool {
        self.power() == Some(Power::On)
    }

    pub fn switches_off(&self) -> bool {
        self.power() == Some(Power::Off)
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

/// What an earlier run published about a display.
#[derive(Clone, Debug)]
pub struct DisplayMemory {
    pub values: Values,
    pub unmuted_volume: Option<u16>,
    pub was_online: bool,
}

/// What a bus tells the bridge. A snapshot comes before the outcome that it bears out.
#[derive(Debug)]
pub enum BusEvent {
    Snapshot { id: SetId, snapshot: Snapshot },
    Done { id: SetId, ticket: Ticket, outcome: Outcome },
    Read { id: SetId, property: Property },
    Inspected(Ticket, Result<Inspected, Outcome>),
    Recovered,
    Link(LinkState),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Snapshot {
    pub presence: Presence,
    pub stage: Stage,
    pub warming_up: bool,
    /// The display itself says that it is on, and has not been told otherwise since.
    pub surely_on: bool,
    /// The last power command that was sent to it, heard or not.
    pub last_told: Option<Power>,
    /// The power command that it has had all its time for, and has not carried out.
    pub disobeys: Option<Power>,
    /// Its power rests on an acknowledgement that no reading has borne out.
    pub power_unproven: bool,
    /// Whether it answers most of its series' reads, once that can be told.
    pub knows_series: Option<bool>,
    pub values: Values,
    /// The values that are read. The others are remembered.
    pub current: PropertySet,
    /// The volume that unmuting will restore, on a series that mutes by volume.
    pub unmuted_volume: Option<u16>,
}

/// A display's phase, as far as it matters outside its driver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stage {
    /// There is no verdict on it since the start, or since its link was lost.
    #[default]
    Unknown,
    /// On, or in standby.
    Steady,
    Starting,
    Settling,
    Stopping,
    Absent,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Presence {
    /// Not yet asked.
    #[default]
    Unknown,
    Answering,
    /// Silent, as some displays are in standby.
    Asleep,
    Absent,
}

impl Presence {
    pub fn is_online(self) -> Option<bool> {
        (self != Self::Unknown).then_some(self != Self::Absent)
    }
}

/// How a write ended. The text of a failure is for the person who asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Outcome {
    #[error("the display acknowledged it")]
    Ok,
    #[error("it was broadcast, which no display acknowledges")]
    Sent,
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error("the display answered ERROR")]
    Refused,
    #[error("the display answered {0} instead")]
    Contradicted(Frame),
    #[error("the display did not answer")]
    Timeout,
    #[error("the link to the display's bus is down")]
    Unreachable,
    #[error("a newer value came")]
    Superseded,
    #[error("too many commands are waiting")]
    Busy,
    #[error("a scan of this bus is already running")]
    Scanning,
    #[error("the bridge is shutting down")]
    ShuttingDown,
    #[error("the display has left the config")]
    Removed,
    #[error("the display was switched off before it could take it")]
    SwitchedOff,
}

impl Outcome {
    pub fn succeeded(&self) -> bool {
        matches!(self, Self::Ok | Self::Sent)
    }
}
