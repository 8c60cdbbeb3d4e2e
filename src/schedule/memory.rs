//! What the schedule keeps on the broker, so that a restart neither repeats nor loses an entry.
//!
//! It holds no values: which entry a display is owed follows from the config and `until`.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::{As, DeserializeFromStr, DisplayFromStr, SerializeDisplay};

use super::past::Span;
use crate::sicp::SetId;

const VERSION: u32 = 1;

/// The payload of `bridge/schedule_memory`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Memory {
    version: u32,
    /// Entries up to this time have been dealt with.
    #[serde(with = "As::<DisplayFromStr>")]
    pub(super) until: Timestamp,
    /// None once the bridge has stopped in good order.
    #[serde(with = "As::<Option<DisplayFromStr>>")]
    pub(super) running_since: Option<Timestamp>,
    pub(super) ran: Vec<Span>,
    /// By name, and only those with something to remember.
    pub(super) buses: BTreeMap<String, BusMemory>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct BusMemory {
    /// The displays that have yet to get their entry.
    #[serde(skip_serializing_if = "IdSet::is_empty")]
    pub missed: IdSet,
    /// Those that got it, and have gone offline since.
    #[serde(skip_serializing_if = "IdSet::is_empty")]
    pub offline: IdSet,
    /// For each property, those on which someone has set it since.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub set: BTreeMap<String, IdSet>,
}

/// Set IDs as the bits of a hexadecimal number, ID 1 lowest. A full chain takes 25 digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, SerializeDisplay, DeserializeFromStr)]
pub struct IdSet(u128);

impl Memory {
    pub(super) fn new(
        until: Timestamp,
        running_since: Option<Timestamp>,
        ran: Vec<Span>,
        buses: BTreeMap<String, BusMemory>,
    ) -> Self {
        Self { version: VERSION, until, running_since, ran, buses }
    }

    /// None if it is damaged, or from a newer release.
    pub fn parse(payload: &[u8]) -> Option<Self> {
        serde_json::from_slice(payload).ok().filter(|memory: &Self| memory.version == VERSION)
    }

    /// For a broker that does not take the whole. This is enough to repeat nothing.
    pub fn without_displays(&self) -> Self {
        Self::new(self.until, self.running_since, self.ran.clone(), BTreeMap::new())
    }
}

impl IdSet {
    pub fn insert(&mut self, id: SetId) {
        self.0 |= 1 << (id.get() - 1);
    }

    pub fn contains(self, id: SetId) -> bool {
        self.0 >> (id.get() - 1) & 1 == 1
    }

    fn is_empty(&self) -> bool {
        self.0 == 0
    }
}

impl fmt::Display for IdSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:x}", self.0)
    }
}

impl FromStr for IdSet {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        u128::from_str_radix(text, 16).map(Self)
    }
}
