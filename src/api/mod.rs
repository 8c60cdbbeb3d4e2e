//! Commands, requests and their results, as types. MQTT, the page and the command line carry them.

mod answer;
pub mod command;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod health;
mod request;
mod result;
mod status;

pub use answer::{
    Answer, FoundDisplay, FreshBackup, FreshValues, ReportText, ScanFindings, TimedReply,
};
pub use command::{Command, PAYLOAD_LIMIT, Verb};
pub use health::{BusHealth, Health, Link};
pub use request::{Request, Responder, Response, StatusPart};
pub use result::{CommandResult, Status, Verdict};
pub use status::{DisplayStatus, GroupStatus, SiteStatus};
