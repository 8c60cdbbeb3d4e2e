//! Payloads in, commands out. Whatever is wrong with one becomes its result.

use std::sync::Arc;

use serde_json::{Map, Value as Json};
use tokio::sync::mpsc;

use super::CommandResult;
use crate::bus::QUEUE_LIMIT;
use crate::sicp::{Invalid, Property, RequestedValue};
use crate::site::Device;
use crate::site::presets::rank;
use crate::text::excerpt;

pub const PAYLOAD_LIMIT: usize = 4096;

/// The longest `id`, as JSON. Every result repeats it.
const ID_LIMIT: usize = 256;

/// What someone sent, cut short if it is over the limit anyway.
#[derive(Debug)]
pub struct Payload(Vec<u8>);

/// What someone sent to a display or group. The router reads it, by the config in force then.
#[derive(Debug)]
pub struct Command {
    pub topic: String,
    verb: Verb,
    payload: Payload,
    /// Gets a copy of each result.
    pub watcher: Option<mpsc::Sender<CommandResult>>,
}

#[derive(Debug)]
pub enum Verb {
    /// `NAME/PROPERTY/set`
    SetOne(String),
    /// `NAME/set`
    SetMany,
    /// `NAME/get`
    Get,
}

pub enum Parsed {
    Set { values: Vec<Asked>, id: Option<Arc<Json>> },
    Read(Vec<Property>),
}

pub type Asked = Result<(Property, RequestedValue), Box<CommandResult>>;

impl Verb {
    /// From the levels of a topic that follow the device's.
    pub fn of(levels: &[&str]) -> Option<Self> {
        match *levels {
            ["set"] => Some(Self::SetMany),
            ["get"] => Some(Self::Get),
            [property, "set"] => Some(Self::SetOne(property.into())),
            _ => None,
        }
    }
}

impl Command {
    pub fn new(topic: &str, verb: Verb, payload: &[u8]) -> Self {
        Self { topic: topic.into(), verb, payload: Payload::new(payload), watcher: None }
    }

    /// Has every result also sent to the receiver, which closes after the last.
    pub fn watch(&mut self) -> mpsc::Receiver<CommandResult> {
        let (watcher, results) = mpsc::channel(QUEUE_LIMIT);
        self.watcher = Some(watcher);
        results
    }

    pub fn parse(&self, device: &Device) -> Parsed {
        let (text, mut id) = (self.payload.text(), None);
        let invalid = |name, why| vec![Err(CommandResult::invalid(name, Json::Null, why).into())];
        let values = match &self.verb {
            Verb::SetOne(name) => text
                .map_or_else(|why| invalid(Some(name), why), |text| vec![ask(device, name, text)]),
            Verb::SetMany => text
                .and_then(|text| ask_many(device, text, &mut id))
                .unwrap_or_else(|why| invalid(None, why)),
            Verb::Get => {
                let name = text.map(|name| name.trim().trim_matches('"'));
                match name.clone().and_then(|name| to_read(device, name)) {
                    Ok(properties) => return Parsed::Read(properties),
                    Err(why) => invalid(name.ok(), why),
                }
            }
        };
        Parsed::Set { values, id }
    }
}

pub fn to_read(device: &Device, name: &str) -> Result<Vec<Property>, Invalid> {
    match name {
        "" | "{}" => Ok(device.stateful().map(|capability| capability.property).collect()),
        name => match device.capability_named(name)?.property {
            key if key.is_key() => Err(Invalid(format!("{key} has no value to read"))),
            property => Ok(vec![property]),
        },
    }
}

impl Payload {
    pub fn new(bytes: &[u8]) -> Self {
        Self(bytes[..bytes.len().min(PAYLOAD_LIMIT + 1)].to_vec())
    }

    pub fn text(&self) -> Result<&str, Invalid> {
        if self.0.len() > PAYLOAD_LIMIT {
            return Err(Invalid(format!("the payload is longer than {PAYLOAD_LIMIT} bytes")));
        }
        let text =
            str::from_utf8(&self.0).map_err(|_| Invalid("the payload is not UTF-8 text".into()))?;
        Ok(text.trim_start_matches('\u{feff}'))
    }
}

fn ask(device: &Device, name: &str, text: &str) -> Asked {
    let wish = device.capability_named(name).and_then(|capability| {
        let property = capability.property;
        if !capability.writable {
            return Err(Invalid(format!("{property} is read-only")));
        }
        Ok((property, capability.parse(text)?))
    });
    wish.map_err(|why| {
        let as_sent = match serde_json::from_str(text) {
            Ok(Json::String(text)) => excerpt(&text).into(),
            Ok(scalar @ (Json::Number(_) | Json::Bool(_) | Json::Null)) => scalar,
            _ => excerpt(text).into(),
        };
        CommandResult::invalid(Some(name), as_sent, why).into()
    })
}

/// Reads a JSON object, and moves its `id` out of it.
pub fn object(
    text: &str,
    example: &str,
    id: &mut Option<Arc<Json>>,
) -> Result<Map<String, Json>, Invalid> {
    let expected = format!("expected a JSON object such as {example}");
    let mut object = match serde_json::from_str(text) {
        Ok(Json::Object(object)) => object,
        Ok(_) => return Err(Invalid(expected)),
        Err(error) => return Err(Invalid(format!("{expected}: {error}"))),
    };
    if let Some(given) = object.shift_remove("id") {
        if given.to_string().len() > ID_LIMIT {
            return Err(Invalid(format!("the id is longer than {ID_LIMIT} bytes")));
        }
        *id = Some(Arc::new(given));
    }
    Ok(object)
}

fn ask_many(
    device: &Device,
    text: &str,
    id: &mut Option<Arc<Json>>,
) -> Result<Vec<Asked>, Invalid> {
    let object = object(text, r#"{"power": "ON", "volume": 30}"#, id)?;
    if !(1..=QUEUE_LIMIT).contains(&object.len()) {
        return Err(Invalid(format!("expected 1 to {QUEUE_LIMIT} values in the object")));
    }
    Ok(object.iter().map(|(name, value)| ask(device, name, &value.to_string())).collect())
}

/// Sorts values into the order that a display needs.
pub fn sort(values: &mut [Asked]) {
    values.sort_by_key(|asked| match asked {
        Ok((property, RequestedValue::Value(value))) => Some(rank(*property, Some(*value))),
        Ok((property, _)) => Some(rank(*property, None)),
        Err(_) => None,
    });
}
