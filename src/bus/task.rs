//! Gives a scheduler its link and its clock, and keeps the link open.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, sleep_until};
use tracing::{debug, info, warn};

use super::link::read_delay::ReadDelay;
use super::link::{Link, LinkError, serial_server};
use super::messages::{BusEvent, ChainConfig, Order};
use super::scheduler::Scheduler;
use super::stats::Stats;
use crate::config::Port;
use crate::host::Now;
use crate::log::Outages;
use crate::sicp::frame_time;

const TICK: Duration = Duration::from_millis(500);
const REOPEN_PAUSE: Duration = Duration::from_secs(1);
/// For whoever had the port last to let go of it, or for a server to see the old connection go.
pub const HANDOVER_PAUSE: Duration = Duration::from_millis(100);

/// How long a serial server may take to free its port for the next connection.
const RECONNECT_GRACE: Duration = Duration::from_secs(1);

/// Fewer than for the broker, since a site may have many buses.
const LOGGED_FAILURES_PER_MINUTE: usize = 1;

/// Where a bus's events go, each with the bus's name.
pub struct Events {
    pub bus: Arc<str>,
    pub sender: mpsc::Sender<(Arc<str>, BusEvent)>,
}

/// Runs until `orders` closes and the last command has its outcome. The port is first opened
/// after `pause`.
pub async fn run(
    config: ChainConfig,
    mut pause: Duration,
    orders: mpsc::Receiver<Order>,
    events: Events,
    stats: watch::Sender<Stats>,
) {
    let scheduler = Scheduler::new(&config, Now::real());
    let mut task = Task { scheduler, orders: Some(orders), events, stats, tick_at: Instant::now() };
    let mut log = Outages::new(LOGGED_FAILURES_PER_MINUTE);
    let (mut was_turned_away, mut excused_until) = (false, Instant::now());
    loop {
        let line @ (port, _) = &task.scheduler.line();
        let end = match task.open(line, pause, was_turned_away).await {
            Ok(link) => {
                if log.admits_up() {
                    info!("{port} is open");
                }
                task.serve(line, link).await
            }
            Err(end) => end,
        };
        was_turned_away = matches!(end, End::Failed(LinkError::Taken));
        pause = match end {
            End::Stopped => return,
            End::Failed(error) if Instant::now() >= excused_until => {
                if log.admits_down(&error, Instant::now()) {
                    warn!("cannot use {port}: {error} (retrying every second)");
                }
                task.scheduler.handle_link_down(error.to_string(), Now::real());
                REOPEN_PAUSE
            }
            End::Failed(_) => HANDOVER_PAUSE,
            End::Moved => {
                log = Outages::new(LOGGED_FAILURES_PER_MINUTE);
                HANDOVER_PAUSE
            }
            End::Quiet | End::HungUp => {
                debug!("{port} has gone quiet or hung up; connecting afresh");
                excused_until = Instant::now() + RECONNECT_GRACE;
                if matches!(end, End::Quiet) { HANDOVER_PAUSE } else { Duration::ZERO }
            }
        };
        task.scheduler.handle_reopening();
    }
}

/// Why a link is given up.
enum End {
    Stopped,
    Failed(LinkError),
    /// A reload has changed its port or its speed.
    Moved,
    /// It may be half-open.
    Quiet,
    /// A serial server that was serving it has closed it, as many do when it is idle.
    HungUp,
}

impl From<LinkError> for End {
    fn from(error: LinkError) -> Self {
        Self::Failed(error)
    }
}

struct Task {
    scheduler: Scheduler,
    /// None once the bridge has asked to stop.
    orders: Option<mpsc::Receiver<Order>>,
    events: Events,
    stats: watch::Sender<Stats>,
    tick_at: Instant,
}

impl Task {
    async fn open(
        &mut self,
        line @ (port, baud): &(Port, u32),
        pause: Duration,
        was_turned_away: bool,
    ) -> Result<Link, End> {
        let read = self.scheduler.harmless_read();
        let open = async {
            sleep(pause).await;
            let mut link = Link::open(port, *baud).await?;
            if let (Link::Tcp(stream), true) = (&mut link, was_turned_away) {
                serial_server::try_out(stream, read).await?;
            }
            Ok(link)
        };
        self.without_link(line, open).await?
    }

