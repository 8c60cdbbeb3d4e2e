//! `[[preset]]`

use super::name_index::NameIndex;
use super::reader::{Mistake, Scalar, Table};
use super::{Capability, Config, DeviceId, names};
use crate::sicp::{Property, RequestedValue, Value};
use crate::text::suggest;

const KEYS: &[&str] = &["name", "set"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PresetId(pub usize);

#[derive(Clone, Debug)]
pub struct PresetConfig {
    pub name: String,
    /// The name as a slug, which no other preset has.
    pub topic: String,
    /// In the order of the file.
    pub values: Vec<PresetValue>,
    /// Every display that it names, by itself or through a group.
    pub displays: Vec<DeviceId>,
}

#[derive(Clone, Copy, Debug)]
pub struct PresetValue {
    pub device: DeviceId,
    pub property: Property,
    /// None for `now`.
    pub value: Option<Value>,
}

impl std::ops::Index<PresetId> for Vec<PresetConfig> {
    type Output = PresetConfig;

    fn index(&self, PresetId(index): PresetId) -> &PresetConfig {
        &self[index]
    }
}

impl Config {
    /// Finds a preset by its name or its slug.
    pub fn preset_named(&self, name: &str) -> Result<PresetId, String> {
        if self.presets.is_empty() {
            return Err("the config has no [[preset]]".into());
        }
        let presets = self.presets.iter().map(|preset| (&*preset.name, &*preset.topic));
        NameIndex::new("preset", presets).find_in_config(name).map(PresetId)
    }
}

/// `config` has its displays and groups.
pub fn read(root: &Table, config: &Config) -> Result<Vec<PresetConfig>, Mistake> {
    let tables = root.tables("preset", KEYS)?;
    if tables.is_empty() {
        return Ok(Vec::new());
    }
    let capabilities = config.capabilities();
    let displays = config.displays.iter().map(|display| (&*display.name, &*display.topic));
    let groups = config.groups.iter().map(|group| (&*group.name, &*group.topic));
    let index = NameIndex::new("display or group", displays.chain(groups));
    let mut presets: Vec<PresetConfig> = Vec::new();
    for table in tables {
        let name = table.require_with("name", names::name)?;
        let topic = names::slug(&name);
        if topic.is_empty() {
            return Err(table.mistake("name", "needs a letter or a digit"));
        }
        if let Some(other) = presets.iter().find(|other| other.topic == topic) {
            let cause = format!("{name:?} is too like the preset {:?}", other.name);
            return Err(table.mistake("name", cause));
        }
        let values = values(&table, &index, &capabilities)?;
        let mut displays: Vec<_> = values.iter().flat_map(|v| config.members(v.device)).collect();
        displays.sort();
        displays.dedup();
        presets.push(PresetConfig { name, topic, values, displays });
    }
    Ok(presets)
}

fn values(
    preset: &Table,
    index: &NameIndex,
    capabilities: &[Vec<Capability>],
) -> Result<Vec<PresetValue>, Mistake> {
    const EXAMPLE: &str = r#"set."Lobby Left" = { power = "ON" }"#;
    let (set, mut values) = (preset.free_table("set", EXAMPLE)?, Vec::<PresetValue>::new());
    for name in set.keys() {
        let device =
            DeviceId(index.find_in_config(name).map_err(|cause| set.mistake(name, cause))?);
        let table = set.free_table(name, EXAMPLE)?;
        for key in table.keys() {
            let capability = capability(key, &capabilities[device.0])
                .map_err(|cause| table.mistake(key, cause))?;
            let property = capability.property;
            if values.iter().any(|other| (other.device, other.property) == (device, property)) {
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
    let Some(property) = Property::named(name) else {
        return Err(format!("unknown property; {}", suggest(name, &names)));
    };
    match capabilities.iter().find(|capability| capability.property == property) {
        Some(capability) if capability.writable => Ok(capability),
        Some(_) => Err("is read-only".into()),
        None => Err(format!("cannot be set here; the properties are {}", names.join(", "))),
    }
}

fn value(capability: &Capability, text: &str) -> Result<Option<Value>, String> {
    match capability.property.parse(&capability.domain, text).map_err(|why| why.0)? {
        RequestedValue::Value(value) => Ok(Some(value)),
        RequestedValue::Now => Ok(None),
        RequestedValue::Toggle => {
            Err("expected ON or OFF, since a preset must end the same each time".into())
        }
    }
}
