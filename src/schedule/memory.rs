//! What the schedule keeps, so that a restart neither repeats nor loses anything.

use std::borrow::Cow;
use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::{As, DisplayFromStr};

use super::progress::Progress;
use super::wishes::{Absence, Reason, Wishes};
use crate::sicp::{Property, SetId};

/// Version 1 held no values, only which displays were owed their latest entry.
const VERSION: u32 = 2;

/// What an earlier run has left of the schedule.
#[derive(Clone, Debug, Default)]
pub struct Retained {
    pub enabled: Option<bool>,
    pub memory: Option<Memory>,
}

/// The payload of `bridge/schedule_memory`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Memory {
    version: u32,
    #[serde(flatten)]
    pub(super) progress: Progress,
    /// None once the bridge has stopped in good order.
    #[serde(with = "As::<Option<DisplayFromStr>>")]
    pub(super) running_since: Option<Timestamp>,
    /// By the bus's name.
    buses: BTreeMap<String, BusMemory>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
enum BusMemory {
    /// Displays that are alike share their wishes, which keeps a large site small.
    Wishes(Vec<(IdSet, Wishes)>),
    Version1 {
        /// The displays that had yet to get their entry.
        #[serde(default)]
        missed: IdSet,
        /// Those that got it, and had gone offline since.
        #[serde(default)]
        offline: IdSet,
        /// For each property, those on which someone had set it since.
        #[serde(default)]
        set: BTreeMap<Property, IdSet>,
    },
}

/// Set IDs as the bits of a hexadecimal number, ID 1 lowest. A full chain takes 25 digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
struct IdSet(u128);

impl Memory {
    pub(super) fn new<'a>(
        progress: Progress,
        running_since: Option<Timestamp>,
        displays: impl Iterator<Item = ((&'a str, SetId), Cow<'a, Wishes>)>,
    ) -> Self {
        let mut buses = BTreeMap::<_, Vec<(IdSet, Wishes)>>::new();
        for ((bus, id), wishes) in displays {
            let (known, bit) = (buses.entry(bus).or_default(), 1 << (id.get() - 1));
            match known.iter_mut().find(|(_, other)| *other == *wishes) {
                Some((ids, _)) => ids.0 |= bit,
                None => known.push((IdSet(bit), wishes.into_owned())),
            }
        }
        let buses = buses.into_iter().map(|(bus, all)| (bus.into(), BusMemory::Wishes(all)));
        Self { version: VERSION, progress, running_since, buses: buses.collect() }
    }

    /// None if it is damaged, or from a newer release.
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let is_known = |memory: &Self| (1..=VERSION).contains(&memory.version);
        serde_json::from_slice(payload).ok().filter(is_known)
    }

    /// For a broker that does not take the whole. This is enough to repeat nothing.
    pub fn without_displays(&self) -> Self {
        Self::new(self.progress.clone(), self.running_since, std::iter::empty())
    }

    /// `wishes` come with the values of the entries that had run, which is all that version 1 knew.
    pub(super) fn restore(&self, (bus, id): (&str, SetId), wishes: &mut Wishes) {
        let has = |ids: &IdSet| ids.0 >> (id.get() - 1) & 1 == 1;
        match self.buses.get(bus) {
            Some(BusMemory::Wishes(all)) => {
                all.iter().filter(|(ids, _)| has(ids)).for_each(|(_, own)| *wishes = own.clone())
            }
            Some(BusMemory::Version1 { missed, offline, set }) => {
                wishes.wanted.retain(|property, _| !set.get(property).is_some_and(has));
                wishes.is_told_off = set.get(&Property::Power).is_some_and(has);
                wishes.absence = has(offline).then_some(Absence::Silent);
                let owed = wishes.wanted.keys().filter(|_| has(missed));
                wishes.owed = owed.map(|&property| (property, Reason::Entry)).collect();
            }
            None => {}
        }
    }
}

impl From<IdSet> for String {
    fn from(IdSet(bits): IdSet) -> Self {
        format!("{bits:x}")
    }
}

impl TryFrom<String> for IdSet {
    type Error = std::num::ParseIntError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        u128::from_str_radix(&text, 16).map(Self)
    }
}
