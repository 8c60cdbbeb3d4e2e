//! Drives one display, by passing news between the parts that each know one thing about it.
//!
//! This file takes orders, [`sending`] decides what to send, and [`replies`] takes what comes back.

mod replies;
mod sending;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use tracing::debug;

use super::exchange::{Exchanges, Purpose};
use super::journal::{Journal, Response};
use super::last_data::LastData;
use super::life_cycle::{LifeCycle, Observation};
use super::misses::MissCounter;
use super::polls::{HEARTBEAT, Polls, Read};
use super::queue::{Full, Queue, QueuedCommand};
use super::value_cache::{Away, ValueCache};
use crate::bus::messages::{BusEvent, ChainConfig};
use crate::bus::phase::{Phase, Presence};
use crate::bus::snapshot::{DisplayMemory, LearntStandby, Snapshot};
use crate::bus::write::{Outcome, Write};
use crate::config::DisplayConfig;
use crate::sicp::{Frame, Kind, Power, Property, SetId, WireRequest, frame_time};

/// How long a command to a display that is off waits for a power on. A scene sends them in any order.
pub const POWER_ON_WAIT: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub struct DisplayDriver {
    config: DisplayConfig,
    /// The name of its bus, for the log.
    bus: String,
    retries: u8,
    is_in_wall: bool,
    life: LifeCycle,
    misses: MissCounter,
    exchanges: Exchanges,
    cache: ValueCache,
    queue: Queue,
    polls: Polls,
    /// Nothing is sent to it before this, so that a doubled reply cannot pass for the next.
    paused_until: Option<Instant>,
    /// Until when its reply to an inspection is awaited.
    inspected_until: Option<Instant>,
    /// When it last acknowledged a power command.
    switched_at: Option<Instant>,
    data: LastData,
    /// Properties that someone has asked for, to be reported once read.
    asked: Vec<Property>,
    journal: Journal,
    last_snapshot: Snapshot,
    outbox: Vec<BusEvent>,
}

impl DisplayDriver {
    pub fn new(config: &DisplayConfig, chain: &ChainConfig, now: Instant) -> Self {
        let (bus, poll) = (&chain.bus, chain.poll);
        Self {
            config: config.clone(),
            bus: bus.name.clone(),
            retries: bus.retries,
            is_in_wall: chain.in_walls.contains(&config.id),
            life: LifeCycle::new(config.timing, config.series.reads(Property::Power), now),
            misses: MissCounter::new(bus.retries, now),
            exchanges: Exchanges::new(config.timing.timeout, frame_time(bus.baud), now),
            cache: ValueCache::new(config),
            queue: Queue::default(),
            polls: Polls::new(config, poll, now),
            paused_until: None,
            inspected_until: None,
            switched_at: None,
            data: LastData::default(),
            asked: Vec::new(),
            journal: Journal::new(config.series.clone(), now),
            last_snapshot: Snapshot::default(),
            outbox: Vec::new(),
        }
    }

    /// Takes a reloaded config for the same display.
    pub fn configure(&mut self, config: &DisplayConfig, chain: &ChainConfig, now: Instant) {
        let (bus, poll) = (&chain.bus, chain.poll);
        let earlier = std::mem::replace(&mut self.config, config.clone());
        self.retries = bus.retries;
        self.is_in_wall = chain.in_walls.contains(&config.id);
        self.life.set_timing(config.timing);
        self.misses.set_retries(bus.retries);
        self.exchanges.set_timing(config.timing.timeout, frame_time(bus.baud));
        self.polls.set_intervals(poll, now);
        if (&earlier.skip, earlier.sync_clock) != (&config.skip, config.sync_clock) {
            if let Some(Purpose::Poll(_)) = self.exchanges.purpose() {
                self.exchanges.abandon(now);
            }
            self.polls.replace(Polls::new(config, poll, now));
            self.cache.set_readable(config);
            let newly_skipped = config.skip.iter().filter(|&one| !earlier.skip.contains(one));
            newly_skipped.for_each(|&property| self.cache.drop_skipped(property));
            self.answer_asked(|_| true);
            self.check_clock(now);
        }
    }

