//! Commands, requests and their results, as types. MQTT, the page and the command line carry them.

pub mod command;
pub mod request;
pub mod result;
mod status;

pub use command::{Command, PAYLOAD_LIMIT, Verb};
pub use request::{Answer, Request, Responder};
pub use result::CommandResult;
pub use status::{DisplayLine, Overview, ProblemLine};
