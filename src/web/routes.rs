//! Which handler answers which path, and behind which guard.

use std::sync::Arc;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::routing::{get, post};
use tokio::net::TcpListener;
use tokio::sync::watch;

use super::app::App;
use super::files::{self, FILES};
use super::{api, backup, editing, guard, health, metrics, restore, server, trace};
use crate::bridge::Handle;
use crate::config::{ConfigStore, HttpConfig};
use crate::mqtt::BrokerState;

pub async fn serve(
    listener: TcpListener,
    config: HttpConfig,
    bridge: Handle,
    broker: watch::Receiver<BrokerState>,
    store: Option<Arc<ConfigStore>>,
) {
    let app = Arc::new(App { config, bridge, broker, store, editing: Arc::default() });
    let roomy = DefaultBodyLimit::max(editing::BODY_LIMIT);
    let data = Router::new()
        .route("/metrics", get(metrics::scrape))
        .route("/api/site", get(api::site))
        .route("/api/state", get(api::state))
        .route("/api/backup", get(backup::download))
        .route("/api/buses/{index}/trace", get(trace::recent))
        .route("/api/config", get(editing::config))
        .route("/api/config/changes", post(editing::change).layer(roomy))
        .route("/api/config/undo", post(editing::undo))
        .route("/api/devices/{topic}", get(api::device))
        .route("/api/devices/{topic}/set", post(api::set))
        .route("/api/devices/{topic}/get", post(api::get))
        .route("/api/events", get(api::events))
        .route("/api/request/{action}", post(api::request))
        .route("/api/restore/preview", post(restore::preview).layer(roomy));
    let open = files::routes(FILES).route("/healthz", get(health::check));
    let router = guard::guarded(app.config.clone(), data, open);
    server::run(listener, router.with_state(app)).await;
}