    /// Ends its commands, since it is leaving the chain, and returns what it knew.
    pub fn remove(&mut self, now: Instant, events: &mut VecDeque<BusEvent>) -> DisplayMemory {
        if let Some(Purpose::Command(command)) = self.exchanges.abandon(now) {
            self.finish(command.write, Outcome::Removed);
        }
        self.fail_queued(&Outcome::Removed);
        self.drain_events(events);
        let Snapshot { values, unmuted_volume, presence, .. } = self.last_snapshot.clone();
        // What takes its place may be of another series, and so has to show its standby anew.
        let standby = LearntStandby::default();
        DisplayMemory { values, unmuted_volume, was_absent: presence == Presence::Absent, standby }
    }

    pub fn config(&self) -> &DisplayConfig {
        &self.config
    }

    pub fn id(&self) -> SetId {
        self.config.id
    }

    pub fn presence(&self) -> Presence {
        self.life.presence()
    }

    pub fn journal(&self) -> &Journal {
        &self.journal
    }

    pub fn has_commands(&self) -> bool {
        !self.queue.is_empty() || matches!(self.exchanges.purpose(), Some(Purpose::Command(_)))
    }

    /// Whether commands are being held for a warm-up, or for a power on that has yet to go.
    pub fn is_starting(&self) -> bool {
        self.holds_commands() || (self.queue.starts_with_power_on() && !self.life.is_surely_on())
    }

    pub fn submit(&mut self, write: Write) {
        let cancels = write.switches_off() && self.is_starting();
        match self.queue.push(write) {
            Ok(Some(older)) => self.finish(older.write, Outcome::Superseded),
            Ok(None) => {}
            Err(Full) => self.finish(write, Outcome::Busy),
        }
        if cancels {
            self.cancel_held();
        }
    }

    /// Takes a write that came before all that are waiting.
    pub fn submit_earlier(&mut self, write: Write) {
        self.put_back(QueuedCommand::new(write));
    }

    /// Reads a property now, and reports it whether or not it has changed.
    pub fn read(&mut self, property: Property, now: Instant) {
        if !self.asked.contains(&property) {
            self.asked.push(property);
        }
        if property == Property::Clock {
            self.cache.expect_new_time();
        }
        let listening = !self.misses.is_silent() && !self.life.is_warming_up();
        if !(self.want(property, now) && listening) {
            self.misses.probe_by(now + self.config.timing.timeout);
            self.answer_asked(|asked| asked == property);
        }
    }

    /// The host's clock has jumped, as it does for daylight saving.
    pub fn check_clock(&mut self, now: Instant) {
        if self.config.sync_clock {
            self.want(Property::Clock, now);
            self.want(Property::Date, now);
        }
    }

    /// Finds out soon whether it is listening.
    pub fn check_heartbeat(&mut self, now: Instant) {
        self.polls[HEARTBEAT].want(now);
    }

    /// A write has gone out to ID 000: read it back, or take it as sent.
    pub fn take_broadcast(&mut self, write: Write, frame: Frame, now: Instant) {
        self.journal.note_request(frame, now);
        // A reply still on its way would tell of the time before.
        self.exchanges.abandon(now);
        self.misses.note_write();
        self.note(
            write.power().map_or(Observation::WriteUnacknowledged, Observation::PowerBroadcast),
            now,
        );
        let has_state = self.config.series.feature(write.property).is_some()
            && write.property != Property::Power
            && !write.property.is_key();
        if !self.want(write.property, now) && has_state {
            self.cache.assume(write.property, write.value);
        }
        self.finish(write, Outcome::Sent);
    }

