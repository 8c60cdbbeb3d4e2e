//! A bus's recent frames, put into words.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::Serialize;

use super::Shared;
use super::api::Failure;
use crate::bridge::Site;
use crate::bus::Traced;
use crate::config::BusId;
use crate::sicp::{Address, Feature, Frame, Kind};

#[derive(Serialize)]
pub struct Line {
    age_ms: u128,
    /// `sent`, `received`, `refused` or `unanswered`.
    kind: &'static str,
    frame: String,
    display: String,
    meaning: String,
}

/// Newest first.
pub async fn recent(
    State(app): Shared,
    Path(bus): Path<usize>,
) -> Result<Json<Vec<Line>>, Failure> {
    let site = app.bridge.site();
    let config =
        site.config.buses.get(bus).ok_or((StatusCode::NOT_FOUND, "there is no such bus\n"))?;
    let trace = app.bridge.stats(&config.name).trace;
    let line = |(at, entry): (std::time::Instant, Traced)| {
        let (Traced::Sent(frame) | Traced::Received(frame) | Traced::Unanswered(frame)) = entry;
        let (display, meaning) = explain(&site, BusId(bus), frame);
        let (kind, meaning) = match entry {
            Traced::Sent(_) => ("sent", meaning),
            Traced::Unanswered(_) => ("unanswered", format!("no answer to {meaning}")),
            Traced::Received(_) if frame.kind == Kind::Refusal => ("refused", meaning),
            Traced::Received(_) if frame.sender().is_none() => {
                ("received", "echo of the request".into())
            }
            Traced::Received(_) => ("received", meaning),
        };
        Line { age_ms: at.elapsed().as_millis(), kind, frame: frame.to_string(), display, meaning }
    };
    Ok(Json(trace.into_iter().rev().map(line).collect()))
}

/// Whom a frame concerns, and what it says.
fn explain(site: &Site, bus: BusId, frame: Frame) -> (String, String) {
    let everyone = frame.address == Address::All;
    let mut displays = site.config.displays_on(bus);
    let Some((index, display)) =
        displays.find(|(_, display)| everyone || frame.address == Address::Display(display.id))
    else {
        return ("Not in the config".into(), String::new());
    };
    let word = |feature: &Feature| {
        let property = feature.property;
        let domain = site.devices[index]
            .offer(property)
            .map_or_else(|| feature.domain(), |offer| offer.domain.clone());
        match (frame.kind, feature.decode(frame.body)) {
            (Kind::Read | Kind::Refusal, _) => property.to_string(),
            (_, Some(value)) => format!("{property} {}", domain.text(value)),
            (_, None) => format!("{property} (unlisted value)"),
        }
    };
    let most = if frame.kind == Kind::Refusal { 1 } else { 2 };
    let words: Vec<_> = display.series.features_in(frame).take(most).map(word).collect();
    let words =
        if words.is_empty() { frame.command.escape_ascii().to_string() } else { words.join(", ") };
    let meaning = match frame.kind {
        Kind::Read => format!("read {words}"),
        Kind::Write => format!("set {words}"),
        Kind::Reply => words,
        Kind::Refusal => format!("refused {words}"),
    };
    (if everyone { "All displays".into() } else { display.name.clone() }, meaning)
}
