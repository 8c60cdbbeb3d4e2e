//! Reads the config again whenever the bridge is asked to.

use std::sync::Arc;

use tokio::signal::unix::Signal;
use tokio::sync::mpsc;

use super::page::PageServer;
use crate::api::{Request, Responder};
use crate::bridge::Handle;
use crate::config::{Config, ConfigError};
use crate::router::Input;
use crate::sicp::Invalid;
use crate::site::Site;

/// Where the config comes from.
pub type Loader = Arc<dyn Fn() -> Result<Config, ConfigError> + Send + Sync>;

/// Serves one request at a time, so that the last to be answered has read the newest file.
pub async fn serve(
    load: Loader,
    mut responders: mpsc::Receiver<Responder>,
    mut page: PageServer,
    bridge: Handle,
) {
    while let Some(responder) = responders.recv().await {
        let site = prepare(load.clone(), &mut page).await.map(Arc::new);
        // It fails only once the bridge has stopped.
        bridge.commands.send(Input::Reload(responder, site)).await.ok();
    }
}

/// Does all that can fail, so that a bad config changes nothing.
async fn prepare(load: Loader, page: &mut PageServer) -> Result<Site, Invalid> {
    // On another thread, since a slow disk or a thousand displays would hold up commands.
    let loaded = tokio::task::spawn_blocking(move || load().map(Site::new)).await;
    let site = loaded
        .map_err(|error| Invalid(error.to_string()))?
        .map_err(|error| Invalid(error.to_string()))?;
    let http = site.config.http.clone();
    page.configure(http).await.map_err(|error| Invalid(format!("http.listen: {error}")))?;
    Ok(site)
}

/// Turns each SIGHUP into a request. Its outcome is an event, and so a line in the log.
pub async fn on_signal(mut hangup: Signal, bridge: Handle) {
    while hangup.recv().await.is_some() {
        let (request, mut responder) = Request::parse("reload", b"");
        let answer = responder.redirect();
        bridge.commands.send(Input::Request(request, responder)).await.ok();
        answer.await.ok();
    }
}
