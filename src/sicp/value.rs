//! What a property holds.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use jiff::civil::{Date, Time};

use super::Property;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    Switch(bool),
    Number(u16),
    /// The catalogue's name for an option, never a user's label.
    Choice(&'static str),
    Time(Time),
    Date(Date),
}

impl Value {
    pub const ON: Self = Self::Switch(true);
    pub const OFF: Self = Self::Switch(false);

    pub fn number(self) -> Option<u16> {
        match self {
            Self::Number(number) => Some(number),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

/// Some of the properties.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PropertySet(u128);

impl PropertySet {
    pub fn contains(self, property: Property) -> bool {
        self.0 & (1 << property.position()) != 0
    }

    pub fn insert(&mut self, property: Property) {
        self.0 |= 1 << property.position();
    }

    pub fn remove(&mut self, property: Property) {
        self.0 &= !(1 << property.position());
    }
}

/// What is known of a display or group. Copies share their memory until one changes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Values(Arc<BTreeMap<Property, Option<Value>>>);

impl Values {
    pub fn get(&self, property: Property) -> Option<Value> {
        self.0.get(&property).copied().flatten()
    }

    /// Whether the property has a value or is found to be unknown, rather than not yet asked for.
    pub fn is_checked(&self, property: Property) -> bool {
        self.0.contains_key(&property)
    }

    pub fn set(&mut self, property: Property, value: Option<Value>) {
        if self.0.get(&property) != Some(&value) {
            Arc::make_mut(&mut self.0).insert(property, value);
        }
    }

    /// Keeps a value if there is one, and otherwise stops waiting for it.
    pub fn mark_checked(&mut self, property: Property) {
        self.set(property, self.get(property));
    }
}
