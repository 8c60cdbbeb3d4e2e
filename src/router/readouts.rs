//! The requests that tell what is known: `status` at once, `get` and `backup` after reading afresh.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};

use super::Router;
use crate::api::Overview;
use crate::api::request::{Answer, Responder, Wanted};
use crate::backup::Backup;
use crate::bus::Outcome;
use crate::config::DeviceId;
use crate::host::Now;
use crate::sicp::Property;
use crate::site::{DeviceKey, Role, SiteState, settings};

const MOST_READOUTS: usize = 64;
/// How long a readout may go without any of its reads ending.
const PATIENCE: Duration = Duration::from_secs(60);

/// A request that waits for its reads.
#[derive(Debug)]
pub struct Readout {
    responder: Responder,
    device: DeviceKey,
    wanted: Wanted,
    awaited: HashSet<(DeviceKey, Property)>,
    deadline: Instant,
}

impl Router {
    pub(super) fn tell_status(&mut self, responder: Responder) {
        let overview = json!(Overview::of(&self.state.borrow()));
        self.answer(responder, telling(overview));
    }

    pub(super) fn read_out(
        &mut self,
        device: DeviceId,
        wanted: Wanted,
        responder: Responder,
        now: Now,
    ) {
        if self.readouts.len() >= MOST_READOUTS {
            return self.answer(responder, Outcome::Busy.into());
        }
        let site = self.site.clone();
        let properties = match (&wanted, site.role(device)) {
            (Wanted::Values(properties), _) => properties.clone(),
            (Wanted::Backup, Role::Display(display)) => {
                settings::of(display).map(|feature| feature.property).collect()
            }
            (Wanted::Backup, Role::Group(_)) => Vec::new(),
        };
        self.read(device, &properties);
        let mut awaited = HashSet::new();
        for member in site.members(device).into_iter().map(|member| &site.devices[member]) {
            let own = properties.iter().filter(|&&property| member.capability(property).is_some());
            awaited.extend(own.map(|&property| (member.key.clone(), property)));
        }
        let (device, deadline) = (site.devices[device].key.clone(), now.instant + PATIENCE);
        self.readouts.push(Readout { responder, device, wanted, awaited, deadline });
        self.end_readouts(now);
    }

    /// A read has ended, with or without a value.
    pub(super) fn note_read(&mut self, display: DeviceKey, property: Property, now: Now) {
        let read = (display, property);
        for readout in &mut self.readouts {
            if readout.awaited.remove(&read) {
                readout.deadline = now.instant + PATIENCE;
            }
        }
        self.end_readouts(now);
    }

    /// Answers those that have nothing more to wait for.
    pub(super) fn end_readouts(&mut self, now: Now) {
        let is_over =
            |readout: &mut Readout| readout.awaited.is_empty() || now.instant >= readout.deadline;
        for readout in self.readouts.extract_if(.., is_over).collect::<Vec<_>>() {
            let answer = match self.site.device(&readout.device) {
                None => Outcome::Removed.into(),
                Some(_) if !readout.awaited.is_empty() => Outcome::Timeout.into(),
                Some(device) => telling(readout.wanted.of(&self.state.borrow(), device, now)),
            };
            self.answer(readout.responder, answer);
        }
    }
}

impl Wanted {
    fn of(&self, state: &SiteState, id: DeviceId, now: Now) -> Json {
        let (device, snapshot) = (&state.site().devices[id], state.snapshot(id));
        let online = snapshot.presence.is_online();
        let Self::Values(properties) = self else {
            let displays = state.saved(id).into_iter().collect();
            return json!({"online": online, "backup": Backup { taken: now.utc, displays }});
        };
        let capabilities = properties.iter().filter_map(|&property| device.capability(property));
        let values = capabilities.map(|capability| {
            (
                capability.property.name(),
                capability.domain.json(snapshot.values.get(capability.property)),
            )
        });
        json!({"online": online, "values": values.collect::<Json>()})
    }
}

/// A success whose details are the entries of a JSON object.
fn telling(details: Json) -> Answer {
    let mut answer = Answer::from(Outcome::Ok);
    if let Json::Object(details) = details {
        answer.details = details;
    }
    answer
}
