//! `[mqtt]` alone, for the commands that call a running bridge.
//!
//! The rest of the file may be half edited, and it is the bridge that should say what is wrong there.

use std::path::Path;

use config::ValueKind;

use super::reader::Table;
use super::source::TABLES;
use super::{ConfigError, Environment, MqttConfig, encoding, mqtt, source};

impl MqttConfig {
    pub fn load(path: &Path, environment: &Environment) -> Result<Self, ConfigError> {
        let text =
            encoding::read_text(path).map_err(|cause| ConfigError::new(path.display(), cause))?;
        let is_toml = source::quote_digits(&text).parse::<toml::Table>().is_ok();
        let text = if is_toml { text } else { blank_other_tables(&text) };
        source::parse(&text, path, environment, |mut values| {
            if let ValueKind::Table(tables) = &mut values.kind {
                tables.retain(|key, _| means_mqtt(key));
            }
            mqtt::read(&Table::root(values, TABLES)?, path.parent().unwrap_or(Path::new("")))
        })
    }
}

/// Also true of a misspelling, which must be reported, or the default broker would be called instead.
fn means_mqtt(key: &str) -> bool {
    strsim::jaro_winkler(&key.to_lowercase(), "mqtt") > 0.8
}

/// Empties the lines of other tables. They stay as lines, so that errors give the right number.
fn blank_other_tables(text: &str) -> String {
    let mut in_mqtt_table = None;
    let keep = |line: &str| {
        let word = line.split(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty());
        let names_mqtt = word.is_some_and(means_mqtt);
        if line.trim_start().starts_with('[') {
            in_mqtt_table = Some(names_mqtt);
        }
        let kept = in_mqtt_table.unwrap_or(names_mqtt);
        format!("{}\n", if kept { line } else { "" })
    };
    text.lines().map(keep).collect()
}
