//! One value on its way to one or more displays, until each has an outcome.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::mpsc;

use crate::api::CommandResult;
use crate::bus::Outcome;
use crate::config::DeviceId;
use crate::sicp::{Property, Value};
use crate::site::{Device, Role, Site};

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
    Nobody,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct RunId(pub u64);

impl Origin {
    pub fn target(&self) -> &Device {
        &self.site.devices[self.device]
    }
}

#[derive(Debug)]
pub struct Job {
    pub origin: Origin,
    pub property: Property,
    /// None for `now`.
    pub value: Option<Value>,
    awaited: usize,
    broadcast: bool,
    /// The first failure of each display.
    failures: BTreeMap<DeviceId, Outcome>,
}

impl Job {
    pub fn new(origin: Origin, property: Property, value: Option<Value>, awaited: usize) -> Self {
        Self { origin, property, value, awaited, broadcast: false, failures: BTreeMap::new() }
    }

    /// Returns whether this was the last outcome.
    pub fn record(&mut self, display: DeviceId, outcome: Outcome) -> bool {
        self.broadcast |= outcome == Outcome::Sent;
        if !outcome.succeeded() {
            self.failures.entry(display).or_insert(outcome);
        }
        self.awaited = self.awaited.saturating_sub(1);
        self.awaited == 0
    }

    pub fn succeeded(&self) -> bool {
        self.failures.is_empty()
    }

    /// `is_newest` says that no later value has been set for the same device and property.
    pub fn result(&self, is_newest: bool) -> CommandResult {
        let (site, device) = (&self.origin.site, self.origin.device);
        let value = match (site.devices[device].capability(self.property), self.value) {
            (Some(capability), Some(_)) => capability.domain.json(self.value),
            _ => "now".into(),
        };
        let success = if self.broadcast { Outcome::Sent } else { Outcome::Ok };
        let outcome = self.failures.values().next().unwrap_or(&success);
        let mut result = CommandResult::new(Some(self.property.name()), value, outcome);
        let (Role::Group(group), false) = (site.role(device), self.succeeded()) else {
            return result;
        };

        let failed = self.failures.iter();
        result.failed = failed
            .map(|(&member, how)| (site.devices[member].topic.clone(), how.status()))
            .collect();
        let alike = self.failures.values().all(|other| other.status() == outcome.status());
        let (failed, members) = (self.failures.len(), group.members.len());
        // A slider on a group overtakes its earlier values part way round, which is no failure.
        let overtaken = !is_newest && *outcome == Outcome::Superseded;
        if !(alike && (failed == members || overtaken)) {
            result.status = "partial";
            result.error = Some(format!("{failed} of {members} displays failed"));
        }
        result
    }
}
