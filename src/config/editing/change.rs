//! The changes that can be made to a config, and why one is refused.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json, json};
use toml_edit::InlineTable;

use crate::config::schedule::ScheduleLine;
use crate::text::excerpt;

/// Things are referred to as the config would: by name, or by topic. Numbers and texts are judged
/// once they are in the config, by the code that reads it.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Change {
    AddBus(NewBus),
    RemoveBus {
        bus: String,
    },
    AddDisplay(NewDisplay),
    /// Only a comment, for a display whose series a scan could not tell.
    #[serde(skip)]
    SuggestDisplay {
        keys: InlineTable,
        remark: String,
    },
    #[serde(rename = "change_display")]
    AlterDisplay(DisplayChange),
    RemoveDisplay {
        display: String,
    },
    SetGroup(GroupChange),
    RemoveGroup {
        group: String,
    },
    SetPreset(PresetChange),
    RemovePreset {
        preset: String,
    },
    SetSchedule {
        entries: Vec<ScheduleLine>,
    },
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NewBus {
    pub name: Option<String>,
    pub port: String,
    pub baud: Option<u32>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NewDisplay {
    pub bus: String,
    pub id: i64,
    pub series: String,
    pub name: String,
    pub area: Option<String>,
    /// A comment to go above it, of one line.
    #[serde(skip)]
    pub remark: Option<String>,
}

/// What is None stays as it is.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DisplayChange {
    pub display: String,
    pub name: Option<String>,
    #[serde(default, with = "serde_with::rust::double_option")]
    pub area: Option<Option<String>>,
    /// Every label, by the name of its source.
    pub sources: Option<Map<String, Json>>,
    pub id: Option<i64>,
    pub series: Option<String>,
    pub bus: Option<String>,
}

/// The whole of a group, which is a new one if `group` is None.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GroupChange {
    pub group: Option<String>,
    pub name: String,
    pub displays: Vec<String>,
    pub columns: Option<i64>,
    pub area: Option<String>,
    pub stagger: Option<String>,
}

/// The whole of a preset, which is a new one if `preset` is None.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PresetChange {
    pub preset: Option<String>,
    pub name: String,
    /// For each display or group, its values by property.
    pub set: Map<String, Json>,
}

#[derive(Debug, Serialize, thiserror::Error)]
#[error("{cause}")]
pub struct Refusal {
    pub cause: String,
    /// The way to the field of the change, such as `name` or `entries.0.at`.
    pub field: Option<String>,
    /// The change's place in its list.
    pub change: Option<usize>,
}

impl Change {
    /// Reads an object whose `change` names the kind, and whose other keys are its fields.
    pub fn read(mut fields: Map<String, Json>) -> Result<Self, Refusal> {
        let Some(Json::String(kind)) = fields.remove("change") else {
            return Err(Refusal::of("change", "expected the kind of change"));
        };
        serde_path_to_error::deserialize(json!({ kind: fields })).map_err(|error| {
            let steps = error.path().iter().skip(1).map(ToString::to_string);
            let steps: Vec<_> = steps.map(|step| excerpt(step.trim_matches(['[', ']']))).collect();
            let field = (!steps.is_empty()).then(|| steps.join("."));
            Refusal { field, ..Refusal::new(error.inner()) }
        })
    }

    /// For the log.
    pub fn summary(&self) -> String {
        let (what, name) = match self {
            Self::AddBus(bus) => ("added a bus on", &bus.port),
            Self::RemoveBus { bus } => ("removed the bus", bus),
            Self::AddDisplay(display) => ("added the display", &display.name),
            Self::SuggestDisplay { remark, .. } => ("noted", remark),
            Self::AlterDisplay(change) => ("changed the display", &change.display),
            Self::RemoveDisplay { display } => ("removed the display", display),
            Self::SetGroup(GroupChange { group: Some(group), .. }) => ("changed the group", group),
            Self::SetGroup(group) => ("added the group", &group.name),
            Self::RemoveGroup { group } => ("removed the group", group),
            Self::SetPreset(PresetChange { preset: Some(old), .. }) => ("changed the preset", old),
            Self::SetPreset(preset) => ("added the preset", &preset.name),
            Self::RemovePreset { preset } => ("removed the preset", preset),
            Self::SetSchedule { .. } => return "changed the schedule".into(),
        };
        format!("{what} {:?}", excerpt(name))
    }
}

impl Refusal {
    pub fn new(cause: impl ToString) -> Self {
        Self { cause: cause.to_string(), field: None, change: None }
    }

    pub fn of(field: impl Into<String>, cause: impl ToString) -> Self {
        Self { field: Some(field.into()), ..Self::new(cause) }
    }

    pub fn in_change(self, place: usize) -> Self {
        Self { change: Some(place), ..self }
    }
}
