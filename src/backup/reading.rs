//! Reads a backup whole, or says what is wrong with it.

use std::collections::HashSet;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, MapAccess, Visitor};
use serde_json::Value as Json;

use super::{Backup, Saved, VERSION, could_be_setting, is_setting};
use crate::config::SeriesLibrary;
use crate::sicp::{Domain, Name, Property, Series, Value};

#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    #[error("it is empty")]
    Empty,
    #[error("it is damaged, or is no backup: {0}")]
    Damaged(String),
    #[error(
        "it is from a newer release: its format has version {0}, and this one reads up to {VERSION}"
    )]
    Newer(u64),
    #[error("display {0:?}: {1}")]
    Display(String, String),
}

impl From<serde_json::Error> for Unreadable {
    fn from(error: serde_json::Error) -> Self {
        Self::Damaged(error.to_string())
    }
}

/// All that every version has in common.
#[derive(Deserialize)]
#[serde(expecting = "a JSON object")]
struct Head {
    #[serde(deserialize_with = "whole_number")]
    version: u64,
}

#[derive(Deserialize)]
struct File {
    taken: String,
    displays: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(expecting = "a display")]
struct Entry {
    name: String,
    topic: String,
    bus: String,
    #[serde(deserialize_with = "whole_number")]
    id: u64,
    series: String,
    #[serde(deserialize_with = "pairs")]
    settings: Vec<(String, Json)>,
}

impl Backup {
    pub fn parse(text: &str) -> Result<Self, Unreadable> {
        if text.trim().is_empty() {
            return Err(Unreadable::Empty);
        }
        let File { taken, displays } = match serde_json::from_str::<Head>(text)?.version {
            0 => return Err(Unreadable::Damaged("there is no version 0".into())),
            VERSION => serde_json::from_str(text)?,
            newer => return Err(Unreadable::Newer(newer)),
        };
        let taken = taken.trim().parse().map_err(|_| {
            Unreadable::Damaged("taken: expected a time such as 2026-12-24T08:00:00Z".into())
        })?;
        let mut topics = HashSet::new();
        let read = |entry: Entry| {
            let saved = if topics.insert(entry.topic.clone()) {
                entry.read()
            } else {
                Err(format!("its topic, {:?}, is there twice", entry.topic))
            };
            saved.map_err(|why| Unreadable::Display(entry.name, why))
        };
        Ok(Self { taken, displays: displays.into_iter().map(read).collect::<Result<_, _>>()? })
    }
}

impl<'de> Deserialize<'de> for Backup {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(&Json::deserialize(deserializer)?.to_string()).map_err(D::Error::custom)
    }
}

impl Entry {
    fn read(&self) -> Result<Saved, String> {
        let built_in = SeriesLibrary::built_in(&self.series);
        let mut settings: Vec<(Property, _)> = Vec::new();
        for (name, value) in &self.settings {
            let (property, value) = match &built_in {
                Some(series) => setting(series, name, value)?,
                None => unchecked_setting(name, value)?,
            };
            if settings.iter().any(|&(earlier, _)| earlier == property) {
                return Err(format!("{property} is there twice"));
            }
            settings.push((property, value));
        }
        Ok(Saved {
            name: self.name.clone(),
            topic: self.topic.clone(),
            bus: self.bus.clone(),
            id: self.id.to_string().parse().map_err(|why| format!("id: {why}"))?,
            series: built_in.map_or_else(|| self.series.clone(), |series| series.name.clone()),
            settings,
        })
    }
}

fn setting(series: &Series, name: &str, json: &Json) -> Result<(Property, Option<Value>), String> {
    let feature = series.feature_named(name);
    let feature = feature
        .filter(|feature| is_setting(feature))
        .ok_or_else(|| format!("{name:?} is no setting of the {series} series"))?;
    let (property, domain) = (feature.property, feature.domain());
    let value = match json {
        Json::Null => return Ok((property, None)),
        Json::String(text) => domain.value(text.trim()),
        other => domain.value(&other.to_string()),
    };
    let value = value.ok_or_else(|| format!("{property}: expected {domain}, not {json}"))?;
    Ok((property, Some(value)))
}

/// A user's series may have changed or gone since, which must not make the whole backup unreadable.
/// So the bridge judges each of its values when it is written.
fn unchecked_setting(name: &str, json: &Json) -> Result<(Property, Option<Value>), String> {
    let property: Property = name.parse().map_err(|why| format!("{name:?}: {why}"))?;
    if !could_be_setting(property) {
        return Err(format!("{property} is no setting"));
    }
    let value = match json {
        Json::Null => return Ok((property, None)),
        Json::Bool(on) => Some(Value::Switch(*on)),
        Json::String(text) if text == "ON" || text == "OFF" => Some(Value::Switch(text == "ON")),
        Json::String(text) => Name::from(text).ok().map(Value::Choice),
        other => Domain::Number { min: 0, max: u16::MAX }.value(&other.to_string()),
    };
    Ok((property, Some(value.ok_or_else(|| format!("{property}: {json} is no value"))?)))
}

/// Also as `1.0` or `"1"`, which is how other programs may write it back.
fn whole_number<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    let json = Json::deserialize(deserializer)?;
    let text = json.as_str().map_or_else(|| json.to_string(), String::from);
    let number = text.trim().trim_end_matches(".0").parse();
    number.map_err(|_| D::Error::custom(format!("expected a whole number, not {json}")))
}

/// An object's entries, among them those whose key is repeated, which a map would lose.
fn pairs<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<(String, Json)>, D::Error> {
    struct Pairs;
    impl<'de> Visitor<'de> for Pairs {
        type Value = Vec<(String, Json)>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object of settings")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| map.next_entry().transpose()).collect()
        }
    }
    deserializer.deserialize_map(Pairs)
}
