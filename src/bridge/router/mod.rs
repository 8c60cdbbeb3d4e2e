//! Turns commands into orders for the buses, and their events into state and results.
//! No I/O, no clock.

mod jobs;

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;

use prometheus_client::metrics::histogram::Histogram;
use tokio::sync::{Notify, watch};

use super::command::{Message, Parsed};
use super::job::{Job, Origin};
use super::{Board, BusName, Command, DeviceKey, Notice, Role, Site};
use crate::bus::{Event, Memory, Now, Order, Ticket};
use crate::config::{DeviceId, DisplayConfig};
use crate::sicp::{Property, Value};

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
    pending: HashMap<(DeviceKey, Property), (Ticket, Option<Value>)>,
    /// How many buses have yet to take in what was recovered.
    recovering: usize,
    pub orders: VecDeque<(BusName, Order)>,
    pub notices: VecDeque<Notice>,
}

impl Router {
    pub fn new(site: Arc<Site>) -> Self {
        Self {
            board: watch::Sender::new(Board::new(site.clone())),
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

    pub fn handle_command(&mut self, command: Command, now: Now) {
        match command {
            Command::Device(message) => self.take_message(message, now),
            Command::Recover(memories) => self.recover(memories),
        }
    }

    fn take_message(&mut self, message: Message, now: Now) {
        let Some(device) = self.site.find(&message.topic) else { return };
        match message.parse(&self.site.devices[device]) {
            Parsed::Set { values, id } => {
                let (site, watcher) = (self.site.clone(), message.watcher);
                self.set(&Origin { site, device, id, watcher, at: now.instant }, values, now);
            }
            Parsed::Read(properties) => self.read(device, &properties),
        }
    }

    fn read(&mut self, device: DeviceId, properties: &[Property]) {
        for display in self.site.members(device) {
            let DisplayConfig { bus, id, .. } = self.site.config.displays[display];
            let own = properties
                .iter()
                .filter(|&&property| self.site.devices[display].offer(property).is_some());
            let bus = self.site.bus_name(bus);
            self.orders.extend(own.map(|&property| (bus.clone(), Order::Read(id, property))));
        }
        // A group's value is derived, so what its members' readings change will follow by itself.
        if let Role::Group(_) = self.site.role(device) {
            let key = &self.site.devices[device].key;
            self.notices
                .extend(properties.iter().map(|&property| Notice::Read(key.clone(), property)));
        }
    }

    fn recover(&mut self, memories: Vec<(DeviceKey, Memory)>) {
        let site = self.site.clone();
        let mut by_bus = vec![Vec::new(); site.config.buses.len()];
        for (key, memory) in memories {
            let Some(device) = site.device(&key) else { continue };
            match site.role(device) {
                Role::Display(display) => by_bus[display.bus.0].push((display.id, memory)),
                Role::Group(_) => {
                    let known = self.board.borrow().report(device).values.get(Property::Zoom);
                    self.set_zoom(device, known.or(memory.values.get(Property::Zoom)));
                }
            }
        }
        self.recovering += by_bus.len();
        let buses = site.config.bus_ids().map(|bus| site.bus_name(bus).clone());
        self.orders.extend(buses.zip(by_bus.into_iter().map(Order::Recover)));
    }

    /// Zoom is the one value that belongs to no display.
    fn set_zoom(&mut self, wall: DeviceId, zoom: Option<Value>) {
        let mut report = self.board.borrow().report(wall).clone();
        report.values.set(Property::Zoom, zoom);
        self.board.send_modify(|board| board.update(wall, report));
    }

    pub fn handle_event(&mut self, bus: &BusName, event: Event, now: Now) {
        let key = |id| DeviceKey::Display(bus.clone(), id);
        match event {
            Event::Report { id, report } => {
                let Some(display) = self.site.device(&key(id)) else { return };
                self.board.send_modify(|board| board.update(display, report));
            }
            Event::Done { id, ticket, outcome } => self.settle(ticket, &key(id), outcome, now),
            Event::Read { id, property } => self.notices.push_back(Notice::Read(key(id), property)),
            Event::Recovered => {
                self.recovering = self.recovering.saturating_sub(1);
                self.notices.extend((self.recovering == 0).then_some(Notice::Recovered));
            }
            Event::LinkChanged => self.link_changed.notify_one(),
        }
    }
}
