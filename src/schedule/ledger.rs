//! The accounts of all displays, and their part of the memory.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::{Index, IndexMut};

use super::Occurrence;
use super::account::Account;
use super::memory::BusMemory;
use crate::config::{Config, DeviceId, DisplayConfig};
use crate::sicp::{Property, SetId};

#[derive(Debug)]
pub struct Ledger(Vec<Account>);

impl Ledger {
    pub fn new(config: &Config) -> Self {
        Self(config.displays.iter().map(|_| Account::default()).collect())
    }

    /// Moves to a reloaded config. A display that stays keeps its account, less its entry.
    pub fn adopt(&mut self, earlier: &Config, config: &Config) {
        let mut accounts: HashMap<_, _> = identities(earlier).zip(self.0.drain(..)).collect();
        self.0.extend(identities(config).map(|key| accounts.remove(&key).unwrap_or_default()));
        self.0.iter_mut().for_each(Account::forget_entry);
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (DeviceId, &mut Account)> {
        (0..).map(DeviceId).zip(&mut self.0)
    }

    /// Takes the occurrence as the latest of each display that it names, and hands each to `then`.
    pub fn enter(&mut self, config: &Config, occurrence: Occurrence, then: impl Fn(&mut Account)) {
        let entry = &config.schedule[occurrence.entry];
        for &display in &config.presets[entry.preset].displays {
            self[display].refer_to(occurrence, entry);
            then(&mut self[display]);
        }
    }

    pub fn remember(&self, config: &Config) -> BTreeMap<String, BusMemory> {
        let owable = owable_properties(config);
        let mut buses = vec![BusMemory::default(); config.buses.len()];
        for (account, &DisplayConfig { bus, id, .. }) in self.0.iter().zip(&config.displays) {
            if account.owed.is_empty() {
                continue;
            }
            let bus = &mut buses[bus.0];
            if account.has_missed() {
                bus.missed.insert(id);
            } else if account.went_offline() {
                bus.offline.insert(id);
            }
            for property in account.set.intersection(&owable) {
                bus.set.entry(property.name().into()).or_default().insert(id);
            }
        }
        let named = config.buses.iter().map(|bus| bus.name.clone()).zip(buses);
        named.filter(|(_, bus)| *bus != BusMemory::default()).collect()
    }
}

/// What makes each display the same one in another config: its bus's name and its ID.
pub fn identities(config: &Config) -> impl Iterator<Item = (&str, SetId)> {
    config.displays.iter().map(|display| (&*config.buses[display.bus].name, display.id))
}

/// The properties that catching up can write. No others are worth room in the memory.
fn owable_properties(config: &Config) -> BTreeSet<Property> {
    let entries = config.schedule.iter().filter(|entry| entry.catch_up);
    let presets: BTreeSet<_> = entries.map(|entry| entry.preset).collect();
    let values = presets.into_iter().flat_map(|preset| &config.presets[preset].values);
    let mut properties: BTreeSet<_> = values.map(|value| value.property).collect();
    if properties.contains(&Property::Layout) {
        properties.extend(Property::OF_LAYOUT);
    }
    properties
}

impl Index<DeviceId> for Ledger {
    type Output = Account;

    fn index(&self, DeviceId(index): DeviceId) -> &Account {
        &self.0[index]
    }
}

impl IndexMut<DeviceId> for Ledger {
    fn index_mut(&mut self, DeviceId(index): DeviceId) -> &mut Account {
        &mut self.0[index]
    }
}
