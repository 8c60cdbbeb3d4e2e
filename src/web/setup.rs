//! The server of the first run. It has the status page's guards, and none of its routes.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::State;
use axum::routing::get;
use axum::{Json, Router};
use serde_json::Value;
use tokio::net::TcpListener;

use super::files::{self, FILES, SETUP_FILES};
use super::refused::{Refused, read};
use super::{guard, server};
use crate::config::HttpConfig;
use crate::setup::Setup;

/// Ends when the config is saved, and every connection is closed.
pub async fn serve_setup(listener: TcpListener, config: HttpConfig, setup: Arc<Setup>) {
    let data = Router::new().route("/api/setup", get(view).post(take_step));
    let shared = FILES.iter().filter(|(path, ..)| *path != "/");
    // Healthy, since a watchdog's restart would lose the user's work.
    let open = files::routes(shared.chain(SETUP_FILES)).route("/healthz", get("ok\n"));
    let router = guard::guarded(config, data, open).with_state(setup.clone());
    server::run_until(listener, router, setup.saved()).await;
}

async fn view(State(setup): State<Arc<Setup>>) -> Json<Value> {
    Json(setup.view())
}

async fn take_step(State(setup): State<Arc<Setup>>, body: Bytes) -> Result<Json<Value>, Refused> {
    setup.take(read(&body)?).await?;
    Ok(Json(setup.view()))
}
