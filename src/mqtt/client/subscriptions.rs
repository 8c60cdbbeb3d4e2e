//! Which subscriptions the broker has denied. They are asked for again, so that mending its access
//! rules is enough.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use tokio::time::Instant;

use super::{Explanation, Reason};

const RETRY_PAUSE: Duration = Duration::from_secs(10);

/// Each denied filter, with the broker's reason in words.
pub type Denials = BTreeMap<String, String>;

#[derive(Default)]
pub struct Subscriptions {
    /// The filters that await an answer, by packet ID.
    asked: HashMap<u16, String>,
    denied: Denials,
    next_retry: Option<Instant>,
}

impl Subscriptions {
    pub fn asked(&mut self, id: u16, filter: &str) {
        self.asked.insert(id, filter.into());
    }

    pub fn dropped(&mut self, filter: &str) {
        self.asked.retain(|_, asked| asked != filter);
        self.denied.remove(filter);
    }

    /// Returns all denials, if this answer adds or ends one.
    pub fn answered(&mut self, id: u16, answer: Explanation) -> Option<Denials> {
        let filter = self.asked.remove(&id)?;
        let changed = if answer.reason.is_success() {
            self.denied.remove(&filter).is_some()
        } else {
            self.next_retry.get_or_insert(Instant::now() + RETRY_PAUSE);
            // MQTT 3.1.1 has no other code.
            let hint =
                if answer.reason == Reason::UNSPECIFIED { "; check its access rules" } else { "" };
            self.denied.insert(filter, format!("{answer}{hint}")).is_none()
        };
        changed.then(|| self.denied.clone())
    }

    pub fn next_retry(&self) -> Option<Instant> {
        self.next_retry
    }

    /// The filters to ask for again.
    pub fn retry(&mut self) -> Vec<String> {
        self.next_retry = None;
        self.denied.keys().cloned().collect()
    }
}
