//! The values that a property allows, and how people write them.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use jiff::civil::{Date, Time};

use super::{Name, Value};

/// The years that fit the wire's one byte for them.
pub(super) const YEARS: RangeInclusive<i16> = 2000..=2099;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Domain {
    Switch,
    Number { min: u16, max: u16 },
    Choice(Vec<Choice>),
    Time { seconds: bool },
    Date,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice {
    pub name: Name,
    /// The user's word for it on one display.
    pub label: Option<Arc<str>>,
}

impl Choice {
    pub fn new(name: Name) -> Self {
        Self { name, label: None }
    }

    /// What people see.
    pub fn text(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.name)
    }

    /// A name without its case, spaces, dashes and underscores, so that `hdmi 1` finds `HDMI1`.
    pub fn key(text: &str) -> String {
        let kept = text.chars().filter(|&c| !c.is_whitespace() && c != '_' && c != '-');
        kept.flat_map(char::to_lowercase).collect()
    }
}

/// What a person asked for. `Toggle` and `Now` become values only when they are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RequestedValue {
    Value(Value),
    Toggle,
    /// The host's local time or date.
    Now,
}

/// Why a value cannot be set, in words for the person who asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

impl Domain {
    /// Reads a value in any letter case, with or without surrounding spaces and JSON quotes.
    /// A number may be followed by its unit.
    pub(super) fn parse(&self, text: &str, unit: Option<&str>) -> Result<RequestedValue, Invalid> {
        // An option may have quotes of its own.
        if matches!(self, Self::Choice(_))
            && let Some(value) = self.value(text)
        {
            return Ok(RequestedValue::Value(value));
        }
        let unquoted = serde_json::from_str::<String>(text.trim()).ok();
        let text = unquoted.as_deref().unwrap_or(text).trim();
        let without_unit = unit.and_then(|unit| text.strip_suffix(unit));
        let text = without_unit.unwrap_or(text).trim_end();
        match (self, text.to_ascii_lowercase().as_str()) {
            (Self::Switch, "toggle") => Ok(RequestedValue::Toggle),
            (Self::Time { .. } | Self::Date, "now") => Ok(RequestedValue::Now),
            _ => self.value(text).map(RequestedValue::Value).ok_or_else(|| self.expectation()),
        }
    }

    pub(super) fn expectation(&self) -> Invalid {
        Invalid(format!("expected {self}"))
    }

    /// Reads a plain value, such as [`Self::text`] writes.
    pub fn value(&self, text: &str) -> Option<Value> {
        match self {
            Self::Switch => match text.to_ascii_lowercase().as_str() {
                "on" | "true" | "1" => Some(Value::ON),
                "off" | "false" | "0" => Some(Value::OFF),
                _ => None,
            },
            Self::Number { min, max } => {
                let number: f64 = text.parse().ok()?;
                let allowed = f64::from(*min)..=f64::from(*max);
                allowed.contains(&number).then(|| Value::Number(number.round() as u16))
            }
            Self::Choice(choices) => {
                let key = Choice::key(text);
                let by_label = choices.iter().find(|choice| Choice::key(choice.text()) == key);
                let by_name = || choices.iter().find(|choice| Choice::key(&choice.name) == key);
                by_label.or_else(by_name).map(|choice| Value::Choice(choice.name))
            }
            Self::Time { seconds } => {
                let time = match *numbers(text, ':')? {
                    [hour, minute] => Time::new(hour, minute, 0, 0),
                    [hour, minute, second] => Time::new(hour, minute, second, 0),
                    _ => return None,
                };
                time.ok().filter(|time| *seconds || time.second() == 0).map(Value::Time)
            }
            Self::Date => {
                let (year, rest) = text.split_once('-')?;
                let year = year.parse().ok().filter(|year| YEARS.contains(year))?;
                let [month, day] = *numbers(rest, '-')? else { return None };
                Date::new(year, month, day).ok().map(Value::Date)
            }
        }
    }

    /// Writes a value as people read it.
    pub fn text(&self, value: Value) -> String {
        if let (Self::Choice(choices), Value::Choice(name)) = (self, value)
            && let Some(choice) = choices.iter().find(|choice| choice.name == name)
        {
            return choice.text().into();
        }
        value.to_string()
    }

    /// As [`Self::text`], but numbers stay numbers and unknown is null.
    pub fn json(&self, value: Option<Value>) -> serde_json::Value {
        match value {
            None => serde_json::Value::Null,
            Some(Value::Number(number)) => number.into(),
            Some(value) => self.text(value).into(),
        }
    }

    pub fn contains(&self, value: Value) -> bool {
        match (self, value) {
            (Self::Switch, Value::Switch(_)) => true,
            (Self::Number { min, max }, Value::Number(number)) => (*min..=*max).contains(&number),
            (Self::Choice(choices), Value::Choice(name)) => choices.iter().any(|c| c.name == name),
            (Self::Time { seconds }, Value::Time(time)) => *seconds || time.second() == 0,
            (Self::Date, Value::Date(date)) => YEARS.contains(&date.year()),
            _ => false,
        }
    }

    /// The values that both allow, if there are any. A label survives only where both have it.
    pub fn shared_with(&self, other: &Self) -> Option<Self> {
        match (self, other) {
            (&Self::Number { min, max }, &Self::Number { min: other_min, max: other_max }) => {
                let (min, max) = (min.max(other_min), max.min(other_max));
                (min <= max).then_some(Self::Number { min, max })
            }
            (Self::Choice(ours), Self::Choice(theirs)) => {
                let shared = ours.iter().filter_map(|choice| {
                    let twin = theirs.iter().find(|twin| twin.name == choice.name)?;
                    Some(if twin == choice { choice.clone() } else { Choice::new(choice.name) })
                });
                let shared: Vec<_> = shared.collect();
                (!shared.is_empty()).then_some(Self::Choice(shared))
            }
            (Self::Time { seconds: a }, Self::Time { seconds: b }) => {
                Some(Self::Time { seconds: *a && *b })
            }
            _ => (self == other).then(|| self.clone()),
        }
    }
}

fn numbers(text: &str, separator: char) -> Option<Vec<i8>> {
    text.split(separator).map(|part| part.parse().ok()).collect()
}

impl fmt::Display for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Switch => f.write_str("ON or OFF"),
            Self::Number { min, max } => write!(f, "a number from {min} to {max}"),
            Self::Choice(choices) => {
                let labels: Vec<_> = choices.iter().map(Choice::text).collect();
                write!(f, "one of {}", labels.join(", "))
            }
            Self::Time { seconds: true } => f.write_str("a time such as 07:30 or 07:30:15"),
            Self::Time { seconds: false } => f.write_str("a time in whole minutes, such as 07:30"),
            Self::Date => {
                write!(f, "a date such as 2026-12-24, in {} to {}", YEARS.start(), YEARS.end())
            }
        }
    }
}
