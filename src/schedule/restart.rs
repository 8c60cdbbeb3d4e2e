//! Takes up where the last run of the bridge left off.

use std::time::{Duration, Instant};

use jiff::Timestamp;
use tracing::{info, warn};

use super::ledger::identities;
use super::past::LONGEST_SETBACK;
use super::{Calendar, Memory, Schedule};
use crate::config::Config;
use crate::host::{Host, Now};
use crate::sicp::Property;

/// How long an entry waits at the start for the broker to tell of a pause. It is still on time then.
const PAUSE_WAIT: Duration = Duration::from_secs(5);
/// How long catching up waits for the broker, before it counts as having lost the memory.
const MEMORY_WAIT: Duration = Duration::from_secs(60);

/// What the broker holds of the schedule.
#[derive(Clone, Debug, Default)]
pub struct Retained {
    pub enabled: Option<bool>,
    pub memory: Option<Memory>,
}

#[derive(Debug, Default)]
pub struct Restart {
    began: Option<Instant>,
    /// Entries after this time are this run's own business.
    own_from: Option<Timestamp>,
    /// What the broker has told, until the clock can be used.
    retained: Option<Retained>,
    /// Whether it has been decided which displays missed their entry.
    is_over: bool,
}

impl Restart {
    pub fn awaits_pause(&mut self, now: Instant) -> bool {
        let began = *self.began.get_or_insert(now);
        self.retained.is_none() && !self.is_over && now < began + PAUSE_WAIT
    }

    pub fn is_over(&self) -> bool {
        self.is_over
    }
}

impl Schedule {
    pub fn recall(&mut self, config: &Config, retained: Retained) {
        // Without entries, it is left from another config, and is about to be removed.
        let retained = if config.schedule.is_empty() { Retained::default() } else { retained };
        self.enabled = self.enabled.or(retained.enabled);
        self.restart.retained = Some(retained);
    }

    /// Returns whether it is known by now what each display is owed.
    pub(super) fn resume(&mut self, config: &Config, host: &Host, now: Now) -> bool {
        self.restart.own_from = self.restart.own_from.or(self.until);
        let is_late = self.restart.began.is_some_and(|began| now.instant >= began + MEMORY_WAIT);
        let catches_up = config.schedule.iter().any(|entry| entry.catch_up);
        let memory = match self.restart.retained.take() {
            Some(retained) => retained.memory,
            None if self.restart.is_over || !is_late => return self.restart.is_over,
            None => {
                if catches_up {
                    warn!(
                        "with no broker to tell what has run, the latest entries count as missed"
                    );
                }
                None
            }
        };
        if let Some(memory) = &memory {
            self.past.recall(&memory.ran);
            // The clock is behind that of the last run.
            if Some(memory.until) > self.until
                && memory.until.duration_since(now.utc) <= LONGEST_SETBACK
            {
                let calendar = Calendar { entries: &config.schedule, zone: &host.zone };
                self.rewrite_ledger(config, calendar, memory.until);
                self.restart.own_from = self.until;
            }
        }
        // Displays that lost their mains together with the host were never seen to be offline.
        let booted = host.uptime.and_then(|uptime| now.utc.checked_sub(uptime).ok());
        let running_since = memory.as_ref().and_then(|memory| memory.running_since);
        let lost_mains = running_since.is_some_and(|since| Some(since) < booted);
        if lost_mains && catches_up && !self.restart.is_over {
            info!("the host went down while the bridge ran, so the displays catch up");
        }
        self.reconcile(config, memory.as_ref(), lost_mains);
        self.restart.is_over = true;
        true
    }

    fn reconcile(&mut self, config: &Config, memory: Option<&Memory>, lost_mains: bool) {
        for ((_, account), (bus, id)) in self.ledger.iter_mut().zip(identities(config)) {
            let inherited = account.entry.filter(|entry| Some(entry.time) <= self.restart.own_from);
            let Some(entry) = inherited else { continue };
            let memory = memory.filter(|memory| entry.time <= memory.until);
            let bus = memory.and_then(|memory| memory.buses.get(bus));
            let set = bus.iter().flat_map(|bus| &bus.set).filter(|(_, ids)| ids.contains(id));
            account.set.extend(set.filter_map(|(name, _)| Property::named(name)));

            // A broker that comes late finds the entry already counted as missed.
            if self.restart.is_over {
                continue;
            }
            if memory.is_none() || lost_mains || bus.is_some_and(|bus| bus.missed.contains(id)) {
                account.miss();
            } else if bus.is_some_and(|bus| bus.offline.contains(id)) {
                account.was_offline();
            }
        }
    }
}
