//! What a station would send next, and sending it.

use std::time::{Duration, Instant};

use super::polls::HEARTBEAT;
use super::queue::Command;
use super::{Flight, Purpose, Station};
use crate::bus::fairness::Class;
use crate::bus::wire::Grip;
use crate::bus::{Now, Outcome, Presence};
use crate::sicp::{Address, Answer, Frame, Invalid, Property, Request, Surroundings, Value};

/// Allows for an adapter that holds bytes back, as FTDI's do for 16 ms.
const REPLY_MARGIN: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, Debug)]
pub enum Work {
    /// With its place in the queue.
    Command(usize),
    /// With the index of the read.
    Poll(usize),
}

impl Station {
    /// The command that goes ahead of all polls, and from when.
    pub fn next_command(&self) -> Option<(Instant, Work)> {
        let held = self.holds_commands();
        let at = if held { self.queue.position(Property::Power)? } else { 0 };
        let command =
            self.queue.get(at).filter(|next| next.is_power() || !self.vitals.in_question)?;
        // An overdue poll is not worth waiting for, nor is a held command when power is asked for.
        let blocked = match &self.flight {
            Some(Flight { purpose: Purpose::Command(flying), .. }) => {
                !held || flying.is_power() || flying.is_key()
            }
            _ => false,
        };
        (!blocked).then(|| (command.write.not_before.max(self.rest_until), Work::Command(at)))
    }

    /// Everything else that it would send, each with its class and from when.
    pub fn offer_polls(&self, mut offer: impl FnMut(Class, Instant, Work)) {
        if self.flight.is_some() {
            return;
        }
        let mut offer = |class, due: Instant, work| offer(class, due.max(self.rest_until), work);
        if let Some(warmup) = self.vitals.warmup.as_ref().filter(|warmup| warmup.holds_commands()) {
            // A key cannot be tried in the dark: were it taken without a word, it would be repeated.
            let held = self
                .queue
                .get(0)
                .filter(|held| !held.is_power() && (warmup.awake || !held.is_key()));
            let read = if warmup.says_on { self.polls.witness() } else { HEARTBEAT };
            if held.is_some() {
                offer(Class::Probe, warmup.next_try, Work::Command(0));
            } else if !warmup.awake {
                offer(Class::Probe, warmup.next_try, Work::Poll(read));
            }
            if !warmup.awake {
                return;
            }
        }
        if self.vitals.is_healthy() {
            for (index, read) in self.polls.0.iter().enumerate() {
                let (class, due) = read.due();
                offer(class, due, Work::Poll(index));
            }
        } else {
            let class = if self.vitals.greeted { Class::Probe } else { Class::Greeting };
            offer(class, self.vitals.probe_at, Work::Poll(HEARTBEAT));
        }
    }

    /// How tightly the work should keep the wire. `patient` allows a long wait for a silent display.
    pub fn grip(&self, work: Work, patient: bool, now: Instant) -> Grip {
        let long = match work {
            _ if self.is_warming_up() => false,
            Work::Command(_) if self.vitals.is_healthy() => return Grip::Firm,
            Work::Command(at) => {
                let last_try = |c: &Command| c.is_key() || c.failures >= self.rules.retries;
                self.presence() != Presence::Absent && self.queue.get(at).is_some_and(last_try)
            }
            Work::Poll(_) if self.vitals.is_silent() => self.garbled || patient,
            Work::Poll(_) => {
                let matters = self.vitals.is_on_last_chance()
                    && !self.vitals.may_be_asleep(self.is_off(), now);
                self.garbled || (matters && patient)
            }
        };
        if long { Grip::Yielding } else { Grip::Brief }
    }

    pub fn is_silent(&self) -> bool {
        self.vitals.is_silent()
    }

    /// After how long a reply is overdue by this display's own record.
    pub fn usual_wait(&self) -> Duration {
        (self.reply_time * 5 / 4 + REPLY_MARGIN).min(self.rules.timeout)
    }

    /// Starts the work and returns its frame, unless it turns out that it cannot go now.
    pub fn begin(&mut self, work: Work, grip: Grip, now: Now) -> Option<Frame> {
        let (request, purpose) = match work {
            Work::Poll(index) => {
                (self.polls.0[index].feature.read_request(self.id)?, Purpose::Poll(index))
            }
            Work::Command(at) => {
                let mut command = *self.queue.get(at)?;
                command.was_cold |= self.is_cold(now.instant);
                match self.request_for(&command, now) {
                    Ok(request) => (request, Purpose::Command(command)),
                    Err(invalid) => {
                        self.queue.remove(at);
                        self.finish(command.write, Outcome::Invalid(invalid));
                        return None;
                    }
                }
            }
        };
        if let Some(clear_at) = self.double_clears_at(&request).filter(|&at| now.instant < at) {
            self.rest_until = clear_at;
            return None;
        }
        if let Work::Command(at) = work {
            self.queue.remove(at);
        }
        self.abandon_flight(purpose, now.instant);
        self.flight =
            Some(Flight { request, purpose, grip, sent: now.instant, contradiction: None });
        (self.vitals.greeted, self.garbled) = (true, false);
        Some(request.frame)
    }

    /// If the last reply came twice, its double would pass for the answer to this until then.
    fn double_clears_at(&self, request: &Request) -> Option<Instant> {
        let (reply, at) = self.last_reply?;
        let passes = matches!(request.answer(reply)?, Answer::Data(_) | Answer::Refused);
        passes.then(|| at + self.rules.frame_time * 3 / 2)
    }

    fn abandon_flight(&mut self, successor: Purpose, now: Instant) {
        let Some(flight) = self.flight.take() else { return };
        self.remember_overdue(flight.request, now);
        match (flight.purpose, successor) {
            (Purpose::Command(held), Purpose::Command(power)) if power.write.switches_off() => {
                self.finish(held.write, Outcome::SwitchedOff);
            }
            (Purpose::Command(held), _) => self.put_back(held),
            (Purpose::Poll(_), _) => {}
        }
    }

    pub(super) fn put_back(&mut self, command: Command) {
        if !self.queue.put_back(command) {
            self.finish(command.write, Outcome::Superseded);
        }
    }

    fn request_for(&self, command: &Command, now: Now) -> Result<Request, Invalid> {
        let property = command.write.property;
        let missing = || Invalid(format!("the {} series has no {property}", self.series));
        let feature = self.series.feature(property).ok_or_else(missing)?;
        if feature.reads_before_writing() && command.current.is_none() {
            return feature.read_request(self.id).ok_or_else(missing);
        }
        let value = command.write.value.unwrap_or_else(|| now.value_of(property));
        if property == Property::WallPosition {
            self.check_position(value)?;
        }
        let surroundings = Surroundings { current: command.current, loud: self.loud };
        feature.write_request(self.series, Address::Display(self.id), value, surroundings)
    }

    fn check_position(&self, position: Value) -> Result<(), Invalid> {
        let side = |property| self.values.get(property).and_then(Value::number);
        match (side(Property::WallColumns), side(Property::WallRows), position.number()) {
            (Some(columns), Some(rows), Some(position)) if position > columns * rows => {
                Err(Invalid(format!(
                    "expected a number from 1 to {} in a wall of {columns} x {rows}",
                    columns * rows
                )))
            }
            _ => Ok(()),
        }
    }
}
