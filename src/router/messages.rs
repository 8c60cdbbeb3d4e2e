//! What goes into the router, and what comes out besides state.

use std::sync::Arc;

use tokio::sync::oneshot;

use crate::api::{Command, CommandResult, Request, Responder, Response};
use crate::sicp::{Invalid, Property};
use crate::site::{DeviceKey, Event, Site, SiteMemory};

#[derive(Debug)]
pub enum Input {
    Command(Command),
    Request(Result<Request, Invalid>, Responder),
    /// What came of reading the config again.
    Reload(Responder, Result<Arc<Site>, Invalid>),
    /// The sender is dropped once the site's state includes the memory.
    Recover(SiteMemory, oneshot::Sender<()>),
    /// Why the state file cannot be written, or that it can again.
    StateFileError(Option<String>),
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
    Event(Event),
    Response(Response),
    /// A reload has ended, well or not. With its answer, if that is to be published.
    Reloaded(Option<Response>),
}
