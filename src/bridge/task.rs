//! Runs the router between the buses and the outside.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{Notify, mpsc, oneshot, watch};
use tokio::time::{MissedTickBehavior, interval, timeout};
use tracing::warn;

use super::buses::Buses;
use crate::api::Responder;
use crate::bus::{BusEvent, Outcome, Stats};
use crate::host::{Host, Now};
use crate::router::{Input, Metrics, Notice, Router, TICK};
use crate::site::{BusName, Site, SiteMemory, SiteState};

/// Results that can wait for a slow or absent broker.
const NOTICES: usize = 32_768;
/// How many of the buses' events the router takes before it looks for a command again.
const EVENTS_AT_ONCE: usize = 256;
/// Reloads that can wait for the one under way.
const RELOADS: usize = 16;

/// A disk that hangs must not keep the site from closing.
const SAVE_PATIENCE: Duration = Duration::from_secs(2);

/// What the outside holds of a running bridge.
#[derive(Clone)]
pub struct Handle {
    pub commands: mpsc::Sender<Input>,
    pub state: watch::Receiver<SiteState>,
    pub link_changed: Arc<Notify>,
    pub metrics: Metrics,
    pub instance: Arc<str>,
    stats: watch::Receiver<BTreeMap<BusName, watch::Receiver<Stats>>>,
    pub(super) started: Instant,
    pub(super) command_error: watch::Sender<Option<String>>,
}

impl Handle {
    /// The site in force. To look devices up on the site's state, take the site's state's own.
    pub fn site(&self) -> Arc<Site> {
        self.state.borrow().site().clone()
    }

    /// Returns once the site's state includes the memory, or the bridge has stopped.
    pub async fn recover(&self, memory: SiteMemory) {
        let (done, dropped) = oneshot::channel();
        self.commands.send(Input::Recover(memory, done)).await.ok();
        dropped.await.ok();
    }

    pub fn stats(&self, bus: &str) -> Stats {
        self.stats.borrow().get(bus).map(|stats| stats.borrow().clone()).unwrap_or_default()
    }
}

/// What a bridge leaves to others.
pub struct Outputs {
    pub notices: mpsc::Receiver<Notice>,
    /// Each is to come back in a [`Input::Reload`].
    pub reloads: mpsc::Receiver<Responder>,
    /// Each is to be dropped once the site's state is on disk.
    pub saves: mpsc::Receiver<oneshot::Sender<()>>,
}

/// Returns the handle, the outputs, and the work to await.
///
/// When `stop` ends, the work gives every command its result, then ends and closes the notices.
pub fn start(
    site: Arc<Site>,
    stop: impl Future<Output = ()>,
) -> io::Result<(Handle, Outputs, impl Future<Output = ()>)> {
    let (commands, command_inbox) = mpsc::channel(64);
    let (notices, notice_inbox) = mpsc::channel(NOTICES);
    let (reloads, reload_inbox) = mpsc::channel(RELOADS);
    let (saves, save_inbox) = mpsc::channel(1);
    let (buses, event_inbox) = Buses::start(&site)?;
    let mut router = Router::new(site);
    router.host = Host::real();
    let handle = Handle {
        commands,
        state: router.state.subscribe(),
        link_changed: router.link_changed.clone(),
        metrics: router.metrics.clone(),
        instance: format!("{:016x}", fastrand::u64(..)).into(),
        stats: buses.stats.subscribe(),
        started: Instant::now(),
        command_error: watch::Sender::new(None),
    };
    let task = Task { router, buses, notices, reloads, saves, dropping: false };
    let outputs = Outputs { notices: notice_inbox, reloads: reload_inbox, saves: save_inbox };
    Ok((handle, outputs, task.run(command_inbox, event_inbox, stop)))
}

struct Task {
    router: Router,
    buses: Buses,
    notices: mpsc::Sender<Notice>,
    reloads: mpsc::Sender<Responder>,
    saves: mpsc::Sender<oneshot::Sender<()>>,
    /// Whether notices are being dropped, so that it is logged once.
    dropping: bool,
}

impl Task {
    async fn run(
        mut self,
        mut commands: mpsc::Receiver<Input>,
        mut events: mpsc::Receiver<(BusName, BusEvent)>,
        stop: impl Future<Output = ()>,
    ) {
        let mut stop = std::pin::pin!(stop);
        let mut waiting = Vec::new();
        let mut tick = interval(TICK);
        tick.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                () = &mut stop, if self.buses.are_running() => {
                    self.router.handle_stop(Now::real());
                    self.buses.stop();
                }
                _ = tick.tick(), if self.buses.are_running() => {
                    self.router.host = Host::real();
                    self.router.handle_tick(Now::real());
                }
                Some(command) = commands.recv() => {
                    let reloads = matches!(command, Input::Reload(..));
                    if reloads {
                        self.router.host = Host::read_again();
                    }
                    self.router.handle_input(command, Now::real());
                    if reloads {
                        self.buses.keep_only(self.router.site());
                    }
                }
                count = events.recv_many(&mut waiting, EVENTS_AT_ONCE) => match count {
                    0 => break,
                    _ => self.router.handle_events(waiting.drain(..), Now::real()),
                },
            }
            self.save_if_needed().await;
            self.flush();
        }
        commands.close();
        while let Some(command) = commands.recv().await {
            self.router.handle_input(command, Now::real());
            self.save_if_needed().await;
            self.flush();
        }
    }

    /// The one time that the router waits for the disk.
    async fn save_if_needed(&mut self) {
        if std::mem::take(&mut self.router.must_save) {
            let (done, dropped) = oneshot::channel();
            // The queue is full only if the disk still has the write that we last gave up on.
            if self.saves.try_send(done).is_ok() {
                timeout(SAVE_PATIENCE, dropped).await.ok();
            }
        }
    }

    /// Never waits: neither a stuck bus nor a slow broker may hold up the rest.
    fn flush(&mut self) {
        while let Some((bus, order)) = self.router.orders.pop_front() {
            if let Err((order, outcome)) = self.buses.send(&bus, order) {
                self.router.handle_undelivered(&bus, &order, &outcome, Now::real());
            }
        }
        while let Some(responder) = self.router.reloads.pop_front() {
            if let Err(refused) = self.reloads.try_send(responder) {
                self.router.answer(refused.into_inner(), Outcome::Busy.into());
            }
        }
        for notice in self.router.notices.drain(..) {
            // While the broker is away, events must not take the room of results.
            if matches!(notice, Notice::Event(_)) && self.notices.capacity() < NOTICES / 2 {
                continue;
            }
            self.dropping &= self.notices.capacity() < NOTICES;
            if let Err(TrySendError::Full(_)) = self.notices.try_send(notice)
                && !std::mem::replace(&mut self.dropping, true)
            {
                warn!("{NOTICES} results are waiting for the broker; further ones are dropped");
            }
        }
    }
}
