//! The local times for which entries have run, so that a clock that is set back repeats none.
//!
//! These are spans rather than one mark, or a clock that was briefly years ahead would stop the
//! schedule for years.

use jiff::SignedDuration;
use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};
use serde_with::{As, DisplayFromStr};

/// A clock that goes back further than this has been corrected, and the schedule follows it.
pub const LONGEST_SETBACK: SignedDuration = SignedDuration::from_hours(7 * 24);

const MOST_SPANS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    #[serde(with = "As::<DisplayFromStr>")]
    from: DateTime,
    #[serde(with = "As::<DisplayFromStr>")]
    to: DateTime,
}

#[derive(Debug, Default)]
pub struct Past {
    /// In the order in which they began.
    spans: Vec<Span>,
    /// Whether every entry since the last span began has run.
    unbroken: bool,
}

impl Past {
    pub fn covers(&self, local: DateTime) -> bool {
        self.spans.iter().any(|span| (span.from..=span.to).contains(&local))
    }

    pub fn add(&mut self, local: DateTime) {
        match self.spans.last_mut().filter(|last| self.unbroken && local >= last.to) {
            Some(last) => {
                *last =
                    Span { from: last.from.max(local.saturating_sub(LONGEST_SETBACK)), to: local }
            }
            None => self.spans.push(Span { from: local, to: local }),
        }
        self.unbroken = true;
        self.trim();
    }

    /// What is added next does not follow on from what was added last.
    pub fn interrupt(&mut self) {
        self.unbroken = false;
    }

    /// Takes the spans of an earlier run of the bridge.
    pub fn recall(&mut self, earlier: &[Span]) {
        self.spans.splice(..0, earlier.iter().copied());
        self.trim();
    }

    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    fn trim(&mut self) {
        self.spans.drain(..self.spans.len().saturating_sub(MOST_SPANS));
    }
}
