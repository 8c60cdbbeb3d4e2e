//! Decides what goes on the wire next. No I/O, no clock: `handle_*` in, `poll_*` out.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::broadcasts::{Broadcast, Broadcasts};
use super::fairness::{Class, Fairness};
use super::station::{CLOCK_TOLERANCE, Rules, Station, Work};
use super::suspicion::Suspicion;
use super::wire::Wire;
use super::{Event, LinkState, Now, Order, Outcome, Presence, Stats, Traced, Write};
use crate::config::Config;
use crate::sicp::{Decoder, Frame, Kind, frame_time};

/// Commands in a row after which a poll gets a turn.
const COMMAND_STREAK: u8 = 8;

/// A pause after each command of a run to one display, as from a slider. A broker that uses
/// Nagle's algorithm holds the newest value back until we have published, so it comes just after.
const LINGER: Duration = Duration::from_millis(2);

#[derive(Debug)]
pub struct Scheduler {
    rules: Rules,
    gap: Duration,
    stations: Vec<Station>,
    broadcasts: Broadcasts,
    wire: Wire,
    decoder: Decoder,
    fairness: Fairness,
    suspicion: Suspicion,
    /// The station whose commands come first next time.
    turn: usize,
    streak: u8,
    /// Whether the exchange under way is a command to the same display as the last.
    lingers: bool,
    /// Whether there is a link to send on. It is reopened without being reported down.
    linked: bool,
    stopping: bool,
    last_tick: Now,
    stats: Stats,
    events: VecDeque<Event>,
}

/// The longest-waiting poll of each class: from when it is due, and whose it is.
type Candidates = [Option<(Class, Instant, usize, Work)>; Class::COUNT];

impl Scheduler {
    pub fn new(config: &Config, bus: usize, now: Now) -> Self {
        let settings = &config.buses[bus];
        let rules = Rules {
            timeout: settings.timeout,
            retries: settings.retries,
            warmup: settings.warmup,
            frame_time: frame_time(settings.baud),
            intervals: config.poll,
        };
        let station = |(index, display)| Station::new(index, display, rules, now.instant);
        Self {
            rules,
            gap: settings.gap,
            stations: config.displays_on(bus).map(station).collect(),
            broadcasts: Broadcasts::default(),
            wire: Wire::new(now.instant),
            decoder: Decoder::default(),
            fairness: Fairness::default(),
            suspicion: Suspicion::new(now.instant, rules.timeout),
            turn: 0,
            streak: 0,
            lingers: false,
            linked: false,
            stopping: false,
            last_tick: now,
            stats: Stats::default(),
            events: VecDeque::new(),
        }
    }

    pub fn handle_order(&mut self, order: Order, now: Now) {
        let now = now.instant;
        let recovers = matches!(order, Order::Recover(_));
        match order {
            Order::Write { display, write } => {
                self.with_display(display, |station| station.submit(write))
            }
            Order::Read { display, property } => {
                self.with_display(display, |station| station.read(property, now))
            }
            Order::WriteAll(write) => self.broadcasts.submit(write, &mut self.stations, now),
            Order::Zoom(write, request) => {
                let write = Write { not_before: now + self.rules.warmup, ..write };
                self.broadcasts.submit_zoom(Broadcast { write, request }, &mut self.stations, now);
            }
            Order::Recover(memories) => {
                for memory in memories {
                    self.with_display(memory.display, |station| station.recover(&memory, now));
                }
            }
        }
        if matches!(self.stats.link, LinkState::Down(_)) {
            self.fail_queued(&Outcome::Unreachable);
        }
        self.collect_events();
        self.events.extend(recovers.then_some(Event::Recovered));
    }

    fn with_display(&mut self, display: usize, act: impl FnOnce(&mut Station)) {
        self.stations.iter_mut().find(|station| station.display == display).map(act);
    }

    pub fn handle_bytes(&mut self, bytes: &[u8], now: Now) {
        self.suspicion.hear(now.instant);
        self.wire.stir(now.instant, self.rules.frame_time);
        for &byte in bytes {
            if let Some(frame) = self.decoder.push(byte) {
                // Garbage before a frame casts doubt on it, so the stations hear of that first.
                self.note_garbage(now.instant);
                self.handle_frame(frame, now);
            }
        }
        self.note_garbage(now.instant);
    }

