//! What the page reads and sends.
//!
//! It polls rather than being pushed to, so a browser that stops listening has nothing queued.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::json;
use tokio::sync::Mutex;

use super::app::{App, Shared};
use super::keepalive;
use crate::api::{Command, CommandResult, Health, Request, Verb};
use crate::bus::{Presence, Snapshot};
use crate::config::{DeviceId, PresetId};
use crate::host::Now;
use crate::router::Input;
use crate::schedule::Status;
use crate::sicp::Property;
use crate::site::{Detail, Entry, Problem, ProblemSummary, Role, Site, inventory, presets};

pub type Failure = (StatusCode, &'static str);

const STOPPING: Failure = (StatusCode::SERVICE_UNAVAILABLE, "the bridge is stopping\n");
const NO_DEVICE: Failure = (StatusCode::NOT_FOUND, "no display or group has that topic\n");

/// How long a slow answer may send nothing: far less than any proxy's timeout.
const LONGEST_SILENCE: Duration = Duration::from_secs(5);

/// Builds a body on another thread: for a thousand displays it would hold up MQTT commands.
pub async fn aside(
    kind: &'static str,
    build: impl FnOnce() -> String + Send + 'static,
) -> Result<Response, Failure> {
    // One at a time, so that browsers take neither the state file's threads nor a heap for each.
    static TURN: Mutex<()> = Mutex::const_new(());
    let _turn = TURN.lock().await;
    let mut body = tokio::task::spawn_blocking(build).await.map_err(|_| STOPPING)?;
    // A browser that has stopped reading keeps its answer in memory.
    body.shrink_to_fit();
    Ok(([(header::CONTENT_TYPE, kind)], body).into_response())
}

pub async fn site(State(app): Shared) -> Result<Response, Failure> {
    #[derive(Serialize)]
    struct PageSite<'a, Inventory> {
        #[serde(flatten)]
        inventory: Inventory,
        presets: Vec<PagePreset<'a>>,
    }
    #[derive(Serialize)]
    struct PagePreset<'a> {
        name: &'a str,
        /// The topics of the displays, so that the page can ask first.
        switches_off: Vec<&'a str>,
    }
    aside("application/json", move || {
        let site = &app.bridge.site();
        let preset = |index| PagePreset {
            name: &site.config.presets[PresetId(index)].name,
            switches_off: presets::switched_off(&site.config, PresetId(index))
                .map(|display| site.devices[display].topic.as_str())
                .collect(),
        };
        let presets = (0..site.config.presets.len()).map(preset).collect();
        crate::json(&PageSite { inventory: inventory(site, Detail::Brief), presets })
    })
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
    struct PageState<'a> {
        #[serde(flatten)]
        health: Health,
        broker_error: Option<String>,
        state_file_error: Option<String>,
        /// In seconds since 1970. The page tells ages by this clock, since its own may be wrong.
        time: i64,
        /// Changes when the config is reloaded.
        generation: u64,
        revision: u64,
        /// The count of all events so far, so that the page knows when to fetch more.
        events: u64,
        problems: ProblemSummary<'a>,
        presets: Vec<&'a str>,
        time_zone: Option<String>,
        schedule: Option<Status>,
        devices: Changes,
    }
    aside("application/json", move || {
        let state = app.bridge.state.borrow();
        let change =
            |device| (device, state.snapshot(device).clone(), state.problems(device).to_vec());
        let changes = state.changed_since(since).map(change).collect();
        let devices = Changes { site: state.site().clone(), changes };
        let (generation, revision) = (state.generation(), state.revision());
        let (events, problems) = (state.history().count(), state.all_problems().clone());
        let (site, schedule) = (state.site().clone(), state.schedule().cloned());
        let state_file_error = state.state_file_error.clone();
        drop(state);
        let (health, broker_error) = (app.bridge.health(), app.broker.borrow().clone().err());
        let problems = ProblemSummary::of(&problems);
        crate::json(&PageState {
            health,
            broker_error,
            state_file_error,
            time: jiff::Timestamp::now().as_second(),
            generation,
            revision,
            events,
            problems,
            presets: site.config.presets.iter().map(|preset| preset.name.as_str()).collect(),
            time_zone: schedule.as_ref().and_then(|status| status.time_zone.clone()),
            schedule,
            devices,
        })
    })
    .await
}