    /// An inspection has sent it a request. Its polls wait for the reply, until `deadline`.
    pub fn note_inspection(&mut self, request: WireRequest, deadline: Instant, now: Instant) {
        self.journal.note_request(request.frame, now);
        self.inspected_until = Some(deadline);
        // A late reply to this must not pass for the answer to one of its own.
        self.exchanges.remember_overdue(request, now);
        if request.frame.kind == Kind::Write {
            self.misses.note_write();
            self.note(Observation::WriteUnacknowledged, now);
            for feature in self.config.series.clone().features_in(request.frame) {
                self.want(feature.property, now);
            }
        }
    }

    /// Until when a reply from it is awaited.
    pub fn awaited_until(&self) -> Option<Instant> {
        self.exchanges.deadline()
    }

    /// Takes what an earlier run knew and this one cannot find out.
    pub fn recover(&mut self, memory: &DisplayMemory, now: Instant) {
        let power = memory.values.get(Property::Power).and_then(Power::of);
        self.life.recover_standby(memory.standby);
        self.note(Observation::Remembered { power, online: !memory.was_absent }, now);
        if self.misses.is_silent() {
            self.note(Observation::Silent { timer: None }, now);
        } else if self.polls[HEARTBEAT].has_failed() && !self.misses.has_missed() {
            self.note(Observation::RefusedHeartbeat { timer: None }, now);
        }
        // A display in standby may not say how it was left.
        let in_standby = !memory.was_absent && power == Some(Power::Off) && self.life.is_off();
        self.cache.recover(memory, &self.config, in_standby.then_some(Away::InStandby));
    }

    pub fn lose_link(&mut self, now: Instant) {
        if let Some(Purpose::Command(command)) = self.exchanges.abandon(now) {
            self.life.record_failed_power(command.write.power());
            self.finish(command.write, Outcome::Unreachable);
        }
        self.journal.note_response(Response::Nothing, now);
        self.misses.lose_link(now);
        self.note(Observation::LinkLost, now);
        self.cache.clear_live_values(self.away());
        self.fail_queued(&Outcome::Unreachable);
    }

    pub fn gain_link(&mut self, now: Instant) {
        self.misses.measure_silence(self.config.timing.warmup, now);
        self.misses.probe_by(now);
    }

    /// Ends every waiting command, so that none is carried out late.
    pub fn fail_queued(&mut self, outcome: &Outcome) {
        let queued = self.queue.take_all();
        self.finish_all(queued, outcome);
        self.answer_asked(|_| true);
    }

    /// Tells the life cycle of an observation, and the other parts of what it has changed.
    fn note(&mut self, observation: Observation, now: Instant) {
        let life = &mut self.life;
        let (presence, phase, power) = (life.presence(), life.phase(), life.power());
        let was_warming_up = life.is_warming_up();
        life.handle(observation, now);
        self.cache.set_power(life.power());

        if life.phase() != phase {
            let (bus, name, to) = (&self.bus, &self.config.name, life.phase());
            debug!("bus {bus}: {name}: {phase} -> {to}: {}", observation.as_cause(phase));
            self.journal.note_phase(phase, to, observation, now);
        }

        if observation.is_answer() {
            self.misses.hear();
        }
        let transition_ended =
            matches!(phase, Phase::Starting | Phase::Stopping) && life.phase() != phase;
        let came_on = power != life.power() && !life.is_off();
        if transition_ended || came_on || (was_warming_up && !life.is_warming_up()) {
            self.polls.retry_failed(now);
        }
        if came_on && power == Some(Power::Off) {
            self.polls.forget_failures_while_on();
        }
        if life.phase() == Phase::Starting && phase != Phase::Starting {
            self.misses.recount(now);
        }

        match life.presence() {
            Presence::Answering if presence != Presence::Answering => {
                self.polls.read_everything(now)
            }
            Presence::Asleep | Presence::Absent
                if matches!(observation, Observation::Silent { .. }) =>
            {
                self.cache.clear_live_values(self.away());
                self.answer_asked(|_| true);
            }
            _ => {}
        }
    }