    fn note_garbage(&mut self, now: Instant) {
        if let garbage @ 1.. = self.decoder.take_discarded() {
            self.stats.noise += garbage;
            self.stations.iter_mut().for_each(|station| station.hear_garbage(now));
        }
    }

    fn handle_frame(&mut self, frame: Frame, now: Now) {
        self.stats.record(now.instant, Traced::Received(frame));
        let Some(index) = self.stations.iter().position(|s| Some(s.id) == frame.sender()) else {
            return;
        };
        if self.stations[index].hear(frame, now) {
            self.stats.refusals += u64::from(frame.kind == Kind::Refusal);
            let pause = if self.lingers { self.gap.max(LINGER) } else { self.gap };
            self.wire.release(index, now.instant + pause);
        }
        self.stations[index].drain_events(&mut self.events);
    }

    /// Call this at [`Self::poll_timeout`], and at least once a second.
    pub fn handle_timeout(&mut self, now: Now) {
        let before = std::mem::replace(&mut self.last_tick, now);
        let expected = before.local.saturating_add(now.instant - before.instant);
        let clock_jumped = now.local.duration_since(expected).unsigned_abs() > CLOCK_TOLERANCE;
        let now = now.instant;
        for index in 0..self.stations.len() {
            if clock_jumped {
                self.stations[index].check_clock(now);
            }
            if let Some(lapse) = self.stations[index].handle_deadline(now) {
                let nobody_online = self.stations.iter().all(|s| s.presence() == Presence::Absent);
                self.suspicion.lapse(&lapse, nobody_online, now);
                self.stats.record(now, Traced::Unanswered(lapse.request));
            }
        }
        self.stats.update(now, self.rules.frame_time);
        self.collect_events();
    }

    pub fn handle_link_up(&mut self, now: Now) {
        (self.linked, self.decoder) = (true, Decoder::default());
        self.stations.iter_mut().for_each(|station| station.gain_link(now.instant));
        self.set_link(LinkState::Up);
    }

    pub fn handle_link_down(&mut self, reason: String) {
        self.handle_reopening();
        if !matches!(self.stats.link, LinkState::Down(_)) {
            self.stats.link_failures += 1;
            self.stations.iter_mut().for_each(Station::lose_link);
            self.fail_queued(&Outcome::Unreachable);
            self.collect_events();
        }
        self.set_link(LinkState::Down(reason));
    }

    /// The link is being replaced on suspicion. Commands wait for the verdict.
    pub fn handle_reopening(&mut self) {
        self.linked = false;
        self.suspicion.reopen();
    }

    fn set_link(&mut self, link: LinkState) {
        if self.stats.link != link {
            self.stats.link = link;
            self.events.push_back(Event::LinkChanged);
        }
    }

    /// Sends nothing more, and cancels what waits. See [`Self::is_finished`].
    pub fn handle_stop(&mut self) {
        self.stopping = true;
    }

    pub fn is_finished(&self) -> bool {
        self.stopping && self.events.is_empty() && !self.stations.iter().any(Station::has_commands)
    }

    fn fail_queued(&mut self, outcome: &Outcome) {
        self.broadcasts.fail_all(outcome, &mut self.stations);
        self.stations.iter_mut().for_each(|station| station.fail_queued(outcome));
    }

    fn collect_events(&mut self) {
        self.stations.iter_mut().for_each(|station| station.drain_events(&mut self.events));
    }

    /// The frame to send now, if any.
    pub fn poll_transmit(&mut self, now: Now) -> Option<Frame> {
        if self.stopping {
            self.fail_queued(&Outcome::ShuttingDown);
            self.collect_events();
        }
        if self.stopping || !self.linked || now.instant < self.wire.open_to_commands_at() {
            return None;
        }
        if self.broadcasts.unpark(&mut self.stations, now.instant) {
            self.collect_events();
        }
        let frame = if self.streak < COMMAND_STREAK {
            self.send_command(now).or_else(|| self.send_poll(now))
        } else {
            self.send_poll(now).or_else(|| self.send_command(now))
        };
        frame.inspect(|&frame| self.stats.record(now.instant, Traced::Sent(frame)))
    }

