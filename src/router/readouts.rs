//! The requests that wait for fresh reads before they are answered: `get` and `backup`.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use crate::api::{Answer, FreshBackup, FreshValues, Responder};
use crate::backup::Backup;
use crate::bus::Outcome;
use crate::config::DeviceId;
use crate::host::Now;
use crate::sicp::Property;
use crate::site::{DeviceKey, Role, Site, SiteState, settings_of};

const MOST_READOUTS: usize = 64;
/// How long a readout may go without any of its reads ending.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub struct Readouts(Vec<Readout>);

#[derive(Debug)]
struct Readout {
    responder: Responder,
    device: DeviceKey,
    wanted: Wanted,
    awaited: HashSet<(DeviceKey, Property)>,
    deadline: Instant,
}

#[derive(Debug)]
pub enum Wanted {
    Values(Vec<Property>),
    Backup,
}

impl Readouts {
    pub fn is_full(&self) -> bool {
        self.0.len() >= MOST_READOUTS
    }

    /// Returns the properties that are to be read from the device.
    pub fn begin(
        &mut self,
        site: &Site,
        device: DeviceId,
        wanted: Wanted,
        responder: Responder,
        now: Instant,
    ) -> Vec<Property> {
        let properties = match (&wanted, site.role(device)) {
            (Wanted::Values(properties), _) => properties.clone(),
            (Wanted::Backup, Role::Display(display)) => {
                settings_of(display).map(|feature| feature.property).collect()
            }
            (Wanted::Backup, Role::Group(_)) => Vec::new(),
        };
        let mut awaited = HashSet::new();
        for member in site.members(device).into_iter().map(|member| &site.devices[member]) {
            let own = properties.iter().filter(|&&property| member.capability(property).is_some());
            awaited.extend(own.map(|&property| (member.key.clone(), property)));
        }
        let device = site.devices[device].key.clone();
        self.0.push(Readout { responder, device, wanted, awaited, deadline: now + LONGEST_WAIT });
        properties
    }

    /// A read has ended, with or without a value.
    pub fn note_read(&mut self, display: DeviceKey, property: Property, now: Instant) {
        let read = (display, property);
        for readout in &mut self.0 {
            if readout.awaited.remove(&read) {
                readout.deadline = now + LONGEST_WAIT;
            }
        }
    }

    /// The answers to those that have nothing more to wait for.
    pub fn take_finished(&mut self, state: &SiteState, now: Now) -> Vec<(Responder, Answer)> {
        let is_over =
            |readout: &mut Readout| readout.awaited.is_empty() || now.instant >= readout.deadline;
        let finish = |readout: Readout| {
            let answer = match state.site().device(&readout.device) {
                None => Outcome::Removed.into(),
                Some(_) if !readout.awaited.is_empty() => Outcome::Timeout.into(),
                Some(device) => readout.wanted.answer(state, device, now),
            };
            (readout.responder, answer)
        };
        self.0.extract_if(.., is_over).map(finish).collect()
    }
}

impl Wanted {
    fn answer(&self, state: &SiteState, id: DeviceId, now: Now) -> Answer {
        let snapshot = state.snapshot(id);
        let online = snapshot.presence.is_online();
        match self {
            Self::Backup => {
                let backup = Backup { taken: now.utc, displays: Vec::from_iter(state.saved(id)) };
                Answer::new(&Outcome::Ok, FreshBackup { online, backup })
            }
            Self::Values(properties) => {
                let entry = |&property: &Property| {
                    let domain = &state.site().devices[id].capability(property)?.domain;
                    Some((property.to_string(), domain.json(snapshot.values.get(property))))
                };
                let values = properties.iter().filter_map(entry).collect();
                Answer::new(&Outcome::Ok, FreshValues { online, values })
            }
        }
    }
}
