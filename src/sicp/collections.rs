//! Sets of properties, and their values.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Property, Value};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PropertySet {
    /// One bit for each row of the catalogue, so that the usual set is free to copy.
    catalogued: u128,
    added: BTreeSet<Property>,
}

impl PropertySet {
    pub fn contains(&self, property: Property) -> bool {
        match property.position() {
            Some(bit) => self.catalogued & (1 << bit) != 0,
            None => self.added.contains(&property),
        }
    }

    pub fn insert(&mut self, property: Property) {
        match property.position() {
            Some(bit) => self.catalogued |= 1 << bit,
            None => _ = self.added.insert(property),
        }
    }

    pub fn remove(&mut self, property: Property) {
        match property.position() {
            Some(bit) => self.catalogued &= !(1 << bit),
            None => _ = self.added.remove(&property),
        }
    }

    pub fn retain_added(&mut self, keeps: impl Fn(Property) -> bool) {
        self.added.retain(|&property| keeps(property));
    }
}

impl Extend<Property> for PropertySet {
    fn extend<I: IntoIterator<Item = Property>>(&mut self, properties: I) {
        properties.into_iter().for_each(|property| self.insert(property));
    }
}

/// What is known of a display or group, sorted by property. Copies share their memory until one
/// changes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Values(Arc<Vec<(Property, Option<Value>)>>);

impl Values {
    fn find(&self, property: Property) -> Result<usize, usize> {
        self.0.binary_search_by(|(other, _)| other.cmp(&property))
    }

    pub fn get(&self, property: Property) -> Option<Value> {
        self.0[self.find(property).ok()?].1
    }

    /// The name of the option that a choice holds.
    pub fn option(&self, property: Property) -> Option<&str> {
        self.0[self.find(property).ok()?].1.as_ref()?.option()
    }

    pub fn known(&self) -> impl Iterator<Item = (Property, Value)> {
        self.0.iter().filter_map(|&(property, value)| Some((property, value?)))
    }

    /// Whether the property has a value or is found to be unknown, rather than not yet asked for.
    pub fn is_checked(&self, property: Property) -> bool {
        self.find(property).is_ok()
    }

    /// The properties whose value, or whose being checked, is not the same in both.
    pub fn differences(&self, other: &Self) -> Vec<Property> {
        let is_shared =
            |property, value| other.find(property).is_ok_and(|at| other.0[at].1 == value);
        let ours = self.0.iter().filter(|&&(property, value)| !is_shared(property, value));
        let only_theirs = other.0.iter().filter(|(property, _)| !self.is_checked(*property));
        ours.chain(only_theirs).map(|&(property, _)| property).collect()
    }

    pub fn set(&mut self, property: Property, value: Option<Value>) {
        match self.find(property) {
            Ok(at) if self.0[at].1 == value => {}
            Ok(at) => Arc::make_mut(&mut self.0)[at].1 = value,
            Err(at) => {
                let entries = Arc::make_mut(&mut self.0);
                // A thousand displays have several each, and they stop growing at the first poll.
                entries.reserve_exact(1);
                entries.insert(at, (property, value));
            }
        }
    }

    /// Records the property as unknown, unless it has a value.
    pub fn mark_checked(&mut self, property: Property) {
        self.set(property, self.get(property));
    }

    pub fn retain(&mut self, keeps: impl Fn(Property) -> bool) {
        if !self.0.iter().all(|&(property, _)| keeps(property)) {
            Arc::make_mut(&mut self.0).retain(|&(property, _)| keeps(property));
        }
    }
}

impl FromIterator<(Property, Value)> for Values {
    fn from_iter<I: IntoIterator<Item = (Property, Value)>>(known: I) -> Self {
        let mut values = Self::default();
        known.into_iter().for_each(|(property, value)| values.set(property, Some(value)));
        values
    }
}
