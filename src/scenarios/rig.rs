//! Everything between a payload and the displays, with a clock that jumps from event to event.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use jiff::civil::{DateTime, datetime};
use serde_json::{Value as Json, json};

use crate::api::{Command, CommandResult, Request, Verb};
use crate::bus::{ChainConfig, DisplayMemory, Scheduler, Snapshot};
use crate::config::{BusId, Config, DeviceId, Environment};
use crate::host::{Host, Now, Trust};
use crate::router::{Input, Notice, Router, TICK};
use crate::schedule::{self, Retained};
use crate::sicp::{Frame, Kind, Property, Series, Value};
use crate::simulator::{Chain, Character, Control, Display, Exchange, Model};
use crate::site::{
    DeviceKey, DeviceMemory, Event, EventKind, Problem, Site, SiteMemory, SiteState,
};

pub const FLAT_OUT: &str = "poll.status = '1ms'";
pub const QUIET: &str = "poll = { status = '1h', sensors = '1h', settings = '1h' }";

/// 2026-06-01T09:00:00Z
const START: Timestamp = Timestamp::constant(1_780_304_400, 0);

pub fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

/// A config with one bus, whose displays are named d1, d2 and so on.
pub fn chain(tables: &str, bus_keys: &str, series: &[&str]) -> String {
    let display =
        |(id, series)| format!("[[display]]\nname = 'd{id}'\nid = {id}\nseries = '{series}'\n");
    let displays: String = (1..).zip(series).map(display).collect();
    format!("{tables}\n[[bus]]\nname = 'main'\nport = 'x'\n{bus_keys}\n{displays}")
}

/// A group named g of the first displays of a [`chain`].
pub fn group_of(count: usize, keys: &str) -> String {
    let members: Vec<_> = (1..=count).map(|id| format!("d{id}")).collect();
    format!("[[group]]\nname = 'g'\ndisplays = {members:?}\n{keys}\n")
}

fn site(config: &str) -> Arc<Site> {
    Arc::new(Site::new(Config::parse(config, Path::new("test"), &Environment::default()).unwrap()))
}

pub struct Bus {
    pub scheduler: Scheduler,
    pub chain: Chain,
    pub plugged: bool,
}

pub struct Rig {
    pub site: Arc<Site>,
    router: Router,
    pub buses: Vec<Bus>,
    pub began: Instant,
    next_tick: Instant,
    pub now: Instant,
    pub utc: Timestamp,
    pub local: DateTime,
    pub trust: Trust,
    /// What the broker holds of each device.
    retained: BTreeMap<DeviceKey, DeviceMemory>,
    /// What it holds of the schedule: whether that is enabled, and its memory.
    pub retained_schedule: (Option<bool>, Option<Arc<schedule::Memory>>),
    /// The longest step of the clock.
    pub stride: Duration,
    /// Whether the bridge has its broker, and has read what that holds.
    publishes: bool,
    /// Whether each device has ever been published as offline.
    pub went_offline: Vec<bool>,
    /// What has happened since the last `forget`.
    pub wire: Vec<Exchange>,
    pub results: Vec<(Instant, CommandResult)>,
    pub reads: Vec<Property>,
    pub events: Vec<Event>,
    pub answers: Vec<Json>,
    pub snapshots: Vec<(DeviceId, Snapshot)>,
}

impl Rig {
    pub fn new(config: &str) -> Self {
        Self::with(config, &Character::default())
    }

    pub fn with(config: &str, character: &Character) -> Self {
        let site = site(config);
        let now = Now {
            instant: Instant::now(),
            utc: START,
            local: datetime(2026, 6, 1, 9, 0, 0, 0),
            trust: Trust::Good,
        };
        let bus = |index| {
            let displays = site.config.displays_on(index);
            let displays = displays.map(|(_, d)| {
                Display::new(d.id, model_for(&d.series), character.clone(), now.instant)
            });
            let mut scheduler = Scheduler::new(&ChainConfig::of(&site.config, index), now);
            scheduler.handle_link_up(now);
            Bus { scheduler, chain: Chain::new(displays.collect(), 9600, 7), plugged: true }
        };
        Self {
            buses: site.config.bus_ids().map(bus).collect(),
            router: Router::new(site.clone()),
            retained: BTreeMap::new(),
            retained_schedule: (None, None),
            stride: TICK,
            publishes: true,
            went_offline: vec![false; site.devices.len()],
            site,
            began: now.instant,
            next_tick: now.instant,
            now: now.instant,
            utc: now.utc,
            local: now.local,
            trust: now.trust,
            wire: Vec::new(),
            results: Vec::new(),
            reads: Vec::new(),
            events: Vec::new(),
            answers: Vec::new(),
            snapshots: Vec::new(),
        }
    }

