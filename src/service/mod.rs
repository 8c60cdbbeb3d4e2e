//! Starts the bridge, the broker connection and the web server, and stops them in good order.

mod error;
mod page;
mod reload;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use error::ServiceError;
use page::PageServer;
pub use page::listen;
pub use reload::Loader;
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tracing::{info, warn};

use crate::bridge::{self, Handle, Outputs};
use crate::config::{Config, ConfigStore};
use crate::mqtt;
use crate::site::Site;
use crate::state_file::{self, Start};

/// How long a stopped bridge waits for the broker to take its last words, and then for the disk.
const GOODBYE_TIMEOUT: Duration = Duration::from_secs(4);

/// Runs until SIGTERM or Ctrl-C. `load` gives the config again at each reload, `store` is the file
/// that it reads, if any, and `ready` is told where the web server listens.
pub async fn run(
    config: Config,
    load: Loader,
    store: Option<Arc<ConfigStore>>,
    ready: impl FnOnce(Option<SocketAddr>),
) -> Result<(), ServiceError> {
    let http = match config.http.clone() {
        Some(http) => Some((listen(http.listen).await?, http)),
        None => None,
    };
    let (signalled, hangup) = (signalled()?, signal(SignalKind::hangup())?);
    let stop = async {
        signalled.await;
        info!("stopping");
        notify(NotifyState::Stopping);
    };
    let site = Arc::new(Site::new(config));
    let Start { believed, takeover, published, writer } = state_file::open(&site);
    let (handle, Outputs { notices, reloads, saves }, bridge) = bridge::start(site, stop)?;
    let published = watch::Sender::new(published);
    let mut bridge = tokio::spawn(bridge);
    let writer = tokio::spawn(writer.run(handle.clone(), saves, published.subscribe()));
    handle.recover(believed).await;
    let (broker_state, broker) = watch::channel(Err("not connected yet".to_owned()));

    let mut page = PageServer::new(handle.clone(), broker, store);
    let address = http.map(|(listener, http)| page.serve(listener, http)).transpose()?;
    tokio::spawn(reload::serve(load, reloads, page, handle.clone()));
    tokio::spawn(reload::on_signal(hangup, handle.clone()));
    if let Some(limit) = sd_notify::watchdog_enabled() {
        tokio::spawn(feed_watchdog(handle.clone(), limit));
    }
    notify(NotifyState::Ready);
    ready(address);

    let mut mqtt = std::pin::pin!(mqtt::run(handle, notices, broker_state, takeover, published));
    tokio::select! {
        () = &mut mqtt => {}
        _ = &mut bridge => if timeout(GOODBYE_TIMEOUT, mqtt).await.is_err() {
            warn!("the broker did not take our goodbye; its copy of the last will stands in");
        },
    }
    if timeout(GOODBYE_TIMEOUT, writer).await.is_err() {
        warn!("the disk did not take the last state in time");
    }
    Ok(())
}

/// Ends at SIGTERM or Ctrl-C, which are caught from the moment of the call.
pub fn signalled() -> io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// Tells systemd that all is well while every bus still runs. A missing port or broker is no
/// reason for a restart: both are retried.
async fn feed_watchdog(bridge: Handle, limit: Duration) {
    loop {
        let site = bridge.site();
        let mut last_runs = site.config.buses.iter().map(|bus| bridge.stats(&bus.name).updated);
        if last_runs.all(|last| last.is_none_or(|last| last.elapsed() < limit)) {
            notify(NotifyState::Watchdog);
        }
        sleep(limit / 3).await;
    }
}

fn notify(state: NotifyState) {
    if let Err(error) = sd_notify::notify(&[state]) {
        warn!("cannot notify systemd: {error}");
    }
}
