//! All the logic of one chain. No I/O, no clock: `handle_*` in, `poll_*` out.
//!
//! This file takes in what happens, and [`turns`] decides what goes on the wire next.

mod broadcasts;
mod drivers;
mod silence;
mod turns;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use broadcasts::{Broadcast, Broadcasts};
use drivers::Drivers;
use silence::ChainSilence;
use tracing::trace;

use super::display::{CLOCK_TOLERANCE, DisplayDriver};
use super::inspection::{Inspection, Inspections};
use super::messages::{BusEvent, ChainConfig, Order};
use super::phase::Presence;
use super::stats::{LinkState, Stats, Traced};
use super::wire::{Fairness, Sender, Wire};
use super::write::{Outcome, Ticket};
use crate::config::{BusConfig, DisplayConfig, Port};
use crate::host::Now;
use crate::sicp::{Decoder, FRAME_LEN, Frame, Kind, Probe, SetId, frame_time};

/// A pause after each command of a run to one property, as from a slider. A broker that uses
/// Nagle's algorithm holds the newest value back until we have published, so it comes just after.
const SLIDER_PAUSE: Duration = Duration::from_millis(2);

#[derive(Debug)]
pub struct Scheduler {
    config: BusConfig,
    frame_time: Duration,
    drivers: Drivers,
    broadcasts: Broadcasts,
    inspections: Inspections,
    wire: Wire,
    decoder: Decoder,
    fairness: Fairness,
    silence: ChainSilence,
    /// The index of the driver whose commands come first next time.
    turn: usize,
    /// How many commands have gone since the last poll. It decides when polls must have a turn.
    commands_since_poll: usize,
    last_command: Option<Frame>,
    last_reply: Option<Instant>,
    /// Whether the exchange under way is a command to the same property as the last.
    repeats_command: bool,
    /// Whether there is a link to send on. It is reopened without being reported down.
    linked: bool,
    stopping: bool,
    last_tick: Now,
    stats: Stats,
    events: VecDeque<BusEvent>,
}

impl Scheduler {
    pub fn new(config: &ChainConfig, now: Now) -> Self {
        let settings = &config.bus;
        let driver = |display| DisplayDriver::new(display, config, now.instant);
        Self {
            config: settings.clone(),
            frame_time: frame_time(settings.baud),
            drivers: config.displays.iter().map(driver).collect(),
            broadcasts: Broadcasts::default(),
            inspections: Inspections::default(),
            wire: Wire::new(now.instant),
            decoder: Decoder::default(),
            fairness: Fairness::default(),
            silence: ChainSilence::new(now.instant, settings.timing.timeout),
            turn: 0,
            commands_since_poll: 0,
            last_command: None,
            last_reply: None,
            repeats_command: false,
            linked: false,
            stopping: false,
            last_tick: now,
            stats: Stats::default(),
            events: VecDeque::new(),
        }
    }

    pub fn handle_order(&mut self, order: Order, now: Now) {
        let recovers = matches!(order, Order::Recover(_));
        match order {
            Order::Write(id, write) => {
                self.broadcasts.unbundle_held(&mut self.drivers);
                self.with_driver(id, |driver| driver.submit(write));
            }
            Order::Read(id, property) => {
                self.with_driver(id, |driver| driver.read(property, now.instant))
            }
            Order::Check(id, property) => self.with_driver(id, |driver| {
                driver.want(property, now.instant);
            }),
            Order::WriteAll(write) => self.broadcasts.submit(write, &mut self.drivers),
            Order::Zoom(write, request) => {
                self.broadcasts.submit_zoom(Broadcast { write, request }, &mut self.drivers);
            }
            Order::Inspect(ticket, inspection) => self.inspect(ticket, inspection, now),
            Order::Configure(config) => self.configure(&config, now.instant),
            Order::Recover(memories) => {
                for (id, memory) in memories {
                    self.with_driver(id, |driver| driver.recover(&memory, now.instant));
                }
            }
        }
        if matches!(self.stats.link, LinkState::Down(_)) {
            self.fail_queued(&Outcome::Unreachable);
        }
        self.collect_events();
        if recovers {
            self.events.push_back(BusEvent::Recovered);
        }
    }