    /// Runs until everything has been read once, and forgets that it happened.
    pub fn after_first_reads(mut self) -> Self {
        self.run(5.0 + 1.5 * self.site.config.displays.len() as f64);
        self.forget();
        self
    }

    pub fn forget(&mut self) {
        (self.wire, self.results, self.reads, self.snapshots) = Default::default();
        (self.events, self.answers) = Default::default();
    }

    /// Starts the bridge again on the same displays, with what it had published.
    pub fn restart(&mut self) {
        self.stop();
        self.start_again(0.0);
        self.forget();
        self.recover();
    }

    /// As SIGTERM does.
    pub fn stop(&mut self) {
        self.router.handle_stop(self.clock());
        self.buses.iter_mut().for_each(|bus| bus.scheduler.handle_stop());
        self.step();
        self.run_until(2.0, |rig| rig.buses.iter().all(|bus| bus.scheduler.is_finished()));
    }

    /// Stops without a word to the broker.
    pub fn crash(&mut self) {
        self.publishes = false;
        self.stop();
    }

    pub fn host(&mut self) -> &mut Host {
        &mut self.router.host
    }

    /// Starts a stopped bridge after a while. It has no broker until `recover`.
    pub fn start_again(&mut self, downtime: f64) {
        self.publishes = false;
        self.run(downtime);
        let host = self.host().clone();
        self.router = Router::new(self.site.clone());
        self.router.host = host;
        for index in 0..self.buses.len() {
            self.buses[index].scheduler =
                Scheduler::new(&ChainConfig::of(&self.site.config, BusId(index)), self.clock());
            self.plug(index, true);
        }
    }

    pub fn recover(&mut self) {
        let (enabled, memory) = self.retained_schedule.clone();
        let memory =
            memory.and_then(|memory| schedule::Memory::parse(crate::json(&memory).as_bytes()));
        let (devices, schedule) = (self.retained.clone(), Some(Retained { enabled, memory }));
        let memory = SiteMemory { devices, schedule, events: Vec::new() };
        self.command(Input::Recover(memory, tokio::sync::oneshot::channel().0));
        self.publishes = true;
        self.retain();
    }

    fn clock(&self) -> Now {
        Now { instant: self.now, utc: self.utc, local: self.local, trust: self.trust }
    }

    pub fn plug(&mut self, bus: usize, plugged: bool) {
        let (now, bus) = (self.clock(), &mut self.buses[bus]);
        bus.plugged = plugged;
        if plugged {
            bus.scheduler.handle_link_up(now)
        } else {
            bus.scheduler.handle_link_down("unplugged".into(), now)
        }
    }

    pub fn control(&mut self, line: &str) {
        line.parse::<Control>().unwrap().apply(&mut self.buses[0].chain, self.now);
    }

    pub fn display(&mut self, id: usize) -> &mut Display {
        &mut self.buses[0].chain.displays[id - 1]
    }

    /// A frame that reaches the bridge out of nowhere.
    pub fn inject(&mut self, frame: &str) {
        self.inject_bytes(&frame.parse::<Frame>().unwrap().to_bytes());
    }

    pub fn inject_bytes(&mut self, bytes: &[u8]) {
        let now = self.clock();
        self.buses[0].scheduler.handle_bytes(bytes, now);
    }

    /// Publishes to a topic below the base.
    pub fn publish(&mut self, topic: &str, payload: impl AsRef<[u8]>) {
        let levels: Vec<_> = topic.split('/').collect();
        let message = Command::new(levels[0], Verb::of(&levels[1..]).unwrap(), payload.as_ref());
        self.command(Input::Command(message));
    }

    fn command(&mut self, command: Input) {
        self.router.handle_input(command, self.clock());
        self.route();
    }

    pub fn request(&mut self, action: &str, payload: &str) {
        let (request, responder) = Request::parse(action, payload.as_bytes());
        self.command(Input::Request(request, responder));
    }

    /// Reloads with this config, which has the same buses. The simulated displays stay.
    pub fn reload(&mut self, config: &str) {
        self.request("reload", "");
        let responder = self.router.reloads.pop_front().unwrap();
        self.site = site(config);
        self.went_offline.resize(self.site.devices.len(), false);
        self.command(Input::Reload(responder, Ok(self.site.clone())));
    }

    pub fn problems(&self, name: &str) -> Vec<Problem> {
        self.router.state.borrow().problems(self.site.find(name).unwrap()).to_vec()
    }

