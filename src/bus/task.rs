//! Gives a scheduler its link and its clock, and keeps the link open.

use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, sleep_until};
use tracing::{debug, info, warn};

use super::link::{Link, LinkError};
use super::{ChainConfig, Event, Now, Order, Scheduler, Stats};
use crate::config::Port;

const TICK: Duration = Duration::from_millis(500);
const REOPEN_PAUSE: Duration = Duration::from_secs(1);

/// Timers fire up to 2 ms late, and the last byte of a reply should not wait for one.
const WAKE_EARLY: Duration = Duration::from_millis(2);

/// A link that keeps failing is logged no more often than this.
const LOG_PAUSE: Duration = Duration::from_secs(60);

/// Where a bus's events go, each with the bus's name.
pub struct Events {
    pub bus: Arc<str>,
    pub sender: mpsc::Sender<(Arc<str>, Event)>,
}

/// Runs until `orders` closes and the last command has its outcome.
pub async fn run(
    config: ChainConfig,
    orders: mpsc::Receiver<Order>,
    events: Events,
    stats: watch::Sender<Stats>,
) {
    let (scheduler, config) = (Scheduler::new(&config, Now::real()), config.bus);
    let mut task = Task { scheduler, orders: Some(orders), events, stats, tick_at: Instant::now() };
    let mut log = LinkLog { port: &config.port, last_warning: None, awaits_news: true };
    let mut pause = Duration::ZERO;
    loop {
        let open = async {
            sleep(pause).await;
            Link::open(&config.port, config.baud).await
        };
        let Some(opened) = task.without_link(open).await else { return };
        let failure = match opened {
            Ok(mut link) => {
                log.up();
                task.scheduler.handle_link_up(Now::real());
                let end = task.with_link(&mut link).await;
                if end.is_err() || task.scheduler.half_open_at().is_some() {
                    link.abort();
                }
                let Err(failure) = end else { return };
                failure
            }
            Err(error) => Some(error),
        };
        match failure {
            Some(error) => {
                log.down(&error);
                task.scheduler.handle_link_down(error.to_string(), Now::real());
                pause = REOPEN_PAUSE;
            }
            None => {
                debug!("{} has gone quiet; connecting afresh", config.port);
                task.scheduler.handle_reopening();
                // A server that takes one connection at a time needs a moment to see the old one go.
                pause = REOPEN_PAUSE / 10;
            }
        }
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
    /// Serves orders until `work` ends, or returns None if the bus stops first.
    async fn without_link<T>(&mut self, work: impl Future<Output = T>) -> Option<T> {
        let mut work = pin!(work);
        loop {
            self.scheduler.poll_transmit(Now::real());
            if !self.hand_over().await {
                return None;
            }
            tokio::select! {
                done = &mut work => return Some(done),
                () = self.attend() => {}
            }
        }
    }

    /// Returns when the bus stops. An error of None asks for the link to be opened afresh.
    async fn with_link(&mut self, link: &mut Link) -> Result<(), Option<LinkError>> {
        let mut buffer = [0; 256];
        loop {
            let now = Now::real();
            if matches!(link, Link::Tcp(_))
                && self.scheduler.half_open_at().is_some_and(|at| now.instant >= at)
            {
                return Err(None);
            }
            if let Some(frame) = self.scheduler.poll_transmit(now) {
                link.send(frame).await?;
            }
            if !self.hand_over().await {
                return Ok(());
            }
            tokio::select! {
                read = link.read(&mut buffer) => {
                    let now = Now::real();
                    self.scheduler.handle_bytes(read?, now);
                    if let Some(doze) = self.scheduler.rest_of_frame().checked_sub(WAKE_EARLY)
                        && doze > WAKE_EARLY
                    {
                        link.doze(now.instant + doze);
                    }
                }
                () = self.attend() => {}
            }
        }
    }

    /// Takes the next order or timeout. Safe to cancel.
    async fn attend(&mut self) {
        let wake_at = self
            .scheduler
            .poll_timeout(Instant::now())
            .map_or(self.tick_at, |at| at.min(self.tick_at));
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

    /// Passes on statistics and events, and returns whether to carry on.
    async fn hand_over(&mut self) -> bool {
        let (now, stats) = (Instant::now(), self.scheduler.stats());
        let ticked = stats.updated.is_some_and(|updated| updated >= self.tick_at);
        if ticked || self.stats.borrow().link != stats.link {
            self.stats.send_replace(stats.clone());
            self.tick_at = now + TICK;
        }
        while let Some(event) = self.scheduler.poll_event() {
            if self.events.sender.send((self.events.bus.clone(), event)).await.is_err() {
                return false;
            }
        }
        !self.scheduler.is_finished()
    }
}

/// Tells of a link's failures and returns, without a line for every try.
struct LinkLog<'a> {
    port: &'a Port,
    last_warning: Option<Instant>,
    /// Whether the log's last word on the link is something other than that it is open.
    awaits_news: bool,
}

impl LinkLog<'_> {
    fn up(&mut self) {
        if std::mem::take(&mut self.awaits_news) {
            info!("{} is open", self.port);
        }
    }

    fn down(&mut self, error: &LinkError) {
        let pause = if self.awaits_news { 60 * LOG_PAUSE } else { LOG_PAUSE };
        if self.last_warning.is_none_or(|at| at.elapsed() >= pause) {
            warn!("cannot use {}: {error} (retrying every second)", self.port);
            (self.last_warning, self.awaits_news) = (Some(Instant::now()), true);
        }
    }
}
