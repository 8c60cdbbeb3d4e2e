//! The running buses. They have a thread to themselves, so that no broker or browser can delay a frame.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use tokio::runtime;
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{mpsc, oneshot, watch};

use crate::bus::{self, BusEvent, ChainConfig, Order, Outcome, Stats};
use crate::site::{BusName, Site};

/// Room for every property of a full chain, set at once.
const ORDERS_PER_BUS: usize = 8192;
const KEPT_FOR_RELOADS: usize = 64;

pub struct Buses {
    runtime: runtime::Handle,
    /// A bus stops when its sender is dropped.
    orders: BTreeMap<BusName, mpsc::Sender<Order>>,
    /// None once they have been told to stop, so that the events end with the last of them.
    events: Option<mpsc::Sender<(BusName, BusEvent)>>,
    pub stats: watch::Sender<BTreeMap<BusName, watch::Receiver<Stats>>>,
    /// The thread ends when this is dropped.
    _thread: oneshot::Sender<()>,
}

impl Buses {
    pub fn start(site: &Site) -> io::Result<(Self, mpsc::Receiver<(BusName, BusEvent)>)> {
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
            buses.add(site.bus_name(bus), ChainConfig::of(&site.config, bus), Duration::ZERO);
        }
        Ok((buses, event_inbox))
    }

    fn add(&mut self, name: &BusName, config: ChainConfig, pause: Duration) {
        let Some(sender) = self.events.clone() else { return };
        let (orders, order_inbox) = mpsc::channel(ORDERS_PER_BUS + KEPT_FOR_RELOADS);
        let (stats, stats_reader) = watch::channel(Stats::default());
        let events = bus::Events { bus: name.clone(), sender };
        self.runtime.spawn(bus::run(config, pause, order_inbox, events, stats));
        self.orders.insert(name.clone(), orders);
        self.stats.send_modify(|all| drop(all.insert(name.clone(), stats_reader)));
    }

    /// Never waits. An order that cannot be given comes back with its outcome.
    #[expect(clippy::result_large_err, reason = "it is the order that was handed in")]
    pub fn send(&mut self, bus: &BusName, order: Order) -> Result<(), (Order, Outcome)> {
        if let (None, Order::Configure(config)) = (self.orders.get(bus), &order) {
            self.add(bus, (**config).clone(), bus::HANDOVER_PAUSE);
            return Ok(());
        }
        let Some(orders) = self.orders.get(bus) else { return Err((order, Outcome::ShuttingDown)) };
        if orders.capacity() <= KEPT_FOR_RELOADS && !matches!(order, Order::Configure(_)) {
            return Err((order, Outcome::Busy));
        }
        orders.try_send(order).map_err(|error| match error {
            TrySendError::Full(order) => (order, Outcome::Busy),
            TrySendError::Closed(order) => (order, Outcome::ShuttingDown),
        })
    }

    /// Stops the buses that a reload has taken out of the site. Each ends its commands first.
    pub fn keep_only(&mut self, site: &Site) {
        self.orders.retain(|bus, _| site.bus(bus).is_some());
        self.stats.send_modify(|all| all.retain(|bus, _| site.bus(bus).is_some()));
    }

    pub fn are_running(&self) -> bool {
        self.events.is_some()
    }

    pub fn stop(&mut self) {
        self.events = None;
        self.orders.clear();
    }
}
