//! From files as people save them, and from the environment, to one tree of values.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{ConfigError, PLAIN_TABLES};

const MOST_MIB: u64 = 1;
const PREFIX: &str = "SICP2MQTT";

/// Reads a file of bounded size in UTF-8, UTF-16 or Windows-1252, with any line endings.
pub fn read_text(path: &Path) -> Result<String, String> {
    let (mut bytes, limit) = (Vec::new(), MOST_MIB << 20);
    let read = File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes));
    if read.map_err(|error| format!("cannot read it: {error}"))? as u64 > limit {
        return Err(format!("the file is larger than the limit of {MOST_MIB} MiB"));
    }
    let encoding = match (Encoding::for_bom(&bytes), &*bytes) {
        (Some((marked, _)), _) => marked,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        (None, _) if str::from_utf8(&bytes).is_ok() => UTF_8,
        (None, _) => match foreign_line(&bytes) {
            Some(line) => {
                return Err(format!(
                    "line {line} mixes encodings, or is in an old code page; save the file as UTF-8"
                ));
            }
            None => WINDOWS_1252,
        },
    };
    let (text, damaged) = encoding.decode_with_bom_removal(&bytes);
    if damaged {
        return Err(format!("the file is not valid {}; save it as UTF-8", encoding.name()));
    }
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Any bytes pass for Windows-1252, so this looks for signs that they are something else: some
/// UTF-8 among them, or more accents in a row than a Western word has.
fn foreign_line(bytes: &[u8]) -> Option<usize> {
    let has_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    let is_foreign = |line: &[u8]| {
        let has_run = line.split(u8::is_ascii).any(|accents| accents.len() >= 4);
        str::from_utf8(line).is_err() && (has_utf8 || has_run)
    };
    bytes.split(|&byte| byte == b'\n').position(is_foreign).map(|index| index + 1)
}

/// Puts quotes round `id = 001` and `password = 007`, which TOML would reject or take for 7.
pub fn quote_digits(text: &str) -> String {
    let quote = |line: &str| {
        let (key, rest) = line.split_once('=')?;
        let digits = rest.split('#').next()?.trim();
        let textual = ["id", "username", "password", "token"].contains(&key.trim());
        let bare = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        (textual && bare).then(|| format!("{key}= \"{digits}\""))
    };
    text.lines().map(|line| quote(line).unwrap_or_else(|| line.into()) + "\n").collect()
}

/// The variables that override the file, such as `SICP2MQTT_MQTT__PASSWORD`.
#[derive(Default)]
pub struct Environment(BTreeMap<String, String>);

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
        let ours = variables.into_iter().filter(|(name, value)| {
            // Others with our prefix are none of our business: Kubernetes makes SICP2MQTT_PORT.
            let meant =
                name.contains("__") || known.iter().any(|key| key.replace("__", "_") == *name);
            if name.starts_with(PREFIX) && meant && !known.contains(name) {
                tracing::warn!("ignoring {name}: a key is written like {PREFIX}_MQTT__PASSWORD");
            }
            known.contains(name) && !value.is_empty()
        });
        Self(ours.collect())
    }

    /// Overrides a key such as `mqtt.url`.
    #[cfg(any(test, feature = "broker"))]
    pub fn set(&mut self, key: &str, value: impl ToString) {
        self.0.insert(variable(key), value.to_string());
    }

    pub(super) fn variable_for(&self, key: &str) -> Option<String> {
        Some(variable(key)).filter(|name| self.0.contains_key(name))
    }
}

fn variable(key: &str) -> String {
    format!("{PREFIX}_{}", key.replace('.', "__").to_uppercase())
}

/// Lays the environment over the file.
pub fn layer(
    text: &str,
    path: &Path,
    environment: &Environment,
) -> Result<config::Value, ConfigError> {
    // The config crate's own syntax errors quote the line, password and all.
    if let Err(error) = text.parse::<toml::Table>() {
        let offset = error.span().map(|span| span.start);
        let hint = offset.and_then(|offset| syntax_hint(text, offset)).unwrap_or_default();
        let cause = format!("not valid TOML: {}{hint}", error.message());
        return Err(ConfigError::at(text, path, offset, cause));
    }
    let variables = config::Environment::with_prefix(PREFIX)
        .prefix_separator("_")
        .separator("__")
        .source(Some(environment.0.clone().into_iter().collect()));
    let layers = config::Config::builder()
        .add_source(config::File::from_str(text, config::FileFormat::Toml))
        .add_source(variables);
    let built = layers.build().map_err(|error| ConfigError::new(path.display(), error))?;
    Ok(built.cache)
}

/// Names the usual causes of a syntax error, which the parser's own words seldom do.
fn syntax_hint(text: &str, offset: usize) -> Option<&'static str> {
    let start = text.get(..offset)?.rfind('\n').map_or(0, |newline| newline + 1);
    let line = text[start..].lines().next()?.trim();
    let value = line.split_once('=').map(|(_, value)| value.trim());
    if line.contains(['\u{a0}', '“', '”', '‘', '’']) {
        Some("; the line has a curly quote or a no-break space")
    } else if ["[bus]", "[display]", "[group]"].iter().any(|head| line.starts_with(head)) {
        Some("; head each with double brackets, such as [[display]]")
    } else if value.is_some_and(|value| !value.starts_with(['"', '\'', '[', '{'])) {
        Some("; text and durations need quotes")
    } else {
        None
    }
}
