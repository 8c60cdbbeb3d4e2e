//! Writes for a whole chain: when ID 000 may carry them, and the ones that wait for it.

use std::collections::VecDeque;
use std::time::Instant;

use super::station::Station;
use super::{Outcome, QUEUE_LIMIT, Write};
use crate::sicp::{Address, Property, Request, Surroundings, Value};

#[derive(Clone, Copy, Debug)]
pub struct Broadcast {
    pub write: Write,
    pub request: Request,
}

/// What is here goes before any display's own commands, which all came later.
#[derive(Debug, Default)]
pub struct Broadcasts {
    queue: VecDeque<Broadcast>,
    /// A zoom has no other way than ID 000, so it waits here until the chain is ready for it.
    parked: Option<Broadcast>,
}

impl Broadcasts {
    /// Broadcasts the write if that keeps every promise, and otherwise hands it to each display.
    pub fn submit(&mut self, write: Write, stations: &mut [Station]) {
        if (write.property, write.value) == (Property::Power, Some(Value::OFF))
            && stations.iter().any(Station::is_warming_up)
            && let Some(zoom) = self.parked.take()
        {
            finish(zoom, &Outcome::SwitchedOff, stations);
        }
        let may_be_held = write.property != Property::Power
            && (stations.iter().any(Station::is_unproven) || self.will_warm_up(stations));
        let overtakes = stations.iter().any(Station::has_commands);
        match request(write, stations).filter(|_| !may_be_held && !overtakes) {
            Some(request) => self.push(Broadcast { write, request }, stations),
            None => stations.iter_mut().for_each(|station| station.submit(write)),
        }
    }

    pub fn submit_zoom(&mut self, zoom: Broadcast, stations: &mut [Station]) {
        if let Some(older) = self.parked.replace(zoom) {
            finish(older, &Outcome::Superseded, stations);
        }
        self.unpark(stations, None);
    }

    /// Lets the zoom go once the chain is ready, or at the latest from its `not_before`.
    /// Returns whether it went.
    pub fn unpark(&mut self, stations: &mut [Station], now: Option<Instant>) -> bool {
        let Some(zoom) = self.parked else { return false };
        let busy = |station: &Station| station.is_warming_up() || station.has_commands();
        let ready = !self.will_warm_up(stations) && !stations.iter().any(busy);
        if ready || now.is_some_and(|now| now >= zoom.write.not_before) {
            self.parked = None;
            self.push(zoom, stations);
        }
        self.parked.is_none()
    }

    fn will_warm_up(&self, stations: &[Station]) -> bool {
        let power = self.queue.iter().find(|queued| queued.write.property == Property::Power);
        power.is_some_and(|power| power.write.value == Some(Value::ON))
            && stations.iter().any(Station::is_cold)
    }

    fn push(&mut self, broadcast: Broadcast, stations: &mut [Station]) {
        let property = broadcast.write.property;
        let older = self.queue.iter().position(|queued| queued.write.property == property);
        if let Some(older) =
            older.filter(|_| !property.is_key()).and_then(|at| self.queue.remove(at))
        {
            finish(older, &Outcome::Superseded, stations);
        }
        if self.queue.len() < QUEUE_LIMIT || property == Property::Power {
            self.queue.push_back(broadcast);
        } else {
            finish(broadcast, &Outcome::Busy, stations);
        }
    }

    pub fn is_waiting(&self) -> bool {
        !self.queue.is_empty()
    }

    pub fn pop(&mut self) -> Option<Broadcast> {
        self.queue.pop_front()
    }

    pub fn fail_all(&mut self, outcome: &Outcome, stations: &mut [Station]) {
        for broadcast in self.queue.drain(..).chain(self.parked.take()) {
            finish(broadcast, outcome, stations);
        }
    }
}

/// The one frame that means this write to every display, if all their manuals allow it.
fn request(write: Write, stations: &[Station]) -> Option<Request> {
    let mut requests = stations.iter().map(|&Station { series, .. }| {
        let feature =
            series.feature(write.property).filter(|_| series.broadcasts(write.property))?;
        feature.write_request(series, Address::All, write.value?, Surroundings::default()).ok()
    });
    let first = requests.next()??;
    requests.all(|other| other.is_some_and(|other| other.frame == first.frame)).then_some(first)
}

fn finish(broadcast: Broadcast, outcome: &Outcome, stations: &mut [Station]) {
    for station in stations {
        station.finish(broadcast.write, outcome.clone());
    }
}
