//! The requests to a running bridge. MQTT, the page and the command line all carry these.
//!
//! `docs/contributing.md` has a recipe for a new one.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use serde_with::skip_serializing_none;
use tokio::sync::oneshot;

use super::answer::Answer;
use super::command::{self, Payload};
use crate::sicp::Invalid;
use crate::text::excerpt;

/// A variant's name is the `ACTION` in `bridge/request/ACTION`, and its fields are the payload.
/// Where an answer has more than a status, the comment names the type of its details.
#[skip_serializing_none]
#[derive(
    Clone, Debug, PartialEq, Serialize, Deserialize, strum::IntoStaticStr, strum::VariantNames,
)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[strum(serialize_all = "snake_case")]
pub enum Request {
    /// [`SiteStatus`](super::SiteStatus)
    Status(StatusPart),
    /// [`FreshValues`](super::FreshValues)
    Get {
        topic: String,
        properties: Option<Vec<String>>,
    },
    /// [`FreshBackup`](super::FreshBackup)
    Backup {
        topic: String,
    },
    Reload {},
    Identify {
        topic: String,
    },
    /// [`ScanFindings`](super::ScanFindings)
    Scan {
        bus: String,
        ids: Option<String>,
    },
    /// [`TimedReply`](super::TimedReply)
    Raw {
        bus: String,
        frame: String,
    },
    /// [`ReportText`](super::ReportText)
    Report {
        topic: String,
    },
    Preset {
        name: String,
    },
    Schedule {
        enabled: bool,
    },
}

/// How much of the site `status` is to tell of. A large site does not fit in one message.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StatusPart {
    /// Only this display or group, in any spelling.
    pub name: Option<String>,
    /// How many displays, groups and problems to skip, of each.
    pub start: Option<usize>,
    /// The most displays, groups and problems to list, of each.
    pub count: Option<usize>,
}

/// Where the one answer to a request goes. Giving it uses this up.
#[derive(Debug)]
pub struct Responder {
    action: String,
    id: Option<Arc<Json>>,
    /// None if the answer goes to the broker.
    direct: Option<oneshot::Sender<Answer>>,
}

/// An answer that is to be published.
#[derive(Debug)]
pub struct Response {
    pub action: String,
    pub answer: Answer,
}

impl Request {
    /// Reads a request as it came. Even one that makes no sense is owed an answer.
    pub fn parse(action: &str, payload: &[u8]) -> (Result<Self, Invalid>, Responder) {
        let mut responder = Responder { action: action.into(), id: None, direct: None };
        let request = Self::read(action, &Payload::new(payload), &mut responder.id);
        (request, responder)
    }

    fn read(action: &str, payload: &Payload, id: &mut Option<Arc<Json>>) -> Result<Self, Invalid> {
        let text = payload.text()?;
        let text = if text.trim().is_empty() { "{}" } else { text };
        let fields = command::object(text, r#"{} or {"id": 7}"#, id)?;
        let actions = <Self as strum::VariantNames>::VARIANTS;
        if !actions.contains(&action) {
            return Err(Invalid(format!("unknown action; the actions are {}", actions.join(", "))));
        }
        serde_path_to_error::deserialize(json!({action: fields})).map_err(|error| {
            Invalid(format!("{}: {}", excerpt(&error.path().to_string()), error.inner()))
        })
    }

    pub fn action(&self) -> &'static str {
        self.into()
    }

    /// The JSON object that is published.
    pub fn payload(&self) -> Json {
        json!(self)[self.action()].take()
    }
}

impl Responder {
    /// Has the answer go to the receiver alone, and not to the broker.
    pub fn redirect(&mut self) -> oneshot::Receiver<Answer> {
        let (sender, answer) = oneshot::channel();
        self.direct = Some(sender);
        answer
    }

    /// Returns the answer again if it is for the broker.
    pub fn answer(self, answer: Answer) -> Option<Response> {
        let answer = Answer { id: self.id, ..answer };
        let Some(direct) = self.direct else {
            return Some(Response { action: self.action, answer });
        };
        // Whoever asked may have left.
        direct.send(answer).ok();
        None
    }
}
