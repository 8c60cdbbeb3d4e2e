//! What the page reads and sends.
//!
//! It polls rather than being pushed to, so a browser that stops listening has nothing queued.

use std::sync::Arc;

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::json;

use super::{App, Shared};
use crate::bridge::{Command, Detail, Entry, Health, Message, Receipt, Site, Verb, inventory};
use crate::bus::Report;
use crate::config::DeviceId;

pub type Failure = (StatusCode, &'static str);

const STOPPING: Failure = (StatusCode::SERVICE_UNAVAILABLE, "the bridge is stopping\n");
const NO_DEVICE: Failure = (StatusCode::NOT_FOUND, "no display or group has that topic\n");

/// Builds a body on another thread: for a thousand displays it would hold up MQTT commands.
pub async fn aside(
    kind: &'static str,
    build: impl FnOnce() -> String + Send + 'static,
) -> Result<Response, Failure> {
    let body = tokio::task::spawn_blocking(build).await.map_err(|_| STOPPING)?;
    Ok(([(header::CONTENT_TYPE, kind)], body).into_response())
}

pub async fn site(State(app): Shared) -> Result<Response, Failure> {
    aside("application/json", move || crate::json(&inventory(&app.bridge.site(), Detail::Brief)))
        .await
}

#[derive(Deserialize)]
pub struct Since {
    #[serde(default)]
    since: u64,
}

pub async fn state(
    State(app): Shared,
    Query(Since { since }): Query<Since>,
) -> Result<Response, Failure> {
    #[derive(Serialize)]
    struct Snapshot<'a> {
        #[serde(flatten)]
        health: Health<'a>,
        broker_error: Option<String>,
        revision: u64,
        devices: Changes,
    }
    aside("application/json", move || {
        let board = app.bridge.board.borrow();
        let reports = board
            .changed_since(since)
            .map(|device| (device, board.report(device).clone()))
            .collect();
        let (revision, devices) =
            (board.revision(), Changes { site: board.site().clone(), reports });
        drop(board);
        let broker_error = app.broker.borrow().clone().err();
        crate::json(&Snapshot { health: app.bridge.health(), broker_error, revision, devices })
    })
    .await
}

struct Changes {
    site: Arc<Site>,
    reports: Vec<(DeviceId, Report)>,
}

impl Serialize for Changes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.reports.iter().map(|(index, report)| {
            let device = &self.site.devices[*index];
            let values = device.state(&report.values);
            (&device.topic, json!({"presence": report.presence, "warming_up": report.warming_up, "values": values}))
        }))
    }
}

pub async fn device(State(app): Shared, Path(topic): Path<String>) -> Result<Response, Failure> {
    let site = &app.bridge.site();
    let device = site.find(&topic).ok_or(NO_DEVICE)?;
    Ok(Json(Entry { site, device, detail: Detail::Controls }).into_response())
}

/// Takes the payload of `NAME/set`, and answers with its results.
pub async fn set(
    State(app): Shared,
    Path(topic): Path<String>,
    body: Bytes,
) -> Result<Json<Vec<Receipt>>, Failure> {
    carry_out(&app, &topic, Verb::SetMany, &body).await
}

/// Takes the payload of `NAME/get`. It has a result only if it is invalid.
pub async fn get(
    State(app): Shared,
    Path(topic): Path<String>,
    body: Bytes,
) -> Result<Json<Vec<Receipt>>, Failure> {
    carry_out(&app, &topic, Verb::Get, &body).await
}

async fn carry_out(
    app: &App,
    topic: &str,
    verb: Verb,
    body: &[u8],
) -> Result<Json<Vec<Receipt>>, Failure> {
    app.bridge.site().find(topic).ok_or(NO_DEVICE)?;
    let mut message = Message::new(topic, verb, body);
    let (mut results, mut receipts) = (message.watch(), Vec::new());
    app.bridge.commands.send(Command::Device(message)).await.map_err(|_| STOPPING)?;
    while let Some(receipt) = results.recv().await {
        receipts.push(receipt);
    }
    Ok(Json(receipts))
}
