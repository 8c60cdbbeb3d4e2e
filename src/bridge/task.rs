//! Runs the router between the buses and the outside.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::Instant;

use prometheus_client::metrics::histogram::Histogram;
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{Notify, mpsc, watch};
use tracing::warn;

use super::buses::Buses;
use super::router::Router;
use super::{Board, BusName, Command, Notice, Site};
use crate::bus::{Event, Now, Stats};

/// Results that can wait for a slow or absent broker.
const NOTICES: usize = 32_768;

/// What the outside holds of a running bridge.
#[derive(Clone)]
pub struct Handle {
    pub commands: mpsc::Sender<Command>,
    pub board: watch::Receiver<Board>,
    pub link_changed: Arc<Notify>,
    pub latency: Histogram,
    pub instance: Arc<str>,
    stats: watch::Receiver<BTreeMap<BusName, watch::Receiver<Stats>>>,
    pub(super) started: Instant,
}

impl Handle {
    /// The site in force. To look devices up on the board, take the board's own.
    pub fn site(&self) -> Arc<Site> {
        self.board.borrow().site().clone()
    }

    pub fn stats(&self, bus: &str) -> Stats {
        self.stats.borrow().get(bus).map(|stats| stats.borrow().clone()).unwrap_or_default()
    }
}

/// Returns the handle, the notices, and the work to await.
///
/// When `stop` ends, the work gives every command its result, then ends and closes the notices.
pub fn start(
    site: Site,
    stop: impl Future<Output = ()>,
) -> io::Result<(Handle, mpsc::Receiver<Notice>, impl Future<Output = ()>)> {
    let site = Arc::new(site);
    let (commands, command_inbox) = mpsc::channel(64);
    let (notices, notice_inbox) = mpsc::channel(NOTICES);
    let (buses, event_inbox) = Buses::start(&site)?;
    let router = Router::new(site);
    let handle = Handle {
        commands,
        board: router.board.subscribe(),
        link_changed: router.link_changed.clone(),
        latency: router.latency.clone(),
        instance: format!("{:016x}", fastrand::u64(..)).into(),
        stats: buses.stats.subscribe(),
        started: Instant::now(),
    };
    let task = Task { router, buses, notices, dropping: false };
    Ok((handle, notice_inbox, task.run(command_inbox, event_inbox, stop)))
}

struct Task {
    router: Router,
    buses: Buses,
    notices: mpsc::Sender<Notice>,
    /// Whether notices are being dropped, so that it is logged once.
    dropping: bool,
}

impl Task {
    async fn run(
        mut self,
        mut commands: mpsc::Receiver<Command>,
        mut events: mpsc::Receiver<(BusName, Event)>,
        stop: impl Future<Output = ()>,
    ) {
        let mut stop = std::pin::pin!(stop);
        loop {
            tokio::select! {
                () = &mut stop, if self.buses.are_running() => self.buses.stop(),
                Some(command) = commands.recv() => self.router.handle_command(command, Now::real()),
                event = events.recv() => match event {
                    Some((bus, event)) => self.router.handle_event(&bus, event, Now::real()),
                    None => break,
                },
            }
            self.flush();
        }
        commands.close();
        while let Some(command) = commands.recv().await {
            self.router.handle_command(command, Now::real());
            self.flush();
        }
    }

    /// Never waits: neither a stuck bus nor a slow broker may hold up the rest.
    fn flush(&mut self) {
        while let Some((bus, order)) = self.router.orders.pop_front() {
            if let Err((order, outcome)) = self.buses.send(&bus, order) {
                self.router.handle_undelivered(&bus, &order, &outcome, Now::real());
            }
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
