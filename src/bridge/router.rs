//! Turns commands into orders for the buses, and their events into state and results.
//! No I/O, no clock.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use prometheus_client::metrics::histogram::Histogram;
use tokio::sync::{Notify, watch};

use super::command::{self, Asked, Set};
use super::job::{Job, Origin};
use super::{Board, Command, Notice, Receipt, Role, Site, plan};
use crate::bus::{Event, Memory, Order, Outcome, Ticket, Write};
use crate::config::DisplayConfig;
use crate::sicp::{Invalid, Property, Value, Wish};

/// The upper bounds of the latency histogram's buckets, in seconds.
const LATENCY_BUCKETS: [f64; 10] = [0.03, 0.045, 0.06, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0, 30.0];

pub struct Router {
    site: Arc<Site>,
    pub board: watch::Sender<Board>,
    /// From a command's arrival to its success.
    pub latency: Histogram,
    /// Not a notice, or a flapping link would fill their queue while the broker is away.
    pub link_changed: Arc<Notify>,
    jobs: BTreeMap<Ticket, Job>,
    last_ticket: Ticket,
    /// The newest value on its way to each property of each device, which `TOGGLE` flips.
    pending: HashMap<(usize, Property), (Ticket, Option<Value>)>,
    /// How many buses have yet to take in what was recovered.
    recovering: usize,
    /// Each with the index of its bus.
    pub orders: VecDeque<(usize, Order)>,
    pub notices: VecDeque<Notice>,
}

impl Router {
    pub fn new(site: Arc<Site>) -> Self {
        Self {
            board: watch::Sender::new(Board::new(&site)),
            site,
            latency: Histogram::new(LATENCY_BUCKETS),
            link_changed: Arc::default(),
            jobs: BTreeMap::new(),
            last_ticket: Ticket(0),
            pending: HashMap::new(),
            recovering: 0,
            orders: VecDeque::new(),
            notices: VecDeque::new(),
        }
    }

    pub fn handle_command(&mut self, command: Command, now: Instant) {
        match command {
            Command::Set(Set { device, values, id, watcher }) => {
                let origin = Origin { device, id, watcher, at: now };
                let mut values: Vec<_> =
                    values.into_iter().map(|asked| self.untoggle(device, asked)).collect();
                command::sort(&mut values);
                for asked in values {
                    match asked {
                        Ok((property, Wish::Value(value))) => {
                            self.start(&origin, property, Some(value))
                        }
                        Ok((property, _)) => self.start(&origin, property, None),
                        Err(receipt) => self.notices.push_back(origin.deliver(*receipt)),
                    }
                }
            }
            Command::Read { device, properties } => self.read(device, &properties),
            Command::Recover(memories) => self.recover(memories),
        }
    }

    fn untoggle(&self, device: usize, asked: Asked) -> Asked {
        let Ok((property, Wish::Toggle)) = asked else { return asked };
        let pending = self.pending.get(&(device, property)).and_then(|&(_, value)| value);
        match pending.or_else(|| self.board.borrow().report(device).values.get(property)) {
            Some(Value::Switch(on)) => Ok((property, Wish::Value(Value::Switch(!on)))),
            _ => {
                let why = Invalid(format!("{property} is not known, so send ON or OFF"));
                Err(Receipt::invalid(Some(property.name()), "TOGGLE".into(), why).into())
            }
        }
    }

    fn start(&mut self, origin: &Origin, property: Property, value: Option<Value>) {
        self.last_ticket.0 += 1;
        let ticket = self.last_ticket;
        let write = Write { ticket: Some(ticket), property, value, not_before: origin.at };
        let is_on = |display| {
            let pending = self.pending.get(&(display, Property::Power));
            self.board.borrow().report(display).surely_on
                && pending.is_none_or(|&(_, value)| value == Some(Value::ON))
        };
        let orders = match plan::orders(&self.site, is_on, origin.device, write) {
            Ok(orders) => orders,
            Err(why) => {
                let receipt = Receipt::invalid(Some(property.name()), serde_json::Value::Null, why);
                return self.notices.push_back(origin.deliver(receipt));
            }
        };
        let awaited =
            orders.iter().map(|(bus, order)| plan::recipients(&self.site, *bus, order).len()).sum();
        for device in self.site.members(origin.device).into_iter().chain([origin.device]) {
            self.pending.insert((device, property), (ticket, value));
        }
        self.jobs.insert(ticket, Job::new(origin.clone(), property, value, awaited));
        self.orders.extend(orders);
    }

