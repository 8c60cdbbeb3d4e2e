//! The running buses. They have a thread to themselves, so that no broker or browser can delay a frame.

use std::collections::BTreeMap;
use std::io;

use tokio::runtime;
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{mpsc, oneshot, watch};

use super::{BusName, Site};
use crate::bus::{self, ChainConfig, Event, Order, Outcome, Stats};

/// Room for every property of a full chain, set at once.
const ORDERS_PER_BUS: usize = 8192;

pub struct Buses {
    runtime: runtime::Handle,
    /// A bus stops when its sender is dropped.
    orders: BTreeMap<BusName, mpsc::Sender<Order>>,
    /// None once they have been told to stop, so that the events end with the last of them.
    events: Option<mpsc::Sender<(BusName, Event)>>,
    pub stats: watch::Sender<BTreeMap<BusName, watch::Receiver<Stats>>>,
    /// The thread ends when this is dropped.
    _thread: oneshot::Sender<()>,
}

impl Buses {
    pub fn start(site: &Site) -> io::Result<(Self, mpsc::Receiver<(BusName, Event)>)> {
        let (events, event_inbox) = mpsc::channel(1024);
        let (thread, dropped) = oneshot::channel();
        let runtime = runtime::Builder::new_current_thread().enable_all().build()?;
        let mut buses = Self {
            runtime: runtime.handle().clone(),
            orders: BTreeMap::new(),
            events: Some(events),
            stats: watch::Sender::default(),
            _thread: thread,
        };
        std::thread::Builder::new()
            .name("buses".into())
            .spawn(move || runtime.block_on(dropped))?;
        for bus in site.config.bus_ids() {
            buses.add(site.bus_name(bus), ChainConfig::of(&site.config, bus));
        }
        Ok((buses, event_inbox))
    }

    fn add(&mut self, name: &BusName, config: ChainConfig) {
        let Some(sender) = self.events.clone() else { return };
        let (orders, order_inbox) = mpsc::channel(ORDERS_PER_BUS);
        let (stats, stats_reader) = watch::channel(Stats::default());
        let events = bus::Events { bus: name.clone(), sender };
        self.runtime.spawn(bus::run(config, order_inbox, events, stats));
        self.orders.insert(name.clone(), orders);
        self.stats.send_modify(|all| drop(all.insert(name.clone(), stats_reader)));
    }

    /// Never waits. An order that cannot be given comes back with its outcome.
    pub fn send(&self, bus: &str, order: Order) -> Result<(), (Order, Outcome)> {
        let Some(orders) = self.orders.get(bus) else { return Err((order, Outcome::ShuttingDown)) };
        orders.try_send(order).map_err(|error| match error {
            TrySendError::Full(order) => (order, Outcome::Busy),
            TrySendError::Closed(order) => (order, Outcome::ShuttingDown),
        })
    }

    pub fn are_running(&self) -> bool {
        self.events.is_some()
    }

    pub fn stop(&mut self) {
        self.events = None;
        self.orders.clear();
    }
}
