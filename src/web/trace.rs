//! A bus's recent frames, put into words.

use std::time::Instant;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::Serialize;

use super::api::Failure;
use super::app::Shared;
use crate::bus::Traced;
use crate::config::BusId;
use crate::sicp::{Address, Feature, Frame, Kind};
use crate::site::Site;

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
    Ok(Json(lines(&site, BusId(bus), app.bridge.stats(&config.name).trace.make_contiguous())))
}

fn lines(site: &Site, bus: BusId, trace: &[(Instant, Traced)]) -> Vec<Line> {
    let line = |(index, &(at, entry)): (usize, &(Instant, Traced))| {
        let (Traced::Sent(frame) | Traced::Received(frame) | Traced::Unanswered(frame)) = entry;
        let (display, meaning) = explain(site, bus, frame, refused(&trace[..index], frame));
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
    trace.iter().enumerate().rev().map(line).collect()
}

/// The request that a refusal answers. The refusal itself has its command, but not its index.
fn refused(before: &[(Instant, Traced)], refusal: Frame) -> Option<Frame> {
    let fits = |sent: Frame| (sent.address, sent.command) == (refusal.address, refusal.command);
    before.iter().rev().find_map(|&(_, entry)| match entry {
        Traced::Sent(sent) if refusal.kind == Kind::Refusal && fits(sent) => Some(sent),
        _ => None,
    })
}

/// Whom a frame concerns, and what it says.
fn explain(site: &Site, bus: BusId, frame: Frame, refused: Option<Frame>) -> (String, String) {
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
            .capability(property)
            .map_or_else(|| feature.domain(), |capability| capability.domain.clone());
        match (frame.kind, feature.decode(frame.body)) {
            (Kind::Read | Kind::Refusal, _) => property.to_string(),
            (_, Some(value)) => format!("{property} {}", domain.text(value)),
            (_, None) => format!("{property} (unlisted value)"),
        }
    };
    let subject = if frame.kind == Kind::Refusal { refused } else { Some(frame) };
    let features = subject.into_iter().flat_map(|subject| display.series.features_in(subject));
    let words: Vec<_> = features.map(|feature| word(feature)).collect();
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::{Config, Environment};
    use crate::sicp::SetId;
    use crate::simulator::Model;

    #[test]
    fn a_refusal_is_named_after_its_request() {
        for series in Model::REAL.map(Model::series) {
            let text = format!(
                "[[bus]]\nname = 'b'\nport = 'x'\n[[display]]\nname = 'd'\nid = 1\nseries = '{series}'"
            );
            let site =
                Site::new(Config::parse(&text, "test".as_ref(), &Environment::default()).unwrap());
            for feature in &series.features {
                let Some(read) = feature.read_request(SetId::new(1).unwrap()) else { continue };
                let refusal = Frame { kind: Kind::Refusal, body: *b"RROR", ..read.frame };
                let trace = [Traced::Sent(read.frame), Traced::Received(refusal)];
                let lines = lines(&site, BusId(0), &trace.map(|entry| (Instant::now(), entry)));
                let named: Vec<_> = lines[0].meaning.split([' ', ',']).collect();
                assert!(named.contains(&feature.property.name()), "{series}: {named:?}");
            }
        }
    }
}