    fn send_command(&mut self, now: Now) -> Option<Frame> {
        let count = self.stations.len();
        let frame = self.send_broadcast(now.instant).or_else(|| {
            (self.turn..self.turn + count).map(|turn| turn % count).find_map(|index| {
                let (_, work) =
                    self.stations[index].next_command().filter(|&(at, _)| at <= now.instant)?;
                let frame = self.begin(index, work, now)?;
                self.lingers = std::mem::replace(&mut self.turn, index + 1) == index + 1;
                Some(frame)
            })
        })?;
        self.streak = self.streak.saturating_add(1);
        Some(frame)
    }

    fn send_broadcast(&mut self, now: Instant) -> Option<Frame> {
        let Broadcast { write, request } = self.broadcasts.pop()?;
        self.stations.iter_mut().for_each(|station| station.learn_broadcast(write, now));
        self.collect_events();
        self.suspicion.broadcast(now);
        // No reply says when the displays are done, so allow them the time that one would take.
        self.wire.rest(now + 4 * self.rules.frame_time + self.gap);
        Some(request.frame)
    }

    fn send_poll(&mut self, now: Now) -> Option<Frame> {
        if now.instant < self.wire.open_to_polls_at() {
            return None;
        }
        let candidates = self.candidates();
        let due = candidates.iter().flatten().filter(|candidate| candidate.1 <= now.instant);
        let class = self.fairness.pick(due.map(|candidate| candidate.0))?;
        let (_, _, index, work) = candidates[class as usize]?;
        self.begin(index, work, now).inspect(|_| (self.streak, self.lingers) = (0, false))
    }

    fn candidates(&self) -> Candidates {
        let mut candidates = Candidates::default();
        for (index, station) in self.stations.iter().enumerate() {
            station.offer_polls(|class, due, work| {
                let best = &mut candidates[class as usize];
                if best.is_none_or(|best| due < best.1) {
                    *best = Some((class, due, index, work));
                }
            });
        }
        candidates
    }

    fn begin(&mut self, index: usize, work: Work, now: Now) -> Option<Frame> {
        let patient = if matches!(work, Work::Poll(_)) && self.stations[index].is_silent() {
            let silent = (0..self.stations.len()).filter(|&other| self.stations[other].is_silent());
            self.suspicion.grants_long_probe(index, silent, self.rules.timeout, now.instant)
        } else {
            !self.suspicion.chain_is_mute()
        };
        let station = &mut self.stations[index];
        let grip = station.grip(work, patient, now.instant);
        let frame = station.begin(work, grip, now);
        station.drain_events(&mut self.events);
        let frame = frame?;
        let (overdue_at, deadline) =
            (now.instant + station.usual_wait(), now.instant + self.rules.timeout);
        self.wire.hold(index, grip, overdue_at + self.gap, deadline + self.gap);
        Some(frame)
    }

    /// When to call [`Self::handle_timeout`] and [`Self::poll_transmit`] if nothing else happens.
    pub fn poll_timeout(&self, now: Instant) -> Option<Instant> {
        let deadlines = self.stations.iter().filter_map(Station::next_deadline);
        let (commands_at, polls_at) =
            (self.wire.open_to_commands_at(), self.wire.open_to_polls_at());
        let send_at = if self.stopping || !self.linked {
            None
        } else if now < commands_at || self.broadcasts.is_waiting() {
            Some(commands_at)
        } else {
            let commands = self.stations.iter().filter_map(Station::next_command).map(|(at, _)| at);
            let polls =
                self.candidates().into_iter().flatten().map(|candidate| candidate.1.max(polls_at));
            commands.chain(polls).min()
        };
        deadlines.chain(send_at).min()
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    /// From when a link that can go half-open should be opened afresh.
    pub fn half_open_at(&self) -> Option<Instant> {
        self.suspicion.half_open_at()
    }

    pub fn stats(&self) -> &Stats {
        &self.stats
    }
}
