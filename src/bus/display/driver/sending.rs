//! What a driver would send next, and sending it.

use std::time::{Duration, Instant};

use super::{DisplayDriver, POWER_ON_WAIT};
use crate::bus::display::exchange::{Exchange, Purpose};
use crate::bus::display::life_cycle::{Observation, WarmUpTry};
use crate::bus::display::polls::HEARTBEAT;
use crate::bus::display::queue::QueuedCommand;
use crate::bus::display::work::{Readiness, Work};
use crate::bus::phase::{Phase, Presence};
use crate::bus::wire::{Class, Hold};
use crate::bus::write::Outcome;
use crate::host::Now;
use crate::sicp::{Address, Body, Frame, Invalid, Property, Value, WireRequest, WriteContext};

impl DisplayDriver {
    /// The work for a command that goes ahead of all polls, and from when.
    pub fn next_command(&self) -> Option<(Instant, Work)> {
        let (at, command) = self.first_command()?;
        if self.is_likely_unheard(command) || self.is_blocked(command) {
            return None;
        }
        let may_answer =
            self.presence() == Presence::Answering || self.life.phase() == Phase::Unknown;
        let work = if command.is_power() {
            Work::Command(at)
        } else if self.misses.awaits_heartbeat() {
            return None;
        } else if !command.is_key() || !may_answer {
            Work::Command(at)
        } else {
            // A key is never sent twice, so it waits until the display has shown that it listens.
            match self.readiness() {
                Readiness::Ready if !self.misses.has_missed() => Work::Command(at),
                Readiness::MaybeBusy => Work::Poll(HEARTBEAT),
                _ => return None,
            }
        };
        Some((self.due(command), work))
    }

    /// The first in the queue, unless that is being held: power never waits for what is.
    fn first_command(&self) -> Option<(usize, &QueuedCommand)> {
        if self.queue.is_empty() {
            return None;
        }
        let held = self.holds_commands() || self.awaits_power_on();
        let at = if held { self.queue.position(Property::Power).unwrap_or(0) } else { 0 };
        Some((at, self.queue.get(at)?))
    }

    /// Whether it is off, or behaves as if it were, so that commands wait for a power on.
    pub fn awaits_power_on(&self) -> bool {
        let refuses = self.life.power().is_none() && self.polls[HEARTBEAT].has_failed();
        self.life.is_off_or_stopping() || (refuses && self.life.phase().is_steady())
    }

    fn due(&self, command: &QueuedCommand) -> Instant {
        let waits = !command.is_power() && self.awaits_power_on();
        let first = command.write.not_before + if waits { POWER_ON_WAIT } else { Duration::ZERO };
        self.after_pause(first.max(command.retry_at.unwrap_or(first)))
    }

    fn after_pause(&self, due: Instant) -> Instant {
        self.paused_until.map_or(due, |until| until.max(due))
    }

    /// Whether it is likely to go unheard, and so takes its turn among the polls.
    fn is_likely_unheard(&self, command: &QueuedCommand) -> bool {
        if command.is_power() {
            command.retry_at.is_some()
        } else {
            self.life.is_warming_up() || (command.retry_at.is_some() && self.misses.has_missed())
        }
    }

    /// Whether it must wait for the reply to the command that has been sent. Power does not wait
    /// for one that is likely to go unheard and can be sent again. Nothing waits for a poll.
    fn is_blocked(&self, next: &QueuedCommand) -> bool {
        let Some(Purpose::Command(sent)) = self.exchanges.purpose() else { return false };
        let makes_way = self.holds_commands()
            || (next.write.switches_on() && self.presence() != Presence::Answering);
        let can_be_resent = !sent.is_power() && !sent.is_key();
        let overtakes = next.is_power() && makes_way && can_be_resent;
        !overtakes
    }

