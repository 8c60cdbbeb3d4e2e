//! Takes typed values out of the config crate's tree.
//!
//! The crate's own conversions guess (`1.6` becomes 2, `true` becomes 1) and their errors quote
//! values. These do neither, and every error carries the path of its key.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::path::Path;
use std::str::FromStr;
use std::time::Duration;

use config::{Map, Value, ValueKind};
use strum::VariantNames;

use super::{Secret, encoding};
use crate::text::suggest;

const LONGEST_DURATION: Duration = Duration::from_secs(30 * 24 * 3600);

#[derive(Clone, Debug)]
pub enum PathStep {
    Key(String),
    Item(usize),
}

impl Display for PathStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Key(key) => write!(f, ".{}", key.escape_debug()),
            Self::Item(index) => write!(f, "[{}]", index + 1),
        }
    }
}

#[derive(Debug)]
pub struct Mistake {
    pub path: Vec<PathStep>,
    pub cause: String,
}

/// A type that a key can hold. The error says what was expected, and never quotes the value.
pub trait Setting: Sized {
    fn read(value: &ValueKind) -> Result<Self, &'static str>;
}

impl Setting for String {
    fn read(value: &ValueKind) -> Result<Self, &'static str> {
        match value {
            ValueKind::String(text) => Ok(text.clone()),
            _ => Err("expected text in quotes"),
        }
    }
}

impl Setting for bool {
    fn read(value: &ValueKind) -> Result<Self, &'static str> {
        let flag = match value {
            ValueKind::Boolean(flag) => Some(*flag),
            ValueKind::String(text) => text.trim().to_lowercase().parse().ok(),
            _ => None,
        };
        flag.ok_or("expected true or false")
    }
}

impl Setting for i64 {
    fn read(value: &ValueKind) -> Result<Self, &'static str> {
        let number = match value {
            ValueKind::I64(number) => Some(*number),
            ValueKind::String(text) => text.trim().parse().ok(),
            _ => None,
        };
        number.ok_or("expected a whole number")
    }
}

impl Setting for Duration {
    fn read(value: &ValueKind) -> Result<Self, &'static str> {
        let duration = match value {
            ValueKind::I64(0) => Some(Self::ZERO),
            ValueKind::String(text) => humantime::parse_duration(text.trim()).ok(),
            _ => None,
        };
        match duration {
            None => Err(r#"expected a duration with its unit, such as "500ms", "5s" or "10m""#),
            Some(duration) if duration > LONGEST_DURATION => Err("expected at most 30 days"),
            Some(duration) => Ok(duration),
        }
    }
}

impl Setting for Vec<String> {
    fn read(value: &ValueKind) -> Result<Self, &'static str> {
        let expected = r#"expected a list of texts, such as ["a", "b"]"#;
        let ValueKind::Array(items) = value else { return Err(expected) };
        items.iter().map(|item| String::read(&item.kind).map_err(|_| expected)).collect()
    }
}

impl Setting for Vec<(String, String)> {
    fn read(value: &ValueKind) -> Result<Self, &'static str> {
        let expected = r#"expected a table of texts, such as { HDMI1 = "Player" }"#;
        let ValueKind::Table(entries) = value else { return Err(expected) };
        let pair = |(key, value): (&String, &Value)| Ok((key.clone(), String::read(&value.kind)?));
        entries.iter().map(pair).collect::<Result<_, &str>>().map_err(|_| expected)
    }
}

/// A list of texts, or one text without the brackets.
pub struct OneOrMore(pub Vec<String>);

impl Setting for OneOrMore {
    fn read(value: &ValueKind) -> Result<Self, &'static str> {
        let texts = String::read(value).map(|text| vec![text]).or_else(|_| Vec::read(value));
        texts.map(Self).map_err(|_| "expected text in quotes, or a list of texts")
    }
}

/// A text, a number or a flag, as a payload would have it.
pub struct Scalar(pub String);

impl Setting for Scalar {
    fn read(value: &ValueKind) -> Result<Self, &'static str> {
        match value {
            ValueKind::Nil | ValueKind::Table(_) | ValueKind::Array(_) => {
                Err("expected a number, or text in quotes")
            }
            scalar => Ok(Self(scalar.to_string())),
        }
    }
}

pub struct Table {
    path: Vec<PathStep>,
    entries: Map<String, Value>,
}

impl Table {
    pub fn root(value: Value, keys: &[&str]) -> Result<Self, Mistake> {
        Self::open(Vec::new(), value.kind, keys)
    }

    fn open(path: Vec<PathStep>, value: ValueKind, keys: &[&str]) -> Result<Self, Mistake> {
        let entries = match value {
            ValueKind::Table(entries) => entries,
            ValueKind::Nil => Map::new(),
            _ => {
                return Err(Mistake { path, cause: "expected a table, headed [like_this]".into() });
            }
        };
        let table = Self { path, entries };
        match table.entries.keys().find(|key| !keys.contains(&key.as_str())) {
            Some(key) => Err(table.mistake(key, format!("unknown key; {}", suggest(key, keys)))),
            None => Ok(table),
        }
    }

    fn path_to(&self, key: &str) -> Vec<PathStep> {
        [&self.path[..], &[PathStep::Key(key.into())]].concat()
    }

