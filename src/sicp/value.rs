//! What a property holds.

use std::fmt;

use jiff::civil::{Date, Time};

use super::name::{Name, fixed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    Switch(bool),
    Number(u16),
    /// The series' name for an option, never a display's label for it.
    Choice(Name),
    Time(Time),
    Date(Date),
}

impl Value {
    pub const ON: Self = Self::Switch(true);
    pub const OFF: Self = Self::Switch(false);

    /// An option that our own code names.
    pub fn choice(name: &str) -> Self {
        Self::Choice(fixed(name))
    }

    pub fn option(&self) -> Option<&str> {
        match self {
            Self::Choice(name) => Some(name),
            _ => None,
        }
    }

    pub fn number(self) -> Option<u16> {
        match self {
            Self::Number(number) => Some(number),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Power {
    On,
    Off,
}

impl Power {
    pub fn of(value: Value) -> Option<Self> {
        match value {
            Value::Switch(on) => Some(if on { Self::On } else { Self::Off }),
            _ => None,
        }
    }
}

impl From<Power> for Value {
    fn from(power: Power) -> Self {
        Self::Switch(power == Power::On)
    }
}

impl std::ops::Not for Power {
    type Output = Self;

    fn not(self) -> Self {
        if self == Self::On { Self::Off } else { Self::On }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Switch(on) => f.write_str(if *on { "ON" } else { "OFF" }),
            Self::Number(number) => number.fmt(f),
            Self::Choice(name) => f.write_str(name),
            Self::Time(time) => write!(f, "{time:.0}"),
            Self::Date(date) => date.fmt(f),
        }
    }
}