struct Changes {
    site: Arc<Site>,
    changes: Vec<(DeviceId, Snapshot, Vec<Problem>)>,
}

impl Serialize for Changes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let now = Now::real();
        serializer.collect_map(self.changes.iter().map(|(id, snapshot, problems)| {
            let device = &self.site.devices[*id];
            let is_remembered = |&property: &Property| {
                matches!(self.site.role(*id), Role::Display(_))
                    && snapshot.values.get(property).is_some()
                    && !snapshot.current.contains(property)
            };
            let remembered =
                device.stateful().map(|capability| capability.property).filter(is_remembered);
            let since = snapshot.phase_since.map(|since| format!("{:.0}", now.utc_at(since)));
            let state = json!({
                "presence": snapshot.presence,
                "phase": since.is_some().then_some(snapshot.phase),
                "phase_since": since,
                "warming_up": snapshot.warming_up,
                "values": device.state(&snapshot.values),
                "remembered": remembered.collect::<Vec<_>>(),
                "power_unknown": why_power_is_unknown(&self.site, *id, snapshot),
                "problems": problems,
            });
            (&device.topic, state)
        }))
    }
}

/// A word for the page to explain, if a display or group answers and its power is unknown.
fn why_power_is_unknown(
    site: &Site,
    device: DeviceId,
    snapshot: &Snapshot,
) -> Option<&'static str> {
    if snapshot.presence != Presence::Answering {
        return None;
    }
    let Some(capability) = site.devices[device].capability(Property::Power) else {
        return Some("skipped");
    };
    if snapshot.values.get(Property::Power).is_some() {
        return None;
    }
    Some(match site.role(device) {
        Role::Group(_) => "members",
        _ if !capability.readable => "unreadable",
        _ if snapshot.values.is_checked(Property::Power) => "unanswered",
        _ => "unread",
    })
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
) -> Result<Json<Vec<CommandResult>>, Failure> {
    carry_out(&app, &topic, Verb::SetMany, &body).await
}

/// Takes the payload of `NAME/get`. It has a result only if it is invalid.
pub async fn get(
    State(app): Shared,
    Path(topic): Path<String>,
    body: Bytes,
) -> Result<Json<Vec<CommandResult>>, Failure> {
    carry_out(&app, &topic, Verb::Get, &body).await
}

/// The events after the first `since`, as far as they are kept, and how many there have been.
pub async fn events(
    State(app): Shared,
    Query(Since { since }): Query<Since>,
) -> Result<Response, Failure> {
    aside("application/json", move || {
        let state = app.bridge.state.borrow();
        let (count, events): (_, Vec<_>) =
            (state.history().count(), state.history().after(since).cloned().collect());
        drop(state);
        crate::json(&json!({"count": count, "events": events}))
    })
    .await
}

/// Takes the payload of `bridge/request/ACTION`, and gives its answer.
pub async fn request(
    State(app): Shared,
    Path(action): Path<String>,
    body: Bytes,
) -> Result<Response, Failure> {
    let (request, mut responder) = Request::parse(&action, &body);
    let answer = responder.redirect();
    app.bridge.commands.send(Input::Request(request, responder)).await.map_err(|_| STOPPING)?;
    keepalive::when_ready(answer, LONGEST_SILENCE).await.map_err(|_| STOPPING)
}

async fn carry_out(
    app: &App,
    topic: &str,
    verb: Verb,
    body: &[u8],
) -> Result<Json<Vec<CommandResult>>, Failure> {
    app.bridge.site().find(topic).ok_or(NO_DEVICE)?;
    let mut message = Command::new(topic, verb, body);
    let (mut results, mut all_results) = (message.watch(), Vec::new());
    app.bridge.commands.send(Input::Command(message)).await.map_err(|_| STOPPING)?;
    while let Some(result) = results.recv().await {
        all_results.push(result);
    }
    Ok(Json(all_results))
}
