//! Writes for a whole chain: when ID 000 may carry them, and the ones that wait for it.
//!
//! Nothing acknowledges a broadcast, so one goes only while every display is known to listen.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::bus::display::{DisplayDriver, POWER_ON_WAIT, Readiness};
use crate::bus::write::{Outcome, QUEUE_LIMIT, Write};
use crate::sicp::{Address, Frame, Property, WireRequest, WriteContext};

#[derive(Clone, Copy, Debug)]
pub struct Broadcast {
    pub write: Write,
    pub request: WireRequest,
}

/// What is in the queue goes before any display's own commands, which all came later.
#[derive(Debug, Default)]
pub struct Broadcasts {
    queue: VecDeque<Broadcast>,
    /// A zoom has no other way than ID 000, so it waits apart until the chain is ready for it. From
    /// the given time it no longer waits for other commands, which may never end.
    zoom: Option<(Broadcast, Instant)>,
    /// The chain's last write, if that was a broadcast that leaves the picture alone, and when every
    /// display has surely dealt with it.
    last_sound: Option<(Frame, Instant)>,
}

impl Broadcasts {
    pub fn is_empty(&self) -> bool {
        self.queue.is_empty() && self.zoom.is_none()
    }

    /// Queues the write if ID 000 keeps every promise, and otherwise hands it to each display.
    pub fn submit(&mut self, write: Write, drivers: &mut [DisplayDriver]) {
        if write.switches_off()
            && let Some((zoom, _)) = self.zoom.take()
        {
            finish(zoom, &Outcome::SwitchedOff, drivers);
        }
        // A broadcast would overtake the commands that came before it.
        let would_overtake = drivers.iter().any(DisplayDriver::has_commands);
        match request(write, drivers) {
            Some(request) if !would_overtake => self.push(Broadcast { write, request }, drivers),
            _ => {
                self.unbundle_held(drivers);
                drivers.iter_mut().for_each(|driver| driver.submit(write));
            }
        }
    }

    pub fn submit_zoom(&mut self, zoom: Broadcast, drivers: &mut [DisplayDriver]) {
        let warmups = drivers.iter().map(|driver| driver.config().timing.warmup);
        let overtakes_at = zoom.write.not_before + warmups.max().unwrap_or_default();
        if let Some((older, _)) = self.zoom.replace((zoom, overtakes_at)) {
            finish(older, &Outcome::Superseded, drivers);
        }
    }

    /// A display is about to get a command of its own, which should not have to queue behind a
    /// broadcast that waits for a power on.
    pub fn unbundle_held(&mut self, drivers: &mut [DisplayDriver]) {
        if self.queue.iter().any(|queued| due(queued.write, drivers) > queued.write.not_before) {
            self.send_by_own_ids(drivers);
        }
    }

    /// The chain is about to gain or lose displays, which what waits was not meant for.
    pub fn unbundle_all(&mut self, drivers: &mut [DisplayDriver]) {
        self.send_by_own_ids(drivers);
        self.fail_all(&Outcome::Removed, drivers);
    }

    fn push(&mut self, broadcast: Broadcast, drivers: &mut [DisplayDriver]) {
        let property = broadcast.write.property;
        let older = self.queue.iter().position(|queued| queued.write.property == property);
        if let Some(older) =
            older.filter(|_| !property.is_key()).and_then(|at| self.queue.remove(at))
        {
            finish(older, &Outcome::Superseded, drivers);
        }
        if broadcast.write.switches_on() {
            self.queue.push_front(broadcast);
        } else if self.queue.len() < QUEUE_LIMIT || property == Property::Power {
            self.queue.push_back(broadcast);
        } else {
            finish(broadcast, &Outcome::Busy, drivers);
        }
    }

    /// Has each display take the waiting writes by its own ID, which it acknowledges.
    fn send_by_own_ids(&mut self, drivers: &mut [DisplayDriver]) {
        for driver in drivers {
            if driver.has_commands() {
                self.queue.iter().rev().for_each(|queued| driver.submit_earlier(queued.write));
            } else {
                self.queue.iter().for_each(|queued| driver.submit(queued.write));
            }
        }
        self.queue.clear();
    }

