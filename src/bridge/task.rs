//! Starts the buses, and runs the router between them and the outside.

use std::io;
use std::sync::Arc;
use std::time::Instant;

use prometheus_client::metrics::histogram::Histogram;
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{Notify, mpsc, watch};
use tokio::task::JoinSet;
use tracing::warn;

use super::router::Router;
use super::{Board, Command, Notice, Site};
use crate::bus::{self, Event, Now, Order, Outcome, Scheduler, Stats};

/// Room for every property of a full chain, set at once.
const ORDERS_PER_BUS: usize = 8192;
/// Results that can wait for a slow or absent broker.
const NOTICES: usize = 32_768;

/// What the outside holds of a running bridge.
#[derive(Clone)]
pub struct Handle {
    pub site: Arc<Site>,
    pub commands: mpsc::Sender<Command>,
    pub board: watch::Receiver<Board>,
    pub buses: Vec<watch::Receiver<Stats>>,
    pub link_changed: Arc<Notify>,
    pub latency: Histogram,
    pub instance: Arc<str>,
    pub(super) started: Instant,
}

/// Returns the handle, the notices, and the work to await.
///
/// When `stop` ends, the work gives every command its result, then ends and closes the notices.
pub fn start(
    site: Site,
    stop: impl Future<Output = ()>,
) -> io::Result<(Handle, mpsc::Receiver<Notice>, impl Future<Output = ()>)> {
    let site = Arc::new(site);
    let (events, event_inbox) = mpsc::channel(1024);
    let (commands, command_inbox) = mpsc::channel(64);
    let (notices, notice_inbox) = mpsc::channel(NOTICES);

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let (mut tasks, mut orders, mut buses) = (JoinSet::new(), Vec::new(), Vec::new());
    for (index, config) in site.config.buses.iter().enumerate() {
        let (order_sender, order_inbox) = mpsc::channel(ORDERS_PER_BUS);
        let (stats, stats_reader) = watch::channel(Stats::default());
        let scheduler = Scheduler::new(&site.config, index, Now::real());
        tasks.spawn_on(
            bus::run(
                config.clone(),
                scheduler,
                order_inbox,
                bus::Events { bus: index, sender: events.clone() },
                stats,
            ),
            runtime.handle(),
        );
        orders.push(order_sender);
        buses.push(stats_reader);
    }
    // The buses have a thread to themselves, so that no broker or browser can delay a frame.
    std::thread::Builder::new()
        .name("buses".into())
        .spawn(move || runtime.block_on(tasks.join_all()))?;

    let router = Router::new(site.clone());
    let handle = Handle {
        site,
        commands,
        board: router.board.subscribe(),
        buses,
        link_changed: router.link_changed.clone(),
        latency: router.latency.clone(),
        instance: format!("{:016x}", fastrand::u64(..)).into(),
        started: Instant::now(),
    };
    let task = Task { router, orders, notices, dropping: false };
    Ok((handle, notice_inbox, task.run(command_inbox, event_inbox, stop)))
}

struct Task {
    router: Router,
    /// Emptied to stop the buses.
    orders: Vec<mpsc::Sender<Order>>,
    notices: mpsc::Sender<Notice>,
    /// Whether notices are being dropped, so that it is logged once.
    dropping: bool,
}

impl Task {
    async fn run(
        mut self,
        mut commands: mpsc::Receiver<Command>,
        mut events: mpsc::Receiver<(usize, Event)>,
        stop: impl Future<Output = ()>,
    ) {
        let mut stop = std::pin::pin!(stop);
        loop {
            tokio::select! {
                () = &mut stop, if !self.orders.is_empty() => self.orders.clear(),
                Some(command) = commands.recv() => self.router.handle_command(command, Instant::now()),
                event = events.recv() => match event {
                    Some((bus, event)) => self.router.handle_event(bus, event, Instant::now()),
                    None => break,
                },
            }
            self.flush();
        }
        commands.close();
        while let Some(command) = commands.recv().await {
            self.router.handle_command(command, Instant::now());
            self.flush();
        }
    }

    /// Never waits: neither a stuck bus nor a slow broker may hold up the rest.
    fn flush(&mut self) {
        while let Some((bus, order)) = self.router.orders.pop_front() {
            let sent = match self.orders.get(bus) {
                Some(orders) => orders.try_send(order),
                None => Err(TrySendError::Closed(order)),
            };
            let (order, outcome) = match sent {
                Ok(()) => continue,
                Err(TrySendError::Full(order)) => (order, Outcome::Busy),
                Err(TrySendError::Closed(order)) => (order, Outcome::ShuttingDown),
            };
            self.router.handle_undelivered(bus, &order, &outcome, Instant::now());
        }
        for notice in self.router.notices.drain(..) {
            self.dropping &= self.notices.capacity() < NOTICES;
            if let Err(TrySendError::Full(_)) = self.notices.try_send(notice)
                && !std::mem::replace(&mut self.dropping, true)
            {
                warn!("{NOTICES} results are waiting for the broker; further ones are dropped");
            }
        }
    }
}
