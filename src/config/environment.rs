//! The variables that override the file's keys.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::{home_assistant, http, mqtt, poll, problems, state};

const PREFIX: &str = "SICP2MQTT";

/// The tables that the environment may override.
const PLAIN_TABLES: [(&str, &[&str]); 6] = [
    ("mqtt", mqtt::KEYS),
    ("home_assistant", home_assistant::KEYS),
    ("poll", poll::KEYS),
    ("problems", problems::KEYS),
    ("http", http::KEYS),
    ("state", state::KEYS),
];

/// The variables that override the file, such as `SICP2MQTT_MQTT__PASSWORD`.
#[derive(Clone, Default)]
pub struct Environment {
    variables: BTreeMap<String, String>,
    /// For a variable that stands in for a flag of the command line, that flag.
    flags: BTreeMap<String, &'static str>,
    /// systemd's `STATE_DIRECTORY`.
    pub(super) state_directory: Option<PathBuf>,
}

impl Environment {
    pub fn of_process() -> Self {
        let lossy = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        Self::of(std::env::vars_os().map(|(name, value)| (lossy(name), lossy(value))))
    }

    /// Keeps the variables that name a key. An empty one counts as unset.
    pub fn of(variables: impl IntoIterator<Item = (String, String)>) -> Self {
        let known: Vec<_> = PLAIN_TABLES
            .iter()
            .flat_map(|(table, keys)| {
                keys.iter().map(move |key| variable(&format!("{table}.{key}")))
            })
            .collect();
        let (mut ours, mut state_directory) = (BTreeMap::new(), None);
        for (name, value) in variables {
            if known.contains(&name) {
                if !value.is_empty() {
                    ours.insert(name, value);
                }
            } else if name == "STATE_DIRECTORY" {
                // A unit may have several.
                state_directory = value.split(':').find(|one| !one.is_empty()).map(PathBuf::from);
            } else if is_misspelt(&name, &known) {
                tracing::warn!("ignoring {name}: a key is written like {PREFIX}_MQTT__PASSWORD");
            }
        }
        Self { variables: ours, flags: BTreeMap::new(), state_directory }
    }

    /// Overrides a key such as `mqtt.url`.
    pub fn set(&mut self, key: &str, value: impl ToString) {
        self.variables.insert(variable(key), value.to_string());
    }

    /// As [`Self::set`], for a value that errors should blame on a flag.
    #[cfg(feature = "broker")]
    pub fn set_by_flag(&mut self, flag: &'static str, key: &str, value: impl ToString) {
        self.set(key, value);
        self.flags.insert(variable(key), flag);
    }

    /// The variable or flag that overrides a key.
    pub(super) fn origin_of(&self, key: &str) -> Option<String> {
        let name = variable(key);
        match self.flags.get(&name) {
            Some(flag) => Some(flag.to_string()),
            None => self.variables.contains_key(&name).then_some(name),
        }
    }

    /// As a layer for the config crate.
    pub(super) fn layer(&self) -> config::Environment {
        config::Environment::with_prefix(PREFIX)
            .prefix_separator("_")
            .separator("__")
            .source(Some(self.variables.clone().into_iter().collect()))
    }
}

/// Whether a variable that names no key was meant to. Our prefix alone does not show that:
/// Kubernetes makes `SICP2MQTT_PORT`.
fn is_misspelt(name: &str, known: &[String]) -> bool {
    let lacks_an_underscore = || known.iter().any(|key| key.replace("__", "_") == name);
    name.starts_with(PREFIX) && (name.contains("__") || lacks_an_underscore())
}

fn variable(key: &str) -> String {
    format!("{PREFIX}_{}", key.replace('.', "__").to_uppercase())
}
