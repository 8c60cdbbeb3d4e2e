//! What goes into the router, and what comes out besides state.

use std::sync::Arc;

use crate::api::{Command, CommandResult, Request, Responder, Response};
use crate::bus::DisplayMemory;
use crate::schedule::Retained;
use crate::sicp::{Invalid, Property};
use crate::site::{DeviceKey, Event, LastKnown, Problem, Site};

#[derive(Debug)]
pub enum Input {
    Command(Command),
    Request(Result<Request, Invalid>, Responder),
    /// What came of reading the config again.
    Reload(Responder, Result<Arc<Site>, Invalid>),
    Recover(Vec<(DeviceKey, Remembered)>),
    RecoverSchedule(Retained),
}

/// What the retained topics hold of a device from an earlier run.
#[derive(Clone, Debug)]
pub struct Remembered {
    pub memory: DisplayMemory,
    pub problems: Vec<Problem>,
    pub last_known: LastKnown,
}

/// What the bridge has to say besides state.
#[derive(Debug)]
pub enum Notice {
    Result {
        topic: String,
        result: CommandResult,
    },
    /// Someone asked for this, so it is published even if it has not changed.
    Read(DeviceKey, Property),
    /// The site's state now includes what [`Input::Recover`] brought.
    Recovered,
    Event(Event),
    Response(Response),
    /// A reload has ended, well or not. With its answer, if that is to be published.
    Reloaded(Option<Response>),
}