    /// Everything else that it would send, each with its class and from when.
    pub fn offer_polls(&self, mut offer: impl FnMut(Class, Instant, Work)) {
        if self.exchanges.purpose().is_some() {
            return;
        }
        let mut offer = |class, due: Instant, work| {
            let due = self.inspected_until.map_or(due, |until| until.max(due));
            offer(class, self.after_pause(due), work);
        };
        if let Some((power, due)) = self.life.repeat()
            && self.queue.position(Property::Power).is_none()
        {
            offer(Class::Probe, due, Work::Repeat(power));
        }
        let tried = self.next_try();
        if let Some((due, work)) = tried {
            offer(Class::Probe, due, work);
        }
        if self.is_healthy() && !self.life.is_warming_up() {
            for &(class, due, read) in self.polls.next_of_each_class() {
                offer(class, due, Work::Poll(read));
            }
        } else if tried.is_none() {
            let class = if self.misses.is_contacted() { Class::Probe } else { Class::FirstContact };
            offer(class, self.misses.probe_at(), Work::Poll(HEARTBEAT));
        }
    }

    /// The next try at a display that is warming up, or has turned a command down with an excuse.
    fn next_try(&self) -> Option<(Instant, Work)> {
        let warm_up = self.life.warm_up().map(|(_, next)| next);
        let command = self.first_command().filter(|(_, command)| {
            let asks_first = matches!(warm_up, Some(WarmUpTry::Heartbeat | WarmUpTry::OtherRead));
            let waits = asks_first || command.is_key();
            self.is_likely_unheard(command) && (command.is_power() || !waits)
        });
        let read = |next| match next {
            WarmUpTry::CommandOrOtherRead | WarmUpTry::OtherRead => self.polls.wakefulness_read(),
            WarmUpTry::CommandOrHeartbeat | WarmUpTry::Heartbeat => HEARTBEAT,
        };
        match command {
            Some((at, command)) => Some((self.due(command), Work::Command(at))),
            None => warm_up.map(|next| (self.misses.probe_at(), Work::Poll(read(next)))),
        }
    }

    /// Since when it has been warming up, if commands are waiting for that to end.
    pub fn holding_since(&self) -> Option<Instant> {
        let (since, _) = self.life.warm_up()?;
        (!self.queue.is_empty()).then_some(since)
    }

    /// Its next try, for when it is the first in line to finish warming up.
    pub fn next_warm_up_try(&self) -> Option<(Instant, Work)> {
        if self.exchanges.purpose().is_some() {
            return None;
        }
        let (due, work) = self.next_try()?;
        Some((self.after_pause(due), work))
    }

    pub fn readiness(&self) -> Readiness {
        let phase = self.life.phase();
        let should_listen = matches!(phase, Phase::Starting | Phase::Settling | Phase::Unknown);
        if self.life.is_warming_up() || (should_listen && self.misses.has_missed()) {
            Readiness::Deaf
        } else if !self.is_healthy() && phase != Phase::Unknown {
            Readiness::Ready
        } else if self.exchanges.purpose().is_some() {
            Readiness::Busy
        } else if self.misses.may_be_busy() || phase == Phase::Unknown {
            Readiness::MaybeBusy
        } else {
            Readiness::Ready
        }
    }

    pub fn may_yet_boot(&self, now: Instant) -> bool {
        self.life.may_yet_boot(now)
    }

    fn is_healthy(&self) -> bool {
        self.presence() == Presence::Answering && !self.misses.has_missed()
    }

    pub fn is_silent(&self) -> bool {
        self.misses.is_silent() && !self.life.is_warming_up()
    }

    /// What else may use the wire if the reply to this work is overdue.
    ///
    /// A slow reply is lost if another runs into it, and waiting for one that never comes stalls the
    /// chain. So the wire is held only where a reply is likely, or its loss would be a verdict.
    /// `long_wait` is the most that the chain can spare for a poll.
    pub fn hold(&self, work: Work, long_wait: Hold) -> Hold {
        match work {
            // Its last reply may have been run into, and would be again.
            Work::Command(_)
                if self.exchanges.is_garbled() && self.presence() == Presence::Answering =>
            {
                Hold::Firm
            }
            _ if self.exchanges.is_garbled() => Hold::Yielding,
            // Silence is likely, and is held against nobody.
            _ if self.life.is_warming_up() => Hold::Brief,
            Work::Repeat(_) => Hold::Brief,
            Work::Command(at) => self.hold_for_command(at),
            // It may only be slower than anything that it has been given time for.
            Work::Poll(_) if self.misses.is_silent() => long_wait,
            Work::Poll(_) if self.next_miss_makes_it_absent() => long_wait,
            Work::Poll(_) => Hold::Brief,
        }
    }

