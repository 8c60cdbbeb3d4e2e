//! A value on its way to a display, and how that ends.

use std::time::Instant;

use crate::sicp::{Frame, Invalid, Power, Property, Value};

/// How many commands may wait for one display, or for ID 000 on one chain.
pub const QUEUE_LIMIT: usize = 64;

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