    fn inspect(&mut self, ticket: Ticket, inspection: Inspection, now: Now) {
        // Before the report's own reads, and whether or not they can be made.
        if let Inspection::Report(id, _) = inspection
            && let Some(driver) = self.drivers.iter().find(|driver| driver.id() == id)
        {
            let link = self.stats.link.problem().map(|why| format!("The link is not up: {why}\n"));
            let text = link.unwrap_or_default() + &driver.journal().text(now);
            self.events.push_back(BusEvent::Journal(ticket, text));
        }
        if let Err(outcome) = self.inspections.begin(ticket, inspection, &self.config, now.instant)
        {
            self.events.push_back(BusEvent::Inspected(ticket, Err(outcome)));
        }
    }

    /// Keeps the driver of every display that is still on the chain, with all that it knows.
    fn configure(&mut self, config: &ChainConfig, now: Instant) {
        let identity = |display: &DisplayConfig| (display.id, display.series.clone());
        let stays = |driver: &DisplayDriver| {
            config.displays.iter().any(|display| identity(display) == identity(driver.config()))
        };
        if self.drivers.len() != config.displays.len() || !self.drivers.iter().all(stays) {
            self.broadcasts.unbundle_all(&mut self.drivers);
        }
        let (mut earlier, mut drivers) = (self.drivers.take_all(), Vec::new());
        for display in &config.displays {
            let at = earlier.iter().position(|driver| driver.id() == display.id);
            let mut driver = match at.map(|at| earlier.swap_remove(at)) {
                Some(driver) if driver.config().series == display.series => driver,
                replaced => {
                    let mut driver = DisplayDriver::new(display, config, now);
                    if let Some(mut replaced) = replaced {
                        driver.recover(&replaced.remove(now, &mut self.events), now);
                    }
                    if matches!(self.stats.link, LinkState::Down(_)) {
                        driver.lose_link(now);
                    }
                    driver
                }
            };
            driver.configure(display, config, now);
            drivers.push(driver);
        }
        self.drivers = drivers.into_iter().collect();
        for mut driver in earlier {
            driver.remove(now, &mut self.events);
        }
        (self.config, self.frame_time) = (config.bus.clone(), frame_time(config.bus.baud));
    }

    /// Where the chain is, and how fast it talks.
    pub fn line(&self) -> (Port, u32) {
        (self.config.port.clone(), self.config.baud)
    }

    pub fn is_on(&self, (port, baud): &(Port, u32)) -> bool {
        (&self.config.port, self.config.baud) == (port, *baud)
    }

    /// A frame that tries a link, and changes nothing.
    pub fn harmless_read(&self) -> Option<Frame> {
        Some(Probe::Temperature.request(self.drivers.first()?.id())?.frame)
    }

    pub fn has_heard_since(&self, since: Instant) -> bool {
        self.last_reply >= Some(since)
    }

    fn with_driver(&mut self, id: SetId, act: impl FnOnce(&mut DisplayDriver)) {
        if let Some(driver) = self.drivers.change_by_id(id) {
            act(driver);
        }
    }

    pub fn handle_bytes(&mut self, bytes: &[u8], now: Now) {
        self.silence.hear(now.instant);
        self.wire.hear_bytes(now.instant, self.frame_time);
        self.inspections.hear_bytes(bytes, now.instant);
        for &byte in bytes {
            if let Some(frame) = self.decoder.push(byte) {
                // Garbage before a frame casts doubt on it, so the drivers hear of that first.
                self.note_garbage(now.instant);
                self.handle_frame(frame, now);
            }
        }
        self.note_garbage(now.instant);
    }

    /// The least time that the rest of the frame now coming in will take.
    pub fn rest_of_frame(&self) -> Duration {
        let missing = if self.decoder.is_mid_frame() { self.decoder.missing() } else { 0 };
        self.frame_time * missing as u32 / FRAME_LEN as u32
    }

    fn note_garbage(&mut self, now: Instant) {
        let garbage = self.decoder.take_discarded();
        if garbage > 0 {
            self.stats.noise += garbage;
            self.drivers.iter_mut().for_each(|driver| driver.hear_garbage(now));
        }
    }

    fn handle_frame(&mut self, frame: Frame, now: Now) {
        self.record(now.instant, Traced::Received(frame));
        let Some(id) = frame.sender() else { return };
        self.last_reply = Some(now.instant);
        let ended_exchange = self.drivers.change_by_id(id).is_some_and(|driver| {
            let ended = driver.hear(frame, now);
            driver.drain_events(&mut self.events);
            ended
        });
        if ended_exchange {
            self.stats.refusals += u64::from(frame.kind == Kind::Refusal);
            let pause = if self.repeats_command {
                self.config.gap.max(SLIDER_PAUSE)
            } else {
                self.config.gap
            };
            self.wire.release(Sender::Driver(id), now.instant + pause);
        } else if self.inspections.hear(frame, now.instant) {
            self.wire.release(Sender::Inspection, now.instant + self.config.gap);
            self.collect_inspection();
        }
    }

