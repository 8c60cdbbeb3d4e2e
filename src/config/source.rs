//! From files as people save them, and from the environment, to one tree of values.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use super::encoding::SavedText;
use super::{ConfigError, PLAIN_TABLES};

const PREFIX: &str = "SICP2MQTT";

/// Reads a file of bounded size in UTF-8, UTF-16 or Windows-1252, with any line endings.
pub fn read_text(path: &Path) -> Result<String, String> {
    Ok(SavedText::read(path)?.plain())
}

/// As [`read_text`], for a kind of file with a limit of its own.
pub fn read_text_up_to(path: &Path, most_mib: usize) -> Result<String, String> {
    Ok(SavedText::read_up_to(path, most_mib)?.plain())
}

/// Puts quotes round `id = 001` and `password = 007`, which TOML would reject or take for 7.
pub fn quote_digits(text: &str) -> String {
    let quote = |line: &str| match bare_digits(line) {
        Some(at) => format!("{}\"{}\"\n", &line[..at.start], &line[at]),
        None => format!("{line}\n"),
    };
    text.lines().map(quote).collect()
}

/// Where a line has the digits that [`quote_digits`] quotes.
pub fn bare_digits(line: &str) -> Option<Range<usize>> {
    let (key, rest) = line.split_once('=')?;
    let digits = rest.split('#').next()?.trim();
    let textual = ["id", "username", "password", "token"].contains(&key.trim());
    let bare = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let start = line.len() - rest.trim_start().len();
    (textual && bare).then_some(start..start + digits.len())
}

/// The variables that override the file, such as `SICP2MQTT_MQTT__PASSWORD`.
#[derive(Default)]
pub struct Environment {
    variables: BTreeMap<String, String>,
    /// For a variable that stands in for a flag of the command line, that flag.
    flags: BTreeMap<String, &'static str>,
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
        let ours = variables.into_iter().filter(|(name, value)| {
            // Others with our prefix are none of our business: Kubernetes makes SICP2MQTT_PORT.
            let meant =
                name.contains("__") || known.iter().any(|key| key.replace("__", "_") == *name);
            if name.starts_with(PREFIX) && meant && !known.contains(name) {
                tracing::warn!("ignoring {name}: a key is written like {PREFIX}_MQTT__PASSWORD");
            }
            known.contains(name) && !value.is_empty()
        });
        Self { variables: ours.collect(), flags: BTreeMap::new() }
    }

    /// Overrides a key such as `mqtt.url`.
    #[cfg(any(test, feature = "broker"))]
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
        let name = Some(variable(key)).filter(|name| self.variables.contains_key(name))?;
        Some(self.flags.get(&name).map_or(name, ToString::to_string))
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
        .source(Some(environment.variables.clone().into_iter().collect()));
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
    } else if ["[bus]", "[display]", "[group]", "[preset]", "[schedule]"]
        .iter()
        .any(|head| line.starts_with(head))
    {
        Some("; head each with double brackets, such as [[display]]")
    } else if value.is_some_and(|value| !value.starts_with(['"', '\'', '[', '{'])) {
        Some("; text and durations need quotes")
    } else {
        None
    }
}