    async fn serve(&mut self, line: &(Port, u32), mut link: Link) -> End {
        let (opened, is_tcp) = (Now::real(), matches!(link, Link::Tcp(_)));
        self.scheduler.handle_link_up(opened);
        let Err(end) = self.with_link(line, &mut link).await;
        if !matches!(end, End::Stopped) || self.scheduler.half_open_at().is_some() {
            link.abort();
        }
        let was_served = self.scheduler.has_heard_since(opened.instant)
            || opened.instant.elapsed()
                > serial_server::REFUSAL_TIME - serial_server::GREETING_TIME;
        match end {
            End::Failed(LinkError::Closed) if is_tcp && was_served => End::HungUp,
            End::Failed(LinkError::Closed) if is_tcp => End::Failed(LinkError::Taken),
            end => end,
        }
    }

    /// Serves orders until `work` ends.
    async fn without_link<T>(
        &mut self,
        line: &(Port, u32),
        work: impl Future<Output = T>,
    ) -> Result<T, End> {
        let mut work = pin!(work);
        loop {
            self.scheduler.poll_transmit(Now::real());
            self.pass_on_events(line).await?;
            tokio::select! {
                done = &mut work => return Ok(done),
                () = self.take_order_or_timeout(self.wake_at()) => {}
            }
        }
    }

    async fn with_link(&mut self, line: &(Port, u32), link: &mut Link) -> Result<Infallible, End> {
        let (mut buffer, mut read_delay) =
            ([0; 256], ReadDelay::new(frame_time(line.1), Instant::now()));
        // The time to wake takes a look at every display to find, so it is kept while only part of
        // a frame has come, which cannot make it sooner.
        let mut unchanged_wake_at = None;
        loop {
            let now = Now::real();
            if matches!(link, Link::Tcp(_))
                && self.scheduler.half_open_at().is_some_and(|at| now.instant >= at)
            {
                return Err(End::Quiet);
            }
            if let Some(frame) = self.scheduler.poll_transmit(now) {
                link.send(frame).await?;
                link.delay_reading(read_delay.after_request(now.instant));
                unchanged_wake_at = None;
            }
            self.pass_on_events(line).await?;
            let wake_at = unchanged_wake_at.take().unwrap_or_else(|| self.wake_at());
            tokio::select! {
                read = link.read(&mut buffer) => {
                    let now = Now::real();
                    self.scheduler.handle_bytes(read?, now);
                    unchanged_wake_at = (!self.scheduler.has_heard_since(now.instant)).then_some(wake_at);
                    link.delay_reading(read_delay.after_bytes(self.scheduler.rest_of_frame(), now.instant));
                }
                () = self.take_order_or_timeout(wake_at) => {}
            }
        }
    }

    fn wake_at(&self) -> Instant {
        self.scheduler.poll_timeout(Instant::now()).map_or(self.tick_at, |at| at.min(self.tick_at))
    }

    /// Takes the next order or timeout. Safe to cancel.
    async fn take_order_or_timeout(&mut self, wake_at: Instant) {
        let order = async {
            match &mut self.orders {
                Some(orders) => orders.recv().await,
                None => std::future::pending().await,
            }
        };
        tokio::select! {
            order = order => match order {
                Some(order) => self.scheduler.handle_order(order, Now::real()),
                None => {
                    self.orders = None;
                    self.scheduler.handle_stop();
                }
            },
            () = sleep_until(wake_at.into()) => self.scheduler.handle_timeout(Now::real()),
        }
    }

    /// Passes on statistics and events, and says if the link is to be given up.
    async fn pass_on_events(&mut self, line: &(Port, u32)) -> Result<(), End> {
        let (now, stats) = (Instant::now(), self.scheduler.stats());
        let ticked = stats.updated.is_some_and(|updated| updated >= self.tick_at);
        if ticked || self.stats.borrow().link != stats.link {
            self.stats.send_replace(stats.clone());
            self.tick_at = now + TICK;
        }
        while let Some(event) = self.scheduler.poll_event() {
            if self.events.sender.send((self.events.bus.clone(), event)).await.is_err() {
                return Err(End::Stopped);
            }
        }
        if self.scheduler.is_finished() {
            Err(End::Stopped)
        } else if !self.scheduler.is_on(line) {
            Err(End::Moved)
        } else {
            Ok(())
        }
    }
}
