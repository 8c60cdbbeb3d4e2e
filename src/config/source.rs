//! From a file's text and the environment to one tree of values, and from a mistake back to its line.

use std::ops::Range;
use std::path::Path;

use toml::de::{DeTable, DeValue};

use super::reader::{Mistake, PathStep};
use super::{ConfigError, Environment};

/// The keys at the top of a config.
pub const TABLES: &[&str] = &[
    "mqtt",
    "home_assistant",
    "poll",
    "problems",
    "http",
    "state",
    "series",
    "bus",
    "display",
    "group",
    "preset",
    "schedule",
];

/// Gives a text's values to `read`, and says where its mistake is.
pub fn parse<T>(
    text: &str,
    path: &Path,
    environment: &Environment,
    read: impl FnOnce(config::Value) -> Result<T, Mistake>,
) -> Result<T, ConfigError> {
    let text = quote_digits(text);
    read(layer(&text, path, environment)?)
        .map_err(|mistake| locate(mistake, &text, path, environment))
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
    let layers = config::Config::builder()
        .add_source(config::File::from_str(text, config::FileFormat::Toml))
        .add_source(environment.layer());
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
    } else if ["[bus]", "[display]", "[group]", "[preset]", "[schedule]", "[series]"]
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

/// Blames the variable that set the key, or else the line of the file.
pub fn locate(mistake: Mistake, text: &str, path: &Path, environment: &Environment) -> ConfigError {
    let key: String = mistake.path.iter().map(PathStep::to_string).collect();
    let key = key.trim_start_matches('.');
    let cause = format!("{key}: {}", mistake.cause);
    match environment.origin_of(key) {
        Some(origin) => ConfigError::new(origin, cause),
        None => ConfigError::at(text, path, offset_of(&mistake.path, text), cause),
    }
}

/// Where the key is written, or else the nearest table that should have held it.
fn offset_of(path: &[PathStep], text: &str) -> Option<usize> {
    let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
    let (mut value, mut offset) = (&root, None);
    for step in path {
        let child = match step {
            PathStep::Key(key) => value.get(key.as_str()),
            PathStep::Item(index) => value.get(*index),
        };
        let Some(child) = child else { break };
        (value, offset) = (child.get_ref(), Some(child.span().start));
    }
    offset
}
