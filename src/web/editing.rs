//! The config as the page sees it, and the changes that the page makes to it.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use tokio::task::spawn_blocking;
use tracing::info;

use super::app::{App, Shared};
use super::refused::{Refused, answer_aside, read, stopping};
use crate::api::Request;
use crate::config::{Change, Config, ConfigStore, Direction, EditError, Listed, Refusal};
use crate::host::Host;
use crate::router::Input;

/// As much as a config may hold.
pub const BODY_LIMIT: usize = 1 << 20;

const MOST_CHANGES: usize = 1000;

pub async fn config(State(app): Shared) -> Result<Response, Refused> {
    answer_aside(move || Ok(view(&app))).await
}

pub async fn change(State(app): Shared, body: Bytes) -> Result<Response, Refused> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Changes {
        revision: String,
        changes: Vec<Map<String, Value>>,
    }
    edit(app, move |store| {
        let Changes { revision, changes } = read(&body)?;
        if changes.len() > MOST_CHANGES {
            return Err(Refusal::new(format!("send {MOST_CHANGES} changes at most")).into());
        }
        let read = |(place, fields)| Change::read(fields).map_err(|why| why.in_change(place));
        let changes: Vec<_> =
            changes.into_iter().enumerate().map(read).collect::<Result<_, _>>()?;
        store.change(&revision, &changes)?;
        changes.iter().for_each(|change| info!("the page {}", change.summary()));
        Ok(())
    })
    .await
}

pub async fn undo(State(app): Shared, body: Bytes) -> Result<Response, Refused> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Undo {
        revision: String,
    }
    edit(app, move |store| {
        store.undo(&read::<Undo>(&body)?.revision)?;
        info!("the page undid its last change");
        Ok(())
    })
    .await
}

/// The config's file, if the page may change it.
fn store(app: &App) -> Result<&Arc<ConfigStore>, Refused> {
    let refusal = || Refusal::new("the page may not change anything; set edit = true under [http]");
    let store = app.store.as_ref().filter(|_| app.config.edit);
    store.ok_or_else(|| Refused(StatusCode::FORBIDDEN, refusal()))
}

/// Writes and reloads, and answers with the config.
async fn edit(
    app: Arc<App>,
    write: impl FnOnce(&ConfigStore) -> Result<(), EditError> + Send + 'static,
) -> Result<Response, Refused> {
    let (store, bridge) = (store(&app)?.clone(), app.bridge.clone());
    let turn = app.editing.clone().lock_owned().await;
    // A task of its own, so that a file is not left unloaded by a browser that hangs up.
    let work = tokio::spawn(async move {
        let _turn = turn;
        spawn_blocking(move || write(&store)).await.map_err(stopping)??;
        let (request, mut responder) = Request::parse("reload", b"");
        let answer = responder.redirect();
        bridge.commands.send(Input::Request(request, responder)).await.map_err(stopping)?;
        match answer.await.map_err(stopping)?.verdict.error {
            None => Ok(()),
            Some(why) => {
                let cause = format!("the change is saved, but not in force: {why}");
                Err(Refused(StatusCode::INTERNAL_SERVER_ERROR, Refusal::new(cause)))
            }
        }
    });
    work.await.map_err(stopping)??;
    config(State(app)).await
}

/// Of the file where that can be edited, and otherwise of the config in force.
fn view(app: &App) -> Value {
    let (standing, site) = (store(app).ok().map(|store| store.standing()), app.bridge.site());
    let of_file = standing.as_ref().map(|standing| standing.config.as_ref());
    let config = of_file.and_then(Result::ok).unwrap_or(&site.config);
    let mut view = Listed::of(config).outline();
    view["week"] = week(config);
    view["edit"] = json!(standing.is_some());
    view["invalid"] = json!(of_file.and_then(Result::err).map(ToString::to_string));
    view["revision"] = json!(standing.as_ref().map_or("", |standing| &standing.revision));
    view["unwritable"] = json!(standing.as_ref().and_then(|standing| standing.unwritable.as_ref()));
    view["can_undo"] = json!(standing.as_ref().is_some_and(|standing| standing.can_undo));
    view
}

/// What the schedule has for today and the six days after it, in order.
fn week(config: &Config) -> Value {
    let today = Host::real().zone.to_datetime(Timestamp::now()).date();
    let mut runs = Vec::new();
    for entry in &config.schedule {
        let days = entry.days.walk(today, Direction::Forward);
        runs.extend(days.take_while(|&day| (day - today).get_days() < 7).map(|day| (day, entry)));
    }
    runs.sort_by_key(|(day, entry)| (*day, entry.at));
    let runs = runs.into_iter().map(|(day, entry)| {
        let preset = &config.presets[entry.preset].name;
        json!({"date": day.to_string(), "at": entry.time_text(), "preset": preset})
    });
    runs.collect()
}
