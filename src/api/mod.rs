//! Commands, requests and their results, as types. MQTT, the page and the command line carry them.

pub mod command;
pub mod request;
pub mod result;
mod status;

pub use command::{Message, PAYLOAD_LIMIT, Verb};
pub use request::{Answer, Asker, Request};
pub use result::Receipt;
pub use status::{DisplayLine, Overview, ProblemLine};
