//! `[home_assistant]`

use serde::{Deserialize, Serialize};

use super::names;
use super::reader::{Mistake, Setting, Table};

pub const KEYS: &[&str] = &["discovery", "prefix", "format"];

/// How entities are announced. `bridge/manifest` stores these names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DiscoveryFormat {
    /// A device's entities in one message.
    #[default]
    Device,
    /// Each entity in a message of its own.
    Entity,
}

impl Setting for DiscoveryFormat {
    fn read(value: &config::ValueKind) -> Result<Self, &'static str> {
        match value.to_string().trim().to_lowercase().as_str() {
            "device" => Ok(Self::Device),
            "entity" => Ok(Self::Entity),
            _ => Err(r#"expected "device" or "entity""#),
        }
    }
}

/// Returns the prefix, unless discovery is off, and the format.
pub fn read(root: &Table) -> Result<(Option<String>, DiscoveryFormat), Mistake> {
    let table = root.table("home_assistant", KEYS)?;
    let prefix = table.get_with("prefix", names::topic_prefix)?;
    let discovery = table.get("discovery")?.unwrap_or(true);
    Ok((
        discovery.then(|| prefix.unwrap_or_else(|| "homeassistant".into())),
        table.get("format")?.unwrap_or_default(),
    ))
}
