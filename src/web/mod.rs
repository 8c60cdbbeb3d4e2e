//! The status page, health and metrics.

mod api;
mod backup;
mod guard;
mod keepalive;
mod metrics;
mod server;
mod trace;

use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::from_fn_with_state;
use axum::routing::{get, post};
use tokio::net::TcpListener;
use tokio::sync::watch;

use crate::api::PAYLOAD_LIMIT;
use crate::bridge::Handle;
use crate::config::HttpConfig;
use crate::mqtt::BrokerState;

const HTML: &str = "text/html; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! script {
    ($name:literal) => {
        (concat!("/", $name), SCRIPT, include_str!(concat!("page/", $name)))
    };
}

/// The page. It holds no data, so it needs no token.
const FILES: &[(&str, &str, &str)] = &[
    ("/", HTML, include_str!("page/index.html")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    script!("api.js"),
    script!("attention.js"),
    script!("buses.js"),
    script!("condition.js"),
    script!("controls.js"),
    script!("dom.js"),
    script!("history.js"),
    script!("main.js"),
    script!("maintenance.js"),
    script!("overview.js"),
    script!("panel.js"),
    script!("presets.js"),
    script!("scan.js"),
    script!("tiles.js"),
    script!("time.js"),
];

struct App {
    config: HttpConfig,
    bridge: Handle,
    broker: watch::Receiver<BrokerState>,
}

type Shared = State<Arc<App>>;

pub async fn serve(
    listener: TcpListener,
    config: HttpConfig,
    bridge: Handle,
    broker: watch::Receiver<BrokerState>,
) {
    let app = Arc::new(App { config, bridge, broker });
    let data = Router::new()
        .route("/metrics", get(metrics::scrape))
        .route("/api/site", get(api::site))
        .route("/api/state", get(api::state))
        .route("/api/backup", get(backup::download))
        .route("/api/buses/{index}/trace", get(trace::recent))
        .route("/api/devices/{topic}", get(api::device))
        .route("/api/devices/{topic}/set", post(api::set))
        .route("/api/devices/{topic}/get", post(api::get))
        .route("/api/events", get(api::events))
        .route("/api/request/{action}", post(api::request))
        .route_layer(from_fn_with_state(app.clone(), guard::require_token));
    let with_page = FILES.iter().fold(data, |router, &(path, kind, text)| {
        router.route(path, get(([(header::CONTENT_TYPE, kind)], text)))
    });
    let router = with_page
        .route("/healthz", get(healthz))
        .layer(DefaultBodyLimit::max(PAYLOAD_LIMIT))
        .layer(from_fn_with_state(app.clone(), guard::keep_other_sites_out));
    server::run(listener, router.with_state(app)).await;
}

async fn healthz(State(app): Shared, headers: HeaderMap) -> (StatusCode, String) {
    let broker = app.broker.borrow().clone().err().map(|why| ("broker".to_owned(), why));
    let links = app
        .bridge
        .health()
        .buses
        .into_iter()
        .filter_map(|bus| Some((format!("bus {}", bus.name), bus.error?)));
    let discreet = !guard::may_read_reasons(&app.config, &headers);
    let line = |(what, why): (String, String)| match what.split(' ').next() {
        Some(kind) if discreet => format!("{kind}: down\n"),
        _ => format!("{what}: {why}\n"),
    };
    let problems: String = broker.into_iter().chain(links).map(line).collect();
    if problems.is_empty() {
        (StatusCode::OK, "ok\n".into())
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, problems)
    }
}
