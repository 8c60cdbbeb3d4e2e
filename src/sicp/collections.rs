//! Sets of properties, and their values.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Property, Value};

/// One bit for each row of the catalogue.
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

impl Extend<Property> for PropertySet {
    fn extend<I: IntoIterator<Item = Property>>(&mut self, properties: I) {
        properties.into_iter().for_each(|property| self.insert(property));
    }
}

/// What is known of a display or group. Copies share their memory until one changes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Values(Arc<BTreeMap<Property, Option<Value>>>);

impl Values {
    pub fn get(&self, property: Property) -> Option<Value> {
        self.0.get(&property).copied().flatten()
    }

    pub fn known(&self) -> impl Iterator<Item = (Property, Value)> {
        self.0.iter().filter_map(|(&property, &value)| Some((property, value?)))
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

    /// Records the property as unknown, unless it has a value.
    pub fn mark_checked(&mut self, property: Property) {
        self.set(property, self.get(property));
    }
}

impl FromIterator<(Property, Value)> for Values {
    fn from_iter<I: IntoIterator<Item = (Property, Value)>>(values: I) -> Self {
        Self(Arc::new(
            values.into_iter().map(|(property, value)| (property, Some(value))).collect(),
        ))
    }
}
