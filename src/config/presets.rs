//! `[[preset]]`

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::name_index::NameIndex;
use super::reader::{Mistake, Scalar, Table};
use super::{BusConfig, Capability, DeviceId, DisplayConfig, GroupConfig, capabilities, names};
use crate::sicp::{Property, RequestedValue, Value};
use crate::text::suggest;

const KEYS: &[&str] = &["name", "topic", "set"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PresetId(pub usize);

#[derive(Clone, Debug)]
pub struct PresetConfig {
    pub name: String,
    /// A slug that no other preset has: the name's, unless one is given.
    pub topic: String,
    /// In the order of the file.
    pub values: Vec<PresetValue>,
}

#[derive(Clone, Copy, Debug)]
pub struct PresetValue {
    pub device: DeviceId,
    pub property: Property,
    /// None stands for `now`: the host's time or date when the preset runs.
    pub value: Option<Value>,
}

impl std::ops::Index<PresetId> for Vec<PresetConfig> {
    type Output = PresetConfig;

    fn index(&self, PresetId(index): PresetId) -> &PresetConfig {
        &self[index]
    }
}

/// Finds a preset by its name or its slug.
pub struct PresetNames(Option<NameIndex>);

impl PresetNames {
    pub fn of(presets: &[PresetConfig]) -> Self {
        let names = presets.iter().map(|preset| (&*preset.name, &*preset.topic));
        Self((!presets.is_empty()).then(|| NameIndex::new("preset", names)))
    }

    pub fn find(&self, name: &str) -> Result<PresetId, String> {
        let index = self.0.as_ref().ok_or("the config has no [[preset]]")?;
        index.find_in_config(name).map(PresetId)
    }
}

pub fn read(
    root: &Table,
    buses: &[BusConfig],
    displays: &[DisplayConfig],
    groups: &[GroupConfig],
) -> Result<Vec<PresetConfig>, Mistake> {
    let tables = root.tables("preset", KEYS)?;
    if tables.is_empty() {
        return Ok(Vec::new());
    }
    let capabilities = capabilities::of_all(buses, displays, groups);
    let display_names = displays.iter().map(|display| (&*display.name, &*display.topic));
    let group_names = groups.iter().map(|group| (&*group.name, &*group.topic));
    let index = NameIndex::new("display or group", display_names.chain(group_names));
    let (mut presets, mut topics) = (Vec::new(), HashMap::new());
    for table in tables {
        let name = table.require_with("name", names::name)?;
        let given = table.get::<String>("topic")?;
        let key = if given.is_some() { "topic" } else { "name" };
        let topic = names::slug(given.as_ref().unwrap_or(&name));
        if topic.is_empty() {
            return Err(table.mistake(key, "needs a letter or a digit"));
        }
        if let Some(other) = topics.insert(topic.clone(), name.clone()) {
            let cause = format!("{name:?} is too like the preset {other:?}");
            return Err(table.mistake(key, cause));
        }
        let values = values(&table, &index, &capabilities)?;
        presets.push(PresetConfig { name, topic, values });
    }
    Ok(presets)
}

fn values(
    preset: &Table,
    index: &NameIndex,
    capabilities: &[Arc<[Capability]>],
) -> Result<Vec<PresetValue>, Mistake> {
    const EXAMPLE: &str = r#"set."Lobby Left" = { power = "ON" }"#;
    let set = preset.free_table("set", EXAMPLE)?;
    let (mut values, mut seen) = (Vec::new(), HashSet::new());
    for name in set.keys() {
        let device =
            DeviceId(index.find_in_config(name).map_err(|cause| set.mistake(name, cause))?);
        let table = set.free_table(name, EXAMPLE)?;
        for key in table.keys() {
            let capability = capability(key, &capabilities[device.0])
                .map_err(|cause| table.mistake(key, cause))?;
            let property = capability.property;
            if !seen.insert((device, property)) {
                return Err(table.mistake(key, "is set twice"));
            }
            let value = table.require_with(key, |Scalar(text)| value(capability, &text))?;
            values.push(PresetValue { device, property, value });
        }
    }
    Ok(values)
}

fn capability<'a>(name: &str, capabilities: &'a [Capability]) -> Result<&'a Capability, String> {
    let writable = capabilities.iter().filter(|capability| capability.writable);
    let names: Vec<_> = writable.map(|capability| capability.property.name()).collect();
    match capabilities.iter().find(|capability| capability.property.is_named(name)) {
        Some(capability) if capability.writable => Ok(capability),
        Some(_) => Err("is read-only".into()),
        None if Property::named(name).is_some() => {
            Err(format!("cannot be set here; the properties are {}", names.join(", ")))
        }
        None => {
            Err(format!("unknown property; {}", suggest(Property::name_meant_by(name), &names)))
        }
    }
}

fn value(capability: &Capability, text: &str) -> Result<Option<Value>, String> {
    match capability.parse(text).map_err(|why| why.0)? {
        RequestedValue::Value(value) => Ok(Some(value)),
        RequestedValue::Now => Ok(None),
        RequestedValue::Toggle => {
            Err("expected ON or OFF, since a preset must end the same each time".into())
        }
    }
}
