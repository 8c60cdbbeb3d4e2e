//! One `[[series]]` table, laid over the series that it extends.

use std::collections::BTreeMap;
use std::sync::Arc;

use config::ValueKind;

use super::property;
use crate::config::names;
use crate::config::reader::{Mistake, Setting, Table};
use crate::sicp::{Feature, Property, Series};
use crate::text::suggest;

pub const KEYS: &[&str] =
    &["name", "extends", "model", "manufacturer", "without", "broadcast", "properties"];

/// More would swell a display's discovery message past what brokers take.
const MOST_PROPERTIES: usize = 200;

type Features = BTreeMap<Property, Arc<Feature>>;

pub fn read(table: &Table, name: &str, base: Option<&Series>) -> Result<Series, Mistake> {
    let inherited = base.iter().flat_map(|base| base.features.iter().chain(&base.zoom));
    let mut features: Features = inherited.map(|it| (it.property, it.clone())).collect();
    let without = table.get_with("without", |names| named(names, &features))?.unwrap_or_default();
    if table.has("properties") {
        let listed = table.free_table("properties", "properties.volume = { max = 60 }")?;
        for key in listed.keys() {
            let inherited = features.values().find(|it| it.property.name() == key);
            let feature = property::read(&listed, key, inherited.map(Arc::as_ref))?;
            if without.contains(&feature.property) {
                return Err(listed.mistake(key, "is also in `without`"));
            }
            features.insert(feature.property, Arc::new(feature));
        }
    }
    features.retain(|property, _| !without.contains(property));
    if let Some(obeyed) = table.get_with("broadcast", |it: Broadcast| it.among(&features))? {
        for feature in features.values_mut() {
            let broadcasts = feature.write.is_some() && obeyed.contains(&feature.property);
            Arc::make_mut(feature).broadcasts = broadcasts;
        }
    }
    if features.len() > MOST_PROPERTIES {
        return Err(table.mistake("properties", format!("expected at most {MOST_PROPERTIES}")));
    }
    if features.values().all(|feature| feature.read.is_none()) {
        let cause = "at least one needs a `read`, to tell whether the display is there";
        return Err(table.mistake("properties", cause));
    }
    let model = base.map_or(name, |base| &base.model);
    let manufacturer = base.map_or("GPO Display", |base| &base.manufacturer);
    Ok(Series {
        name: name.into(),
        built_in: base.and_then(|base| base.built_in),
        model: table.get_with("model", names::name)?.unwrap_or(model.into()),
        manufacturer: table.get_with("manufacturer", names::name)?.unwrap_or(manufacturer.into()),
        zoom: features.remove(&Property::Zoom),
        features: features.into_values().collect(),
    })
}

fn named(names: Vec<String>, features: &Features) -> Result<Vec<Property>, String> {
    let find = |name: &String| {
        features.keys().find(|property| property.is_named(name)).copied().ok_or_else(|| {
            let known: Vec<_> = features.keys().map(Property::name).collect();
            format!("the series has no {name:?}; {}", suggest(name, &known))
        })
    };
    names.iter().map(find).collect()
}

/// The writes that displays obey when they are sent to ID 000.
enum Broadcast {
    All,
    Only(Vec<String>),
}

impl Setting for Broadcast {
    fn read(value: &ValueKind) -> Result<Self, &'static str> {
        match bool::read(value) {
            Ok(true) => Ok(Self::All),
            Ok(false) => Ok(Self::Only(Vec::new())),
            Err(_) => Vec::read(value)
                .map(Self::Only)
                .map_err(|_| r#"expected true, false or a list of properties, such as ["power"]"#),
        }
    }
}

impl Broadcast {
    fn among(self, features: &Features) -> Result<Vec<Property>, String> {
        match self {
            Self::All => Ok(features.keys().copied().collect()),
            Self::Only(names) => named(names, features),
        }
    }
}