    /// Call this at [`Self::poll_timeout`], and at least once a second.
    pub fn handle_timeout(&mut self, now: Now) {
        let before = std::mem::replace(&mut self.last_tick, now);
        let expected = before.local.saturating_add(now.instant - before.instant);
        // If the host's clock has jumped, the displays' clocks may need setting.
        let jumped = now.local.duration_since(expected).unsigned_abs() > CLOCK_TOLERANCE;
        if jumped || now.trust != before.trust {
            self.drivers.iter_mut().for_each(|driver| driver.check_clock(now.instant));
        }
        for index in 0..self.drivers.len() {
            if self.drivers.agenda(index).deadline.is_none_or(|deadline| now.instant < deadline) {
                continue;
            }
            if let Some(timed_out) = self.drivers.change(index).handle_deadline(now) {
                let nobody_online =
                    self.drivers.iter().all(|driver| driver.presence() == Presence::Absent);
                self.silence.timed_out(&timed_out, nobody_online, now.instant);
                self.record(now.instant, Traced::Unanswered(timed_out.request));
            }
            self.drivers.change(index).drain_events(&mut self.events);
        }
        self.stats.update(now.instant, self.frame_time);
    }

    pub fn handle_link_up(&mut self, now: Now) {
        (self.linked, self.decoder) = (true, Decoder::default());
        self.drivers.iter_mut().for_each(|driver| driver.gain_link(now.instant));
        if matches!(self.config.port, Port::Tcp(_)) {
            self.drivers.iter_mut().for_each(|driver| driver.expect_leftovers(now.instant));
        }
        self.set_link(LinkState::Up);
    }

    pub fn handle_link_down(&mut self, reason: String, now: Now) {
        self.handle_reopening();
        if !matches!(self.stats.link, LinkState::Down(_)) {
            self.stats.link_failures += 1;
            self.drivers.iter_mut().for_each(|driver| driver.lose_link(now.instant));
            self.fail_queued(&Outcome::Unreachable);
            self.collect_events();
        }
        self.set_link(LinkState::Down(reason));
    }

    /// The link is being replaced on suspicion. Commands wait for the verdict.
    pub fn handle_reopening(&mut self) {
        self.linked = false;
        self.silence.reopen();
    }

    fn set_link(&mut self, link: LinkState) {
        if self.stats.link != link {
            self.stats.link = link.clone();
            self.events.push_back(BusEvent::Link(link));
        }
    }

    /// Sends nothing more, and cancels what waits. See [`Self::is_finished`].
    pub fn handle_stop(&mut self) {
        self.stopping = true;
    }

    pub fn is_finished(&self) -> bool {
        self.stopping
            && self.events.is_empty()
            && !self.drivers.iter().any(DisplayDriver::has_commands)
    }

    fn fail_queued(&mut self, outcome: &Outcome) {
        self.broadcasts.fail_all(outcome, &mut self.drivers);
        self.drivers.iter_mut().for_each(|driver| driver.fail_queued(outcome));
        for ticket in self.inspections.cancel_all() {
            self.events.push_back(BusEvent::Inspected(ticket, Err(outcome.clone())));
        }
    }

    fn record(&mut self, now: Instant, entry: Traced) {
        trace!("bus {}: {entry}", self.config.name);
        self.stats.record(now, entry);
    }

    fn collect_inspection(&mut self) {
        if let Some((ticket, inspected)) = self.inspections.take_finished() {
            self.events.push_back(BusEvent::Inspected(ticket, Ok(inspected)));
        }
    }

    fn collect_events(&mut self) {
        self.drivers.iter_mut().for_each(|driver| driver.drain_events(&mut self.events));
    }

    pub fn poll_event(&mut self) -> Option<BusEvent> {
        self.events.pop_front()
    }

    /// From when a link that can go half-open should be opened afresh.
    pub fn half_open_at(&self) -> Option<Instant> {
        self.silence.half_open_at()
    }

    pub fn stats(&self) -> &Stats {
        &self.stats
    }
}
