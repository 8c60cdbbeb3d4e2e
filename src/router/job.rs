//! The values on their way to displays, until each display has given its outcome.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::mpsc;

use crate::api::{CommandResult, Verdict};
use crate::bus::{Outcome, Ticket};
use crate::config::DeviceId;
use crate::sicp::{Property, Value};
use crate::site::{Device, DeviceKey, Role, Site};

/// Who asked, and when.
#[derive(Clone, Debug)]
pub struct Origin {
    pub site: Arc<Site>,
    pub device: DeviceId,
    pub audience: Audience,
    pub at: Instant,
}

/// Who hears of the result.
#[derive(Clone, Debug)]
pub enum Audience {
    /// `NAME/result`, and a watcher if there is one.
    Results {
        id: Option<Arc<serde_json::Value>>,
        watcher: Option<mpsc::Sender<CommandResult>>,
    },
    /// Whoever asked to identify the display.
    Identify,
    /// The run of a preset, which has one answer for all its values.
    Preset(RunId),
    /// `catch_up`. A failure is an event, unless it is to be expected.
    Repair {
        may_fail: bool,
    },
    Nobody,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct RunId(pub u64);

impl Origin {
    pub fn target(&self) -> &Device {
        &self.site.devices[self.device]
    }
}

#[derive(Debug, Default)]
pub struct Jobs {
    under_way: BTreeMap<Ticket, Job>,
    count: u64,
    /// The newest job for each property of each device, whose value `TOGGLE` flips.
    newest: HashMap<(DeviceKey, Property), Ticket>,
}

/// One value for one display or group.
#[derive(Debug)]
pub struct Job {
    pub origin: Origin,
    pub property: Property,
    /// None for `now`.
    pub value: Option<Value>,
    /// How many outcomes are still to come.
    awaited: usize,
    was_broadcast: bool,
    /// The first failure of each display, or else that it was superseded.
    failures: BTreeMap<DeviceId, Outcome>,
}

impl Jobs {
    pub fn next_ticket(&mut self) -> Ticket {
        self.count += 1;
        Ticket(self.count)
    }

    /// `recipients` has a display once for each outcome that it will give.
    pub fn begin(&mut self, ticket: Ticket, mut job: Job, recipients: Vec<DeviceKey>) {
        job.awaited = recipients.len();
        for device in recipients.into_iter().chain([job.origin.target().key.clone()]) {
            self.newest.insert((device, job.property), ticket);
        }
        self.under_way.insert(ticket, job);
    }

    pub fn get(&self, ticket: Ticket) -> Option<&Job> {
        self.under_way.get(&ticket)
    }

    /// The newest job on its way to a property.
    pub fn newest(&self, device: &DeviceKey, property: Property) -> Option<&Job> {
        self.get(*self.newest.get(&(device.clone(), property))?)
    }

    /// Takes one display's outcome, and returns the job if that was its last.
    pub fn record(&mut self, ticket: Ticket, key: &DeviceKey, outcome: Outcome) -> Option<Job> {
        let job = self.under_way.get_mut(&ticket)?;
        let display = job.origin.site.device(key)?;
        job.was_broadcast |= outcome == Outcome::Sent;
        if !outcome.succeeded() {
            let first = job.failures.entry(display).or_insert(Outcome::Superseded);
            if *first == Outcome::Superseded {
                *first = outcome;
            }
        }
        job.awaited = job.awaited.saturating_sub(1);
        let (target, property) = (job.origin.target().key.clone(), job.property);
        let is_finished = job.awaited == 0;
        if target != *key {
            self.forget(key.clone(), property, ticket);
        }
        if !is_finished {
            return None;
        }
        self.forget(target, property, ticket);
        self.under_way.remove(&ticket)
    }

    fn forget(&mut self, device: DeviceKey, property: Property, ticket: Ticket) {
        let key = (device, property);
        if self.newest.get(&key) == Some(&ticket) {
            self.newest.remove(&key);
        }
    }
}

impl Job {
    pub fn new(origin: Origin, property: Property, value: Option<Value>) -> Self {
        let failures = BTreeMap::new();
        Self { origin, property, value, awaited: 0, was_broadcast: false, failures }
    }

    pub fn succeeded(&self) -> bool {
        self.failures.is_empty()
    }

    pub fn result(&self) -> CommandResult {
        let value = match (self.origin.target().capability(self.property), self.value) {
            (Some(capability), Some(_)) => capability.domain.json(self.value),
            _ => "now".into(),
        };
        CommandResult::new(Some(self.property.name()), value, self.verdict())
    }

    fn verdict(&self) -> Verdict {
        let site = &self.origin.site;
        let Some(first) = self.failures.values().next() else {
            return Verdict::from(if self.was_broadcast { &Outcome::Sent } else { &Outcome::Ok });
        };
        let Role::Group(group) = site.role(self.origin.device) else { return first.into() };
        let failures = self.failures.iter().map(|(&id, how)| (&*site.devices[id].topic, how));
        Verdict::of_several(failures.collect(), group.members.len(), true)
    }
}
