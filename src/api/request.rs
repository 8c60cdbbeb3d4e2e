//! A request to the running bridge, described once. MQTT, the page and the command line carry it.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use serde::Serialize;
use serde_json::{Map, Value as Json};
use tokio::sync::oneshot;

use super::command::{self, Payload};
use crate::bus::{Ids, Outcome};
use crate::config::{BusId, DeviceId, PresetId};
use crate::sicp::{Frame, Invalid, Property};
use crate::site::{Role, Site};
use crate::text::excerpt;

const ACTIONS: &str = "status, get, backup, reload, identify, scan, raw, report, preset, schedule";

/// A request as it came. The router reads it, by the config in force then.
#[derive(Debug)]
pub struct Request {
    payload: Payload,
    responder: Responder,
}

/// What a request asks for.
#[derive(Debug)]
pub enum Action {
    Status,
    ReadOut(DeviceId, Wanted),
    Reload,
    Identify(DeviceId),
    Inspect(InspectRequest),
    Preset(PresetId),
    Schedule { enabled: bool },
}

#[derive(Debug)]
pub enum Wanted {
    Values(Vec<Property>),
    Backup,
}

/// A look at a chain, between the bridge's own frames.
#[derive(Debug)]
pub enum InspectRequest {
    Scan(BusId, Ids),
    Raw(BusId, Frame),
    Report(DeviceId),
}

/// Who awaits the one answer. Giving it uses this up.
#[derive(Debug)]
pub struct Responder {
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
        let responder = Responder { action: action.into(), id: None, direct: None };
        Self { payload: Payload::new(payload), responder }
    }

    /// One whose answer goes to the receiver alone.
    pub fn direct(action: &str, payload: &[u8]) -> (Self, oneshot::Receiver<Answer>) {
        let (mut request, (sender, answer)) = (Self::new(action, payload), oneshot::channel());
        request.responder.direct = Some(sender);
        (request, answer)
    }

    pub fn parse(mut self, site: &Site) -> (Responder, Result<Action, Invalid>) {
        let object = self.payload.text().and_then(|text| {
            let text = if text.trim().is_empty() { "{}" } else { text };
            command::object(text, r#"{} or {"id": 7}"#, &mut self.responder.id)
        });
        let action =
            object.and_then(|object| Fields { object, site }.action(&self.responder.action));
        (self.responder, action)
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
            "status" => Action::Status,
            "get" => self.get()?,
            "backup" => Action::ReadOut(self.display()?, Wanted::Backup),
            "reload" => Action::Reload,
            "identify" => Action::Identify(self.display()?),
            "scan" => Action::Inspect(InspectRequest::Scan(self.bus()?, self.ids()?)),
            "raw" => Action::Inspect(InspectRequest::Raw(self.raw_bus()?, self.parsed("frame")?)),
            "report" => Action::Inspect(InspectRequest::Report(self.display()?)),
            "preset" => Action::Preset(self.preset()?),
            "schedule" => Action::Schedule { enabled: self.enabled()? },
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

    fn parsed<T: FromStr<Err: Display>>(&mut self, key: &str) -> Result<T, Invalid> {
        self.text(key)?.parse().map_err(|why| Invalid(format!("{key}: {why}")))
    }

    fn ids(&mut self) -> Result<Ids, Invalid> {
        if self.object.contains_key("ids") { self.parsed("ids") } else { Ok(Ids::default()) }
    }

    fn bus(&mut self) -> Result<BusId, Invalid> {
        let (name, site) = (self.text("bus")?, self.site);
        let alike = |bus: &BusId| site.bus_name(*bus).to_lowercase() == name.to_lowercase();
        site.bus(&name).or_else(|| site.config.bus_ids().find(alike)).ok_or_else(|| {
            let names: Vec<_> = site.config.buses.iter().map(|bus| bus.name.as_str()).collect();
            let (name, names) = (excerpt(&name), names.join(", "));
            Invalid(format!("no bus is named {name:?}; the buses are {names}"))
        })
    }

    fn raw_bus(&mut self) -> Result<BusId, Invalid> {
        let bus = self.bus()?;
        let allowed = self.site.config.buses[bus].allow_raw.then_some(bus);
        allowed.ok_or_else(|| Invalid("raw frames need allow_raw = true on their [[bus]]".into()))
    }

    fn get(&mut self) -> Result<Action, Invalid> {
        let topic = self.text("topic")?;
        let id = self.site.find(&topic).ok_or_else(|| {
            Invalid(format!("no display or group has the topic {:?}", excerpt(&topic)))
        })?;
        let names = self.object.shift_remove("properties").map(serde_json::from_value).transpose();
        let mut names: Vec<String> = names
            .map_err(|_| Invalid(r#"expected a list of names for "properties""#.into()))?
            .unwrap_or_default();
        // As in `NAME/get`, no name means all of them.
        names.extend(names.is_empty().then(String::new));
        let mut properties = Vec::new();
        for name in &names {
            for property in command::to_read(&self.site.devices[id], name)? {
                properties.extend((!properties.contains(&property)).then_some(property));
            }
        }
        Ok(Action::ReadOut(id, Wanted::Values(properties)))
    }

    fn preset(&mut self) -> Result<PresetId, Invalid> {
        self.site.config.preset_named(&self.text("name")?).map_err(Invalid)
    }

    fn enabled(&mut self) -> Result<bool, Invalid> {
        match self.object.shift_remove("enabled") {
            _ if self.site.config.schedule.is_empty() => {
                Err(Invalid("the config has no [[schedule]]".into()))
            }
            Some(Json::Bool(enabled)) => Ok(enabled),
            _ => Err(Invalid(r#"expected {"enabled": true} or {"enabled": false}"#.into())),
        }
    }

    fn display(&mut self) -> Result<DeviceId, Invalid> {
        let topic = self.text("topic")?;
        let is_display = |&device: &DeviceId| matches!(self.site.role(device), Role::Display(_));
        let display = self.site.find(&topic).filter(is_display);
        display.ok_or_else(|| Invalid(format!("no display has the topic {:?}", excerpt(&topic))))
    }
}

impl Responder {
    /// Returns the action and the answer, if they are for the broker.
    pub fn answer(self, answer: Answer) -> Option<(String, Answer)> {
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

    pub fn with(mut self, key: &str, detail: impl Into<Json>) -> Self {
        self.details.insert(key.into(), detail.into());
        self
    }
}

impl From<Outcome> for Answer {
    fn from(outcome: Outcome) -> Self {
        Self::new(outcome.status(), (!outcome.succeeded()).then(|| outcome.to_string()))
    }
}