    pub fn mistake(&self, key: &str, cause: impl Display) -> Mistake {
        Mistake { path: self.path_to(key), cause: cause.to_string() }
    }

    pub fn has(&self, key: &str) -> bool {
        self.entries.contains_key(key)
    }

    pub fn has_table(&self, key: &str) -> bool {
        self.entries.get(key).is_some_and(|value| matches!(value.kind, ValueKind::Table(_)))
    }

    /// Whether the key is there, and is not an empty list.
    pub fn lists(&self, key: &str) -> bool {
        let is_empty = |value: &Value| matches!(&value.kind, ValueKind::Array(a) if a.is_empty());
        self.entries.get(key).is_some_and(|value| !is_empty(value))
    }

    /// A plain table, empty if it is absent.
    pub fn table(&self, key: &str, keys: &[&str]) -> Result<Self, Mistake> {
        let value = self.entries.get(key).map_or(ValueKind::Nil, |value| value.kind.clone());
        Self::open(self.path_to(key), value, keys)
    }

    /// A table whose keys the user chooses. It must have at least one.
    pub fn free_table(&self, key: &str, example: &str) -> Result<Self, Mistake> {
        match self.entries.get(key).map(|value| &value.kind) {
            Some(ValueKind::Table(entries)) if !entries.is_empty() => {
                Ok(Self { path: self.path_to(key), entries: entries.clone() })
            }
            _ => Err(self.mistake(key, format!("expected values, such as {example}"))),
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    /// The tables headed `[[key]]`.
    pub fn tables(&self, key: &str, keys: &[&str]) -> Result<Vec<Self>, Mistake> {
        let items = match self.entries.get(key).map(|value| &value.kind) {
            None => return Ok(Vec::new()),
            Some(ValueKind::Array(items)) => items,
            Some(_) => {
                return Err(
                    self.mistake(key, format!("head each with [[{key}]], in double brackets"))
                );
            }
        };
        let open = |(index, item): (usize, &Value)| {
            Self::open(
                [self.path_to(key), vec![PathStep::Item(index)]].concat(),
                item.kind.clone(),
                keys,
            )
        };
        items.iter().enumerate().map(open).collect()
    }

    pub fn get<T: Setting>(&self, key: &str) -> Result<Option<T>, Mistake> {
        let value = self.entries.get(key).map(|value| T::read(&value.kind));
        value.transpose().map_err(|cause| self.mistake(key, cause))
    }

    /// Reads a key and refines its value.
    pub fn get_with<T: Setting, U, E: Display>(
        &self,
        key: &str,
        refine: impl FnOnce(T) -> Result<U, E>,
    ) -> Result<Option<U>, Mistake> {
        self.get(key)?.map(refine).transpose().map_err(|cause| self.mistake(key, cause))
    }

    pub fn require_with<T: Setting, U, E: Display>(
        &self,
        key: &str,
        refine: impl FnOnce(T) -> Result<U, E>,
    ) -> Result<U, Mistake> {
        self.get_with(key, refine)?.ok_or_else(|| self.mistake(key, "is missing"))
    }

    pub fn number<T>(&self, key: &str, range: RangeInclusive<T>) -> Result<Option<T>, Mistake>
    where
        T: TryFrom<i64> + PartialOrd + Display,
    {
        self.get_with(key, |number: i64| {
            let allowed = T::try_from(number).ok().filter(|number| range.contains(number));
            allowed.ok_or(format!(
                "expected a whole number from {} to {}",
                range.start(),
                range.end()
            ))
        })
    }

    /// One of an enum's names.
    pub fn word<T: FromStr + VariantNames>(&self, key: &str) -> Result<Option<T>, Mistake> {
        self.get_with(key, |text: String| text.parse().map_err(|_| suggest(&text, T::VARIANTS)))
    }

    /// A duration that must not be zero.
    pub fn interval(&self, key: &str) -> Result<Option<Duration>, Mistake> {
        self.get_with(key, |duration: Duration| {
            if duration.is_zero() { Err("must be longer than zero") } else { Ok(duration) }
        })
    }

    /// The text of the file that a key names.
    pub fn file(&self, key: &str, folder: &Path) -> Result<Option<String>, Mistake> {
        self.get_with(key, |name: String| {
            let path = folder.join(name);
            encoding::read_text(&path).map_err(|cause| format!("{}: {cause}", path.display()))
        })
    }

    /// A secret given as `key` or in the file `key_file`.
    pub fn secret(&self, key: &str, folder: &Path) -> Result<Option<Secret>, Mistake> {
        let file_key = format!("{key}_file");
        let is_from_environment = |key: &str| self.entries[key].origin() == Some("the environment");
        let use_file = if self.has(key) && self.has(&file_key) {
            // A variable for either overrides the config's line for the other.
            if is_from_environment(key) == is_from_environment(&file_key) {
                return Err(self.mistake(&file_key, format!("give either this or {key}, not both")));
            }
            is_from_environment(&file_key)
        } else {
            self.has(&file_key)
        };
        let text = if use_file {
            self.file(&file_key, folder)?.map(|text| text.trim_end_matches('\n').to_owned())
        } else {
            self.get(key)?
        };
        Ok(text.map(Secret))
    }
}
