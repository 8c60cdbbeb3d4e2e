//! Writes for a whole chain: when ID 000 may carry them, and the ones that wait for it.

use std::collections::VecDeque;
use std::time::Instant;

use super::station::Station;
use super::{Outcome, QUEUE_LIMIT, Write};
use crate::sicp::{Address, Property, Request, Surroundings};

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
    pub fn submit(&mut self, write: Write, stations: &mut [Station], now: Instant) {
        if write.switches_off()
            && let Some(zoom) = self.parked.take()
        {
            finish(zoom, &Outcome::SwitchedOff, stations);
        }
        let may_be_held = write.property != Property::Power && self.is_starting(stations, now);
        let overtakes = stations.iter().any(Station::has_commands);
        match request(write, stations).filter(|_| !may_be_held && !overtakes) {
            Some(request) => self.push(Broadcast { write, request }, stations),
            None => stations.iter_mut().for_each(|station| station.submit(write)),
        }
    }

    pub fn submit_zoom(&mut self, zoom: Broadcast, stations: &mut [Station], now: Instant) {
        if let Some(older) = self.parked.replace(zoom) {
            finish(older, &Outcome::Superseded, stations);
        }
        self.unpark(stations, now);
    }

    /// Lets the zoom go once the chain has started and caught up, and returns whether it went.
    /// From its `not_before` it no longer waits for other commands, which may never end.
    pub fn unpark(&mut self, stations: &mut [Station], now: Instant) -> bool {
        let Some(zoom) = self.parked else { return false };
        let overtakes = now < zoom.write.not_before && stations.iter().any(Station::has_commands);
        if !overtakes && !self.is_starting(stations, now) {
            self.parked = None;
            self.push(zoom, stations);
        }
        self.parked.is_none()
    }

    /// Whether any display is warming up, or is about to.
    fn is_starting(&self, stations: &[Station], now: Instant) -> bool {
        let switching_on = self.queue.iter().any(|queued| queued.write.switches_on());
        stations
            .iter()
            .any(|station| station.is_starting() || (switching_on && station.is_cold(now)))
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
