//! What goes into the router, and what comes out besides state.

use std::sync::Arc;

use crate::api::{Answer, Command, CommandResult, Request, Responder};
use crate::bus::DisplayMemory;
use crate::schedule::Retained;
use crate::sicp::{Invalid, Property, Values};
use crate::site::{DeviceKey, Event, Problem, Site};

#[derive(Debug)]
pub enum Input {
    Device(Command),
    Request(Request),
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
    /// The last value of each setting, even if the display had gone offline since.
    pub last_known: Values,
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
    Response {
        action: String,
        answer: Answer,
    },
    /// A reload has ended, well or not. With its action and answer, if they are to be published.
    Reloaded(Option<(String, Answer)>),
}
