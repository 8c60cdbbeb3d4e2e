//! The settings of displays as a stored format, and the order in which to write them back.
//!
//! A backup is a file that people keep for years, and also the payload of a retained topic. A change
//! to it needs a new [`VERSION`], a way to read the old ones, and a sample in `tests/data`.

mod order;
mod reading;

#[cfg(any(test, fuzzing))]
pub mod fuzz;
#[cfg(test)]
mod tests;

use jiff::Timestamp;
pub use order::writing_order;
use serde::{Serialize, Serializer};
use serde_json::{Value as Json, json};

use crate::sicp::{Feature, Property, SetId, Value};

const VERSION: u64 = 1;

/// It prints as the text of its file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Backup {
    pub taken: Timestamp,
    pub displays: Vec<Saved>,
}

/// One display in a backup.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Saved {
    pub name: String,
    pub topic: String,
    pub bus: String,
    pub id: SetId,
    pub series: String,
    /// None for one that has never been known.
    pub settings: Vec<(Property, Option<Value>)>,
}

/// Whether a backup holds this: it can be written, and is as right next year as it is now.
pub fn is_setting(feature: &Feature) -> bool {
    feature.write.is_some() && could_be_setting(feature.property)
}

fn could_be_setting(property: Property) -> bool {
    property != Property::Power && !property.is_key() && !property.ticks()
}

impl Serialize for Backup {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let displays: Vec<_> = self.displays.iter().map(Saved::json).collect();
        json!({"version": VERSION, "taken": format!("{:.0}", self.taken), "displays": displays})
            .serialize(serializer)
    }
}

impl std::fmt::Display for Backup {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "{:#}", json!(self))
    }
}

impl Saved {
    /// A source goes by its own name, since the label in a config may change.
    fn json(&self) -> Json {
        let entry = |&(property, value): &(Property, Option<Value>)| {
            let value = value.map(|value| match value {
                Value::Number(number) => Json::from(number),
                other => other.to_string().into(),
            });
            (property.to_string(), value)
        };
        json!({
            "name": self.name,
            "topic": self.topic,
            "bus": self.bus,
            "id": self.id.get(),
            "series": self.series,
            "settings": self.settings.iter().map(entry).collect::<Json>(),
        })
    }

    pub fn known(&self) -> impl Iterator<Item = (Property, Value)> {
        self.settings.iter().filter_map(|&(property, value)| Some((property, value?)))
    }

    pub fn unknown(&self) -> impl Iterator<Item = Property> {
        self.settings.iter().filter(|(_, value)| value.is_none()).map(|&(property, _)| property)
    }
}