    fn read(&mut self, device: usize, properties: &[Property]) {
        for display in self.site.members(device) {
            let DisplayConfig { bus, id, .. } = self.site.config.displays[display];
            let own = properties
                .iter()
                .filter(|&&property| self.site.devices[display].offer(property).is_some());
            self.orders.extend(own.map(|&property| (bus, Order::Read(id, property))));
        }
        // A group's value is derived, so what its members' readings change will follow by itself.
        if let Role::Group(_) = self.site.role(device) {
            self.notices
                .extend(properties.iter().map(|&property| Notice::Read { device, property }));
        }
    }

    fn recover(&mut self, memories: Vec<(usize, Memory)>) {
        let mut by_bus = vec![Vec::new(); self.site.config.buses.len()];
        for (device, memory) in memories {
            match self.site.role(device) {
                Role::Display(display) => by_bus[display.bus].push((display.id, memory)),
                Role::Group(_) => {
                    let known = self.board.borrow().report(device).values.get(Property::Zoom);
                    self.set_zoom(device, known.or(memory.values.get(Property::Zoom)));
                }
            }
        }
        self.recovering += by_bus.len();
        self.orders.extend(by_bus.into_iter().map(Order::Recover).enumerate());
    }

    /// Zoom is the one value that belongs to no display.
    fn set_zoom(&mut self, wall: usize, zoom: Option<Value>) {
        let mut report = self.board.borrow().report(wall).clone();
        report.values.set(Property::Zoom, zoom);
        self.board.send_modify(|board| board.update(&self.site, wall, report));
    }

    pub fn handle_event(&mut self, bus: usize, event: Event, now: Instant) {
        match event {
            Event::Report { id, report } => {
                let Some(display) = self.site.display_at(bus, id) else { return };
                self.board.send_modify(|board| board.update(&self.site, display, report));
            }
            Event::Done { id, ticket, outcome } => {
                let Some(display) = self.site.display_at(bus, id) else { return };
                self.settle(ticket, display, outcome, now);
            }
            Event::Read { id, property } => {
                let device = self.site.display_at(bus, id);
                self.notices.extend(device.map(|device| Notice::Read { device, property }));
            }
            Event::Recovered => {
                self.recovering = self.recovering.saturating_sub(1);
                self.notices.extend((self.recovering == 0).then_some(Notice::Recovered));
            }
            Event::LinkChanged => self.link_changed.notify_one(),
        }
    }

    /// Ends an order that its bus could not be given.
    pub fn handle_undelivered(
        &mut self,
        bus: usize,
        order: &Order,
        outcome: &Outcome,
        now: Instant,
    ) {
        let ticket = match order {
            Order::Write(_, write) | Order::WriteAll(write) | Order::Zoom(write, _) => write.ticket,
            Order::Read(..) => None,
            Order::Recover(_) => return self.handle_event(bus, Event::Recovered, now),
        };
        let Some(ticket) = ticket else { return };
        for display in plan::recipients(&self.site, bus, order) {
            self.settle(ticket, display, outcome.clone(), now);
        }
    }

    fn settle(&mut self, ticket: Ticket, display: usize, outcome: Outcome, now: Instant) {
        let Some(job) = self.jobs.get_mut(&ticket) else { return };
        let (device, property) = (job.origin.device, job.property);
        let finished = job.record(display, outcome);
        if device != display {
            self.retire(display, property, ticket);
        }
        let Some(mut job) = finished.then(|| self.jobs.remove(&ticket)).flatten() else { return };
        let is_newest = self.retire(device, property, ticket);
        if job.succeeded() {
            self.latency.observe((now - job.origin.at).as_secs_f64());
            if property == Property::Zoom {
                self.set_zoom(device, job.value);
            }
            job.value =
                job.value.or_else(|| self.board.borrow().report(display).values.get(property));
        }
        self.notices.push_back(job.origin.deliver(job.receipt(&self.site, is_newest)));
    }

    /// Takes the ticket's value off the pending ones, and returns whether it was still the newest.
    fn retire(&mut self, device: usize, property: Property, ticket: Ticket) -> bool {
        let is_newest =
            self.pending.get(&(device, property)).is_some_and(|&(newest, _)| newest == ticket);
        is_newest && self.pending.remove(&(device, property)).is_some()
    }
}
