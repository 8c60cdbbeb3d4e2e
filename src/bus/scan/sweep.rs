//! One read, sent to many IDs without waiting for each reply.
//!
//! Slow displays may then reply at once and garble each other. So every ID whose reply could have
//! been in the garbage is asked again in a slower round, and in the last round alone.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use crate::sicp::{Probe, SetId};

/// For each round, how many requests share the wait for a reply.
const OVERLAP: [u32; 3] = [12, 3, 1];

#[derive(Debug)]
pub struct Sweep {
    pub probe: Probe,
    round: usize,
    unasked: BTreeSet<SetId>,
    asked: Vec<(SetId, Instant)>,
    maybe_garbled: BTreeSet<SetId>,
}

impl Sweep {
    pub fn new(probe: Probe, ids: BTreeSet<SetId>) -> Self {
        Self { probe, round: 0, unasked: ids, asked: Vec::new(), maybe_garbled: BTreeSet::new() }
    }

    /// The next ID of this round, and how many requests share its wait.
    pub fn next(&mut self, now: Instant) -> Option<(SetId, u32)> {
        let id = self.unasked.pop_first()?;
        self.asked.push((id, now));
        Some((id, if self.unasked.is_empty() { 1 } else { OVERLAP[self.round] }))
    }

    pub fn hear_garbage(&mut self, at: Instant, patience: Duration) {
        let awaited =
            self.asked.iter().filter(|&&(_, sent)| (sent..=sent + patience).contains(&at));
        self.maybe_garbled.extend(awaited.map(|&(id, _)| id));
    }

    /// Starts another round if one is needed, for those of `silent` that may have been garbled.
    pub fn repeat(&mut self, silent: &BTreeSet<SetId>) -> bool {
        self.maybe_garbled.retain(|id| silent.contains(id));
        let again = !self.maybe_garbled.is_empty() && self.round + 1 < OVERLAP.len();
        if again {
            let ids = std::mem::take(&mut self.maybe_garbled);
            *self = Self { round: self.round + 1, ..Self::new(self.probe, ids) };
        }
        again
    }

    /// After the last round, the IDs that brought garbage even when asked alone.
    pub fn take_garbled(&mut self) -> BTreeSet<SetId> {
        std::mem::take(&mut self.maybe_garbled)
    }

    /// Whether this ID has had its first turn.
    pub fn has_reached(&self, id: SetId) -> bool {
        self.round > 0 || !self.unasked.contains(&id)
    }
}