    /// What a value that it does not give should be put down to.
    fn away(&self) -> Away {
        let in_standby = self.life.is_off_or_stopping() && self.life.phase() != Phase::Absent;
        if in_standby { Away::InStandby } else { Away::Missing }
    }

    /// Whether it answers as its series would. One that is merely off fails its reads too, but
    /// then gives no data at all.
    fn knows_series(&self) -> Option<bool> {
        if self.data.time().is_some_and(|at| self.polls.mostly_failing_before(at)) {
            return Some(false);
        }
        self.polls.mostly_work().then_some(true)
    }

    /// A unit that lacks this one read has never answered it, and gives other data.
    fn refuses_heartbeat(&self) -> bool {
        let heartbeat = &self.polls[HEARTBEAT];
        match heartbeat.answered() {
            Some(_) => heartbeat.has_failed(),
            None => heartbeat.has_failed_again() && self.data.time().is_none(),
        }
    }

    fn holds_commands(&self) -> bool {
        let turned_down = self.queue.get(0).is_some_and(|first| first.retry_at.is_some());
        self.life.is_warming_up() || (self.life.excuses_refusals() && turned_down)
    }

    fn cancel_held(&mut self) {
        let held = self.queue.take_before_power(|_| true);
        self.finish_all(held, &Outcome::SwitchedOff);
    }

    fn read_of(&mut self, property: Property) -> Option<&mut Read> {
        self.polls.carrying(self.config.series.feature(property)?)
    }

    /// Has a property read soon, and returns whether it can be.
    pub fn want(&mut self, property: Property, now: Instant) -> bool {
        self.read_of(property).map(|read| read.want(now)).is_some()
    }

    fn put_back(&mut self, command: QueuedCommand) {
        if !self.queue.put_back(command) {
            self.finish(command.write, Outcome::Superseded);
        }
    }

    pub fn finish(&mut self, write: Write, outcome: Outcome) {
        if matches!(outcome, Outcome::Refused | Outcome::Contradicted(_) | Outcome::Timeout) {
            self.life.record_failed_power(write.power());
        }
        match write.ticket {
            Some(ticket) => self.outbox.push(BusEvent::Done { id: self.id(), ticket, outcome }),
            None => debug!("{}: setting its {}: {outcome}", self.config.name, write.property),
        }
    }

    fn finish_all(&mut self, commands: Vec<QueuedCommand>, outcome: &Outcome) {
        for command in commands {
            self.finish(command.write, outcome.clone());
        }
    }

    fn answer_asked(&mut self, is_done: impl Fn(Property) -> bool) {
        let id = self.id();
        let answered = self.asked.extract_if(.., |property| is_done(*property));
        self.outbox.extend(answered.map(|property| BusEvent::Read { id, property }));
    }

    /// Hands over what has happened since the last call.
    pub fn drain_events(&mut self, events: &mut VecDeque<BusEvent>) {
        let snapshot = Snapshot {
            presence: self.presence(),
            phase: self.life.phase(),
            phase_since: Some(self.journal.phase_since()),
            warming_up: self.life.is_warming_up(),
            surely_on: self.life.is_surely_on(),
            last_told: self.life.obedience().last_told(),
            disobeys: self.life.obedience().disobeyed(),
            power_unproven: self.life.is_power_unproven(),
            silence: self.misses.silence(),
            refuses_heartbeat: self.refuses_heartbeat(),
            readable: self.cache.readable(),
            knows_series: self.knows_series(),
            current: self.cache.current(),
            values: self.cache.values().clone(),
            unmuted_volume: self.cache.unmuted_volume(),
            standby: self.life.learnt_standby(),
        };
        if snapshot != self.last_snapshot {
            self.last_snapshot = snapshot.clone();
            events.push_back(BusEvent::Snapshot { id: self.id(), snapshot });
        }
        events.extend(self.outbox.drain(..));
    }
}