    /// The broadcast to send now. Otherwise this asks the displays whatever it is waiting to know.
    pub fn poll(&mut self, drivers: &mut [DisplayDriver], now: Instant) -> Option<Broadcast> {
        let (next, _) = self.next(drivers, now).filter(|&(_, due)| due <= now)?;
        let is_zoom = next.write.property == Property::Zoom;
        let readiness = |driver: &DisplayDriver| match driver.readiness() {
            // Power is repeated to a display that turns out not to have heard it.
            Readiness::Deaf if next.write.switches_on() => Readiness::Ready,
            // A zoom cannot go to each by its ID instead, and would wait out the whole cooldown.
            _ if driver.may_yet_boot(now) && !next.write.switches_on() && !is_zoom => {
                Readiness::Deaf
            }
            Readiness::MaybeBusy if self.sound_done_at().is_some_and(|at| now >= at) => {
                Readiness::Ready
            }
            readiness => readiness,
        };
        match drivers.iter().map(readiness).max()? {
            Readiness::Ready => {
                let sounds = [Property::Volume, Property::Mute].contains(&next.write.property);
                self.last_sound =
                    sounds.then(|| (next.request.frame, now + longest_timeout(drivers)));
                if is_zoom {
                    self.zoom = None;
                } else if let Some(at) =
                    self.queue.iter().position(|queued| queued.request == next.request)
                {
                    self.queue.remove(at);
                }
                return Some(next);
            }
            Readiness::Deaf if !is_zoom => self.send_by_own_ids(drivers),
            _ => {
                for driver in
                    drivers.iter_mut().filter(|driver| driver.readiness() == Readiness::MaybeBusy)
                {
                    driver.check_heartbeat(now);
                }
            }
        }
        None
    }

    /// The broadcast whose turn it is, and from when. Power never waits for what is held.
    fn next(&self, drivers: &[DisplayDriver], now: Instant) -> Option<(Broadcast, Instant)> {
        let timed = |broadcast: &Broadcast| (*broadcast, due(broadcast.write, drivers));
        if let Some(first) = self.queue.front() {
            let is_held = due(first.write, drivers) > now;
            let power = self.queue.iter().find(|queued| queued.write.property == Property::Power);
            return Some(timed(if is_held { power.unwrap_or(first) } else { first }));
        }
        let (zoom, overtakes_at) = self.zoom.as_ref()?;
        let overtakes = now < *overtakes_at && drivers.iter().any(DisplayDriver::has_commands);
        (!overtakes && !drivers.iter().any(DisplayDriver::is_starting)).then(|| timed(zoom))
    }

    /// When [`Self::poll`] may give something although no display has been heard.
    pub fn poll_timeout(&self, drivers: &[DisplayDriver], now: Instant) -> Option<Instant> {
        let (_, due) = self.next(drivers, now)?;
        [Some(due), self.sound_done_at()].into_iter().flatten().filter(|&at| at > now).min()
    }

    /// Takes every write that goes out on the chain. Any but a sound's may leave a display deaf.
    pub fn note_write(&mut self, frame: Frame) {
        self.last_sound.take_if(|&mut (sound, _)| sound != frame);
    }

    fn sound_done_at(&self) -> Option<Instant> {
        self.last_sound.map(|(_, done_at)| done_at)
    }

    pub fn is_waiting(&self) -> bool {
        !self.queue.is_empty()
    }

    pub fn fail_all(&mut self, outcome: &Outcome, drivers: &mut [DisplayDriver]) {
        for broadcast in self.queue.drain(..).chain(self.zoom.take().map(|(zoom, _)| zoom)) {
            finish(broadcast, outcome, drivers);
        }
    }
}

/// As for one display, a write to a chain that is off waits for a power on that may follow it.
fn due(write: Write, drivers: &[DisplayDriver]) -> Instant {
    let waits =
        write.property != Property::Power && drivers.iter().any(DisplayDriver::awaits_power_on);
    write.not_before + if waits { POWER_ON_WAIT } else { Duration::ZERO }
}

fn longest_timeout(drivers: &[DisplayDriver]) -> Duration {
    drivers.iter().map(|driver| driver.config().timing.timeout).max().unwrap_or_default()
}

/// The one frame that means this write to every display, if all their manuals allow it.
fn request(write: Write, drivers: &[DisplayDriver]) -> Option<WireRequest> {
    let mut requests = drivers.iter().map(|driver| {
        let series = &driver.config().series;
        let feature = series.feature(write.property).filter(|feature| feature.broadcasts)?;
        feature.write_request(series, Address::All, write.value?, WriteContext::default()).ok()
    });
    let first = requests.next()??;
    requests.all(|other| other.is_some_and(|other| other.frame == first.frame)).then_some(first)
}

fn finish(broadcast: Broadcast, outcome: &Outcome, drivers: &mut [DisplayDriver]) {
    for driver in drivers {
        driver.finish(broadcast.write, outcome.clone());
    }
}
