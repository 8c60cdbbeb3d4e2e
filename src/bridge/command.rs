//! Payloads in, commands out. Whatever is wrong with one becomes its result.

use std::sync::Arc;

use serde_json::Value as Json;
use tokio::sync::mpsc;

use super::receipt::excerpt;
use super::{Device, Receipt};
use crate::bus::{Memory, QUEUE_LIMIT};
use crate::sicp::{Invalid, Property, Value, Wish};

pub const PAYLOAD_LIMIT: usize = 4096;

/// The longest `id`, as JSON. Every result repeats it.
const ID_LIMIT: usize = 256;

/// Devices go by their index in the site.
#[derive(Debug)]
pub enum Command {
    Set(Set),
    Read {
        device: usize,
        properties: Vec<Property>,
    },
    /// What the retained topics hold from an earlier run.
    Recover(Vec<(usize, Memory)>),
}

#[derive(Debug)]
pub struct Set {
    pub device: usize,
    /// In the order to carry them out.
    pub values: Vec<Asked>,
    pub id: Option<Arc<Json>>,
    /// Gets a copy of each result.
    pub watcher: Option<mpsc::Sender<Receipt>>,
}

pub type Asked = Result<(Property, Wish), Box<Receipt>>;

impl Command {
    /// From `NAME/PROPERTY/set`.
    pub fn set_one(index: usize, device: &Device, name: &str, payload: &[u8]) -> Self {
        let asked = match text(payload) {
            Ok(text) => ask(device, name, text),
            Err(why) => Err(Receipt::invalid(Some(name), Json::Null, why).into()),
        };
        Self::Set(Set { device: index, values: vec![asked], id: None, watcher: None })
    }

    /// From `NAME/set`.
    pub fn set_many(index: usize, device: &Device, payload: &[u8]) -> Self {
        let mut id = None;
        let values = ask_many(device, payload, &mut id)
            .unwrap_or_else(|why| vec![Err(Receipt::invalid(None, Json::Null, why).into())]);
        Self::Set(Set { device: index, values, id, watcher: None })
    }

    /// From `NAME/get`.
    pub fn get(index: usize, device: &Device, payload: &[u8]) -> Self {
        let name = text(payload).map(|name| name.trim().trim_matches('"'));
        let properties = name.clone().and_then(|name| match name {
            "" | "{}" => Ok(device.stateful().map(|offer| offer.property).collect()),
            name => match device.offer_named(name)?.property {
                key if key.is_key() => Err(Invalid(format!("{key} has no value to read"))),
                property => Ok(vec![property]),
            },
        });
        match properties {
            Ok(properties) => Self::Read { device: index, properties },
            Err(why) => {
                let values = vec![Err(Receipt::invalid(name.ok(), Json::Null, why).into())];
                Self::Set(Set { device: index, values, id: None, watcher: None })
            }
        }
    }

    /// Has every result also sent to the receiver, which closes after the last.
    pub fn watch(&mut self) -> mpsc::Receiver<Receipt> {
        let (watcher, results) = mpsc::channel(QUEUE_LIMIT);
        if let Self::Set(set) = self {
            set.watcher = Some(watcher);
        }
        results
    }
}

fn text(payload: &[u8]) -> Result<&str, Invalid> {
    if payload.len() > PAYLOAD_LIMIT {
        return Err(Invalid(format!("the payload is longer than {PAYLOAD_LIMIT} bytes")));
    }
    let text =
        str::from_utf8(payload).map_err(|_| Invalid("the payload is not UTF-8 text".into()))?;
    Ok(text.trim_start_matches('\u{feff}'))
}

fn ask(device: &Device, name: &str, text: &str) -> Asked {
    let wish = device.offer_named(name).and_then(|offer| {
        let property = offer.property;
        if !offer.writable {
            return Err(Invalid(format!("{property} is read-only")));
        }
        Ok((property, property.parse(&offer.domain, text)?))
    });
    wish.map_err(|why| {
        let as_sent = match serde_json::from_str(text) {
            Ok(Json::String(text)) => excerpt(&text).into(),
            Ok(scalar @ (Json::Number(_) | Json::Bool(_) | Json::Null)) => scalar,
            _ => excerpt(text).into(),
        };
        Receipt::invalid(Some(name), as_sent, why).into()
    })
}

fn ask_many(
    device: &Device,
    payload: &[u8],
    id: &mut Option<Arc<Json>>,
) -> Result<Vec<Asked>, Invalid> {
    let expected = r#"expected a JSON object such as {"power": "ON", "volume": 30}"#;
    let mut object = match serde_json::from_str(text(payload)?) {
        Ok(Json::Object(object)) => object,
        Ok(_) => return Err(Invalid(expected.into())),
        Err(error) => return Err(Invalid(format!("{expected}: {error}"))),
    };
    if let Some(given) = object.shift_remove("id") {
        if given.to_string().len() > ID_LIMIT {
            return Err(Invalid(format!("the id is longer than {ID_LIMIT} bytes")));
        }
        *id = Some(Arc::new(given));
    }
    if !(1..=QUEUE_LIMIT).contains(&object.len()) {
        return Err(Invalid(format!("expected 1 to {QUEUE_LIMIT} values in the object")));
    }
    Ok(object.iter().map(|(name, value)| ask(device, name, &value.to_string())).collect())
}

/// Sorts values into the order that a display needs: power on first, power off last, and
/// otherwise the catalogue's, which has a wall's size before a position in it.
pub fn sort(values: &mut [Asked]) {
    values.sort_by_key(|asked| {
        asked.as_ref().ok().map(|&(property, wish)| {
            ((property, wish) == (Property::Power, Wish::Value(Value::OFF)), property)
        })
    });
}
