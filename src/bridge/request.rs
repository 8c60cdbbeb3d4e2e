//! A request to the running bridge, described once. MQTT, the page and the command line carry it.

use std::sync::Arc;

use serde::Serialize;
use serde_json::{Map, Value as Json};
use tokio::sync::oneshot;

use super::command::{self, Payload};
use super::receipt::excerpt;
use super::{Role, Site};
use crate::bus::Outcome;
use crate::config::DeviceId;
use crate::sicp::Invalid;

const ACTIONS: &str = "reload, identify";

/// A request as it came. The router reads it, by the config in force then.
#[derive(Debug)]
pub struct Request {
    payload: Payload,
    asker: Asker,
}

/// What a request asks for.
#[derive(Debug)]
pub enum Action {
    Reload,
    Identify(DeviceId),
}

/// Who awaits the one answer. Giving it uses this up.
#[derive(Debug)]
pub struct Asker {
    action: String,
    id: Option<Arc<Json>>,
    /// None if the answer goes to the broker.
    direct: Option<oneshot::Sender<Answer>>,
}

/// The payload of `bridge/response/ACTION`.
#[derive(Clone, Debug, Serialize)]
pub struct Answer {
    pub status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// What the action has to tell.
    #[serde(flatten)]
    pub details: Map<String, Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<Arc<Json>>,
}

impl Request {
    /// One whose answer is published.
    pub fn new(action: &str, payload: &[u8]) -> Self {
        let asker = Asker { action: action.into(), id: None, direct: None };
        Self { payload: Payload::new(payload), asker }
    }

    /// One whose answer goes to the receiver alone.
    pub fn direct(action: &str, payload: &[u8]) -> (Self, oneshot::Receiver<Answer>) {
        let (mut request, (sender, answer)) = (Self::new(action, payload), oneshot::channel());
        request.asker.direct = Some(sender);
        (request, answer)
    }

    pub(super) fn parse(mut self, site: &Site) -> (Asker, Result<Action, Invalid>) {
        let object = self.payload.text().and_then(|text| {
            let text = if text.trim().is_empty() { "{}" } else { text };
            command::object(text, r#"{} or {"id": 7}"#, &mut self.asker.id)
        });
        let action = object.and_then(|object| Fields { object, site }.action(&self.asker.action));
        (self.asker, action)
    }
}

/// The fields of a request, which are taken out one by one.
struct Fields<'a> {
    object: Map<String, Json>,
    site: &'a Site,
}

impl Fields<'_> {
    fn action(mut self, name: &str) -> Result<Action, Invalid> {
        let action = match name {
            "reload" => Action::Reload,
            "identify" => Action::Identify(self.display()?),
            _ => return Err(Invalid(format!("unknown action; the actions are {ACTIONS}"))),
        };
        match self.object.keys().next() {
            Some(key) => Err(Invalid(format!("{name} takes no {:?}", excerpt(key)))),
            None => Ok(action),
        }
    }

    fn text(&mut self, key: &str) -> Result<String, Invalid> {
        match self.object.shift_remove(key) {
            Some(Json::String(text)) => Ok(text),
            Some(_) => Err(Invalid(format!("expected text for {key:?}"))),
            None => Err(Invalid(format!("{key:?} is missing"))),
        }
    }

    fn display(&mut self) -> Result<DeviceId, Invalid> {
        let topic = self.text("topic")?;
        let is_display = |&device: &DeviceId| matches!(self.site.role(device), Role::Display(_));
        let display = self.site.find(&topic).filter(is_display);
        display.ok_or_else(|| Invalid(format!("no display has the topic {:?}", excerpt(&topic))))
    }
}

impl Asker {
    /// Returns the action and the answer, if they are for the broker.
    pub(super) fn answer(self, answer: Answer) -> Option<(String, Answer)> {
        let answer = Answer { id: self.id, ..answer };
        let Some(direct) = self.direct else { return Some((self.action, answer)) };
        // Whoever asked may have left.
        direct.send(answer).ok();
        None
    }
}

impl Answer {
    pub fn new(status: &'static str, error: Option<String>) -> Self {
        Self { status, error, details: Map::new(), id: None }
    }
}

impl From<Outcome> for Answer {
    fn from(outcome: Outcome) -> Self {
        Self::new(outcome.status(), (!outcome.succeeded()).then(|| outcome.to_string()))
    }
}