    fn hold_for_command(&self, at: usize) -> Hold {
        if self.is_healthy() {
            // One that its last write has left deaf must not keep the others' commands waiting.
            return if self.misses.may_be_busy() { Hold::Yielding } else { Hold::Firm };
        }
        let is_last_try = (self.queue.get(at))
            .is_some_and(|command| command.is_key() || command.failures >= self.retries);
        if is_last_try && self.presence() != Presence::Absent {
            Hold::Yielding
        } else {
            Hold::Brief
        }
    }

    fn next_miss_makes_it_absent(&self) -> bool {
        let may_be_on = self.life.phase() == Phase::Unknown && !self.life.is_off();
        self.misses.is_on_last_chance() && (self.life.should_answer() || may_be_on)
    }

    /// After how long a reply is overdue by this display's own record.
    pub fn usual_wait(&self) -> Duration {
        self.exchanges.usual_wait()
    }

    /// How long it has lately taken to acknowledge a write.
    pub fn write_time(&self) -> Option<Duration> {
        self.exchanges.write_time()
    }

    /// Starts the work and returns its frame, unless it turns out that it cannot go now.
    pub fn begin(&mut self, work: Work, hold: Hold, now: Now) -> Option<Frame> {
        let (request, purpose) = match work {
            Work::Poll(read) => {
                (self.polls[read].feature.read_request(self.id())?, Purpose::Poll(read))
            }
            Work::Repeat(power) => {
                let request = self.write_request(Property::Power, power.into(), None);
                (request.ok()?, Purpose::Repeat(power))
            }
            Work::Command(at) => {
                let command = *self.queue.get(at)?;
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
        let now = now.instant;
        if let Some(clear_at) = self.exchanges.double_clears_at(&request).filter(|&at| now < at) {
            self.paused_until = Some(clear_at);
            return None;
        }
        // Left standing, it would put this display's overdue polls behind everyone else's.
        self.paused_until = None;
        match work {
            Work::Command(at) => drop(self.queue.remove(at)),
            Work::Repeat(_) => self.note(Observation::RepeatSent, now),
            Work::Poll(_) => {}
        }
        if let Some(Purpose::Command(held)) = self.exchanges.abandon(now) {
            match purpose {
                Purpose::Command(power) if power.write.switches_off() => {
                    self.finish(held.write, Outcome::SwitchedOff)
                }
                _ => self.put_back(held),
            }
        }
        self.exchanges.begin(Exchange { request, purpose, hold, sent: now });
        self.journal.note_request(request.frame, now);
        self.misses.note_contact();
        Some(request.frame)
    }

    fn request_for(&self, command: &QueuedCommand, now: Now) -> Result<WireRequest, Invalid> {
        let property = command.write.property;
        let feature = self.config.series.feature(property);
        let first_read = feature.filter(|f| f.reads_before_writing() && command.current.is_none());
        if let Some(read) = first_read.and_then(|feature| feature.read_request(self.id())) {
            return Ok(read);
        }
        let value = command.write.value.unwrap_or_else(|| now.value_of(property));
        if property == Property::WallPosition {
            self.check_position(value)?;
        }
        self.write_request(property, value, command.current)
    }

    fn write_request(
        &self,
        property: Property,
        value: Value,
        current: Option<Body>,
    ) -> Result<WireRequest, Invalid> {
        let series = &self.config.series;
        let missing = || Invalid(format!("the {series} series has no {property}"));
        let context = WriteContext { current, unmuted_volume: self.cache.unmuted_volume() };
        let feature = series.feature(property).ok_or_else(missing)?;
        feature.write_request(series, Address::Display(self.id()), value, context)
    }

    fn check_position(&self, position: Value) -> Result<(), Invalid> {
        let side = |property| self.cache.values().get(property).and_then(Value::number);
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
