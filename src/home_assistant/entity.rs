//! An entity as Home Assistant is told of it, and those that devices and the bridge both have.

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::topics::{OFFLINE, ONLINE, Topics};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Platform {
    BinarySensor,
    Button,
    Date,
    Event,
    Number,
    Scene,
    Select,
    #[default]
    Sensor,
    Switch,
    Time,
}

impl Platform {
    pub fn name(self) -> &'static str {
        match self {
            Self::BinarySensor => "binary_sensor",
            Self::Button => "button",
            Self::Date => "date",
            Self::Event => "event",
            Self::Number => "number",
            Self::Scene => "scene",
            Self::Select => "select",
            Self::Sensor => "sensor",
            Self::Switch => "switch",
            Self::Time => "time",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Availability {
    pub topic: String,
}

/// What an entity is called after its device's name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Name {
    /// The name of its device class, in the user's language.
    #[default]
    OfClass,
    /// Nothing, so that it answers to its device's name alone.
    OfDevice,
    Own(String),
}

impl Name {
    fn is_of_class(&self) -> bool {
        *self == Self::OfClass
    }
}

/// A component of a discovery message. Fields go by Home Assistant's names.
///
/// Home Assistant evaluates the two templates, so no text of a user's may stand in them.
#[serde_with::skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Entity {
    /// Tells it from the device's other entities, and ends its IDs.
    #[serde(skip)]
    pub key: String,
    /// Ends its entity ID in place of the key.
    #[serde(skip)]
    pub id_ending: Option<String>,
    /// The name of a device that it has to itself, below the one that announces it.
    #[serde(skip)]
    pub own_device: Option<String>,
    pub platform: Platform,
    pub unique_id: Option<String>,
    pub default_entity_id: Option<String>,
    #[serde(skip_serializing_if = "Name::is_of_class")]
    pub name: Name,
    pub icon: Option<String>,
    pub device_class: Option<&'static str>,
    pub state_class: Option<&'static str>,
    pub entity_category: Option<&'static str>,
    pub enabled_by_default: Option<bool>,
    pub availability: Option<Vec<Availability>>,
    pub state_topic: Option<String>,
    pub value_template: Option<String>,
    pub json_attributes_topic: Option<String>,
    pub json_attributes_template: Option<String>,
    pub event_types: Option<&'static [&'static str]>,
    /// The unique IDs of the entities that it stands for.
    pub group: Option<Vec<String>>,
    pub command_topic: Option<String>,
    pub payload_on: Option<String>,
    pub payload_off: Option<String>,
    pub state_on: Option<&'static str>,
    pub state_off: Option<&'static str>,
    pub payload_press: Option<String>,
    pub options: Option<Vec<String>>,
    pub min: Option<u16>,
    pub max: Option<u16>,
    pub mode: Option<&'static str>,
    pub unit_of_measurement: Option<String>,
    pub suggested_display_precision: Option<u8>,
}

impl Entity {
    /// A sensor whose state and attributes are both made from the JSON on one topic.
    pub fn reading(topic: String, state: &str, attributes: &str, topics: Topics) -> Self {
        Self {
            availability: only_the_bridge(topics),
            state_topic: Some(topic.clone()),
            value_template: Some(state.into()),
            json_attributes_topic: Some(topic),
            json_attributes_template: Some(attributes.into()),
            ..Self::default()
        }
    }
}

pub fn connectivity(topic: String) -> Entity {
    Entity {
        key: "connectivity".into(),
        platform: Platform::BinarySensor,
        device_class: Some("connectivity"),
        entity_category: Some("diagnostic"),
        state_topic: Some(topic),
        payload_on: Some(ONLINE.into()),
        payload_off: Some(OFFLINE.into()),
        ..Entity::default()
    }
}

pub fn only_the_bridge(topics: Topics) -> Option<Vec<Availability>> {
    Some(vec![Availability { topic: topics.bridge_state() }])
}

/// A button that makes a request of the bridge.
pub fn request_button(action: &str, fields: Json, topics: Topics) -> Entity {
    Entity {
        key: action.into(),
        platform: Platform::Button,
        entity_category: Some("config"),
        command_topic: Some(topics.request(action)),
        payload_press: Some(fields.to_string()),
        ..Entity::default()
    }
}

/// A template for a field of a JSON object, which gives unknown if the payload is empty.
///
/// Domoticz runs no templates. It takes the first `value_json.PATH` out of an `if` block, provided
/// that no filter comes before it.
pub fn field_template(path: &str) -> String {
    guarded_field_template("value_json", path)
}

/// The same, for a field that is missing whenever `guard` is undefined.
pub fn guarded_field_template(guard: &str, path: &str) -> String {
    format!("{{% if {guard} is defined %}}{{{{ value_json.{path} }}}}{{% else %}}None{{% endif %}}")
}
