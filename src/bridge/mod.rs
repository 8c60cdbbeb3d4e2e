//! What is known of each display and group. Routes commands down to the buses and changes up.
//!
//! State goes up through the [`Board`], which holds only the latest, so a reader that falls
//! behind costs no memory and holds nobody up.

mod board;
mod buses;
mod command;
mod groups;
mod health;
mod inventory;
mod job;
mod journal;
mod metrics;
mod overview;
mod plan;
mod presets;
mod problems;
mod receipt;
mod request;
mod router;
mod settings;
mod site;
mod task;
mod walls;

#[cfg(test)]
mod tests;

pub use board::Board;
pub use command::{Command, Message, PAYLOAD_LIMIT, Remembered, Verb};
pub use health::Health;
pub use inventory::{Detail, Entry, inventory};
pub use journal::{Event, Subject};
pub use overview::{DisplayLine, Overview, ProblemLine};
pub use problems::{Listed, Problem, Summary};
pub use receipt::Receipt;
pub use request::{Answer, Asker, Request};
pub use site::{BusName, Device, DeviceKey, Role, Site};
pub use task::{Handle, Outputs, start};

pub use crate::config::Offer;
use crate::sicp::Property;

/// What the bridge has to say besides state.
#[derive(Debug)]
pub enum Notice {
    Result {
        topic: String,
        receipt: Receipt,
    },
    /// Someone asked for this, so it is published even if it has not changed.
    Read(DeviceKey, Property),
    /// The board now includes what [`Command::Recover`] brought.
    Recovered,
    Event(Event),
    Response {
        action: String,
        answer: Answer,
    },
    /// A reload has ended, well or not. With its action and answer, if they are to be published.
    Reloaded(Option<(String, Answer)>),
}