    /// The kinds in `NAME/problems`.
    pub fn kinds(&self, name: &str) -> Vec<&'static str> {
        self.problems(name).iter().map(|problem| problem.kind.name()).collect()
    }

    pub fn state(&self) -> tokio::sync::watch::Ref<'_, SiteState> {
        self.router.state.borrow()
    }

    /// Sets a value, and runs until it has a result.
    pub fn set(&mut self, topic: &str, payload: &str) -> CommandResult {
        let before = self.results.len();
        self.publish(&format!("{topic}/set"), payload);
        self.run_until(120.0, |rig| rig.results.len() > before);
        self.results[before].1.clone()
    }

    /// Runs until the condition holds, and returns how many seconds that took.
    #[track_caller]
    pub fn run_until(&mut self, limit: f64, condition: impl Fn(&Self) -> bool) -> f64 {
        let start = self.now;
        self.advance(start + seconds(limit), &condition);
        assert!(
            condition(self),
            "not within {limit} s; the wire ends {:?}",
            self.wire.iter().rev().take(8).collect::<Vec<_>>()
        );
        (self.now - start).as_secs_f64()
    }

    pub fn run(&mut self, duration: f64) {
        self.advance(self.now + seconds(duration), &|_| false);
    }

    fn advance(&mut self, end: Instant, condition: &dyn Fn(&Self) -> bool) {
        let mut standstill = 0;
        loop {
            self.step();
            if self.now >= end || condition(self) {
                return;
            }
            let wakes = self
                .buses
                .iter()
                .flat_map(|bus| [bus.scheduler.poll_timeout(self.now), burst_end(&bus.chain)]);
            let next = wakes
                .flatten()
                .fold(end.min(self.now + self.step_limit()), Instant::min)
                .max(self.now);
            standstill = if next == self.now { standstill + 1 } else { 0 };
            assert!(standstill < 200, "the scheduler is in a busy loop");
            self.utc += next - self.now;
            (self.local, self.now) = (self.local + (next - self.now), next);
        }
    }

    /// A long stride ends at the entry that the bridge has announced.
    fn step_limit(&self) -> Duration {
        let next = self.state().schedule().and_then(|status| Some(status.next.as_ref()?.time));
        let wait = next.and_then(|next| Duration::try_from(next.duration_since(self.utc)).ok());
        wait.map_or(self.stride, |wait| wait.clamp(TICK, self.stride))
    }

    fn step(&mut self) {
        let now = self.clock();
        for bus in &mut self.buses {
            let bytes = bus.chain.take_arrived(now.instant);
            if bus.plugged && !bytes.is_empty() {
                bus.scheduler.handle_bytes(&bytes, now);
            } else {
                bus.scheduler.handle_timeout(now);
            }
            if let Some(frame) = bus.scheduler.poll_transmit(now) {
                self.wire.extend(bus.chain.receive(&frame.to_bytes(), now.instant));
            }
        }
        self.route();
    }

    fn route(&mut self) {
        let (now, revision) = (self.clock(), self.router.state.borrow().revision());
        if now.instant >= self.next_tick {
            self.next_tick = now.instant + TICK;
            self.router.handle_tick(now);
        }
        while let Some((bus, order)) = self.router.orders.pop_front() {
            self.buses[self.site.bus(&bus).unwrap().0].scheduler.handle_order(order, now);
        }
        for (index, bus) in self.buses.iter_mut().enumerate() {
            while let Some(event) = bus.scheduler.poll_event() {
                self.router.handle_events([(self.site.bus_name(BusId(index)).clone(), event)], now);
            }
        }
        let state = self.router.state.borrow();
        if state.revision() > revision {
            self.snapshots.extend(
                state
                    .changed_since(revision)
                    .map(|device| (device, state.snapshot(device).clone())),
            );
        }
        let changed = state.revision() > revision;
        if let Some(status) = state.schedule().filter(|_| self.publishes) {
            let memory = state.schedule_memory().cloned().or(self.retained_schedule.1.take());
            self.retained_schedule = (Some(status.enabled), memory);
        }
        drop(state);
        if changed {
            self.retain();
        }
        for notice in self.router.notices.drain(..) {
            match notice {
                Notice::Result { result, .. } => self.results.push((now.instant, result)),
                Notice::Read(_, property) => self.reads.push(property),
                Notice::Event(event) => self.events.push(event),
                Notice::Response(response) | Notice::Reloaded(Some(response)) => {
                    self.answers.push(json!(response.answer))
                }
                Notice::Reloaded(None) => {}
            }
        }
    }

    /// Does what the MQTT publisher does.
    fn retain(&mut self) {
        for device in self.site.device_ids().filter(|_| self.publishes) {
            let Snapshot { presence, values, unmuted_volume, standby, .. } =
                self.router.state.borrow().snapshot(device).clone();
            if let Some(was_online) = presence.is_online() {
                self.went_offline[device.0] |= !was_online;
                let display =
                    DisplayMemory { values, unmuted_volume, was_absent: !was_online, standby };
                let problems = self.router.state.borrow().problems(device).to_vec();
                let key = self.site.devices[device].key.clone();
                let last_known = self.router.state.borrow().last_known(device).clone();
                self.retained.insert(key, DeviceMemory { display, problems, last_known });
            }
        }
    }

    /// What a simulated display really holds.
    pub fn truth(&mut self, id: usize, property: Property) -> Option<Value> {
        let (now, display) = (self.now, self.display(id));
        let feature = display.model.series().feature(property)?;
        let index = feature.read_request(display.id).map_or(b'0', |read| read.frame.body[3]);
        feature.decode(display.recall((feature.write?, index), now))
    }

    /// Every exchange, for the message of a failed test.
    pub fn transcript(&self) -> String {
        let line = |Exchange { at, request, reply, .. }: &Exchange| {
            let reply = reply.map_or("-".into(), |reply| reply.to_string());
            format!("{:8.3} {request} {reply}\n", (*at - self.began).as_secs_f64())
        };
        self.wire.iter().map(line).collect()
    }

    pub fn snapshot(&self, name: &str) -> Snapshot {
        self.router.state.borrow().snapshot(self.site.find(name).unwrap()).clone()
    }

    /// The payload of `NAME/PROPERTY` or `NAME/availability`.
    pub fn get(&self, topic: &str) -> String {
        let (name, leaf) = topic.split_once('/').unwrap();
        self.payload(name, leaf, &self.snapshot(name))
    }

    /// The payloads that the topic has had in reports since the last `forget`, without repeats.
    pub fn history(&self, topic: &str) -> Vec<String> {
        let (name, leaf) = topic.split_once('/').unwrap();
        let snapshots =
            self.snapshots.iter().filter(|(device, _)| Some(*device) == self.site.find(name));
        let mut history: Vec<_> =
            snapshots.map(|(_, snapshot)| self.payload(name, leaf, snapshot)).collect();
        history.retain(|payload| !payload.is_empty());
        history.dedup();
        history
    }

    fn payload(&self, name: &str, leaf: &str, snapshot: &Snapshot) -> String {
        if leaf == "availability" {
            return snapshot
                .presence
                .is_online()
                .map_or("", |online| if online { "online" } else { "offline" })
                .into();
        }
        let capability =
            self.site.devices[self.site.find(name).unwrap()].capability_named(leaf).unwrap();
        snapshot
            .values
            .get(capability.property)
            .map_or("None".into(), |value| capability.domain.text(value))
    }

    pub fn writes(&self) -> Vec<String> {
        let requests = self.wire.iter().map(|exchange| exchange.request);
        requests
            .filter(|request| request.kind == Kind::Write)
            .map(|request| request.to_string())
            .collect()
    }

    /// When the requests that contain this text were sent.
    pub fn times(&self, text: &str) -> Vec<Instant> {
        self.wire.iter().filter(|e| e.request.to_string().contains(text)).map(|e| e.at).collect()
    }

    /// The messages of the `preset` events, less their first word.
    pub fn preset_events(&self) -> Vec<&str> {
        self.events.iter().filter_map(|event| event.message.strip_prefix("Preset ")).collect()
    }

    /// The messages of the events of one kind.
    pub fn messages(&self, kind: EventKind) -> Vec<&str> {
        self.events
            .iter()
            .filter(|event| event.event == kind)
            .map(|event| &*event.message)
            .collect()
    }

    pub fn statuses(&self) -> Vec<&'static str> {
        self.results.iter().map(|(_, result)| result.status.into()).collect()
    }
}

/// Bytes that follow each other closely arrive together, as they do over USB.
fn burst_end(chain: &Chain) -> Option<Instant> {
    chain
        .arrivals()
        .take(13)
        .reduce(|end, next| if next - end < seconds(0.002) { next } else { end })
}

/// The model of that name, or else the one that the series extends.
fn model_for(series: &Series) -> Model {
    series.name.parse().or_else(|_| series.built_in.unwrap_or("fictional").parse()).unwrap()
}
