//! What a restore would write. The page then sends each value as an ordinary command.

use axum::body::Bytes;
use axum::extract::State;
use axum::response::Response;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::app::{App, Shared};
use super::refused::{Refused, answer_aside, read};
use crate::api::{SiteStatus, StatusPart};
use crate::backup::Backup;
use crate::config::Refusal;
use crate::host::Now;
use crate::restore::{self, Plan};
use crate::site::SiteState;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Asked {
    backup: Option<Box<RawValue>>,
    /// A display or group. Without one, it is every display in the backup.
    to: Option<String>,
    /// The display in the backup whose settings they are to have.
    from: Option<String>,
    /// In place of the others: a display that is to have the settings of the one that it replaced.
    predecessor_of: Option<String>,
}

pub async fn preview(State(app): Shared, body: Bytes) -> Result<Response, Refused> {
    answer_aside(move || Ok(plans(&app, read(&body)?)?)).await
}

fn plans(app: &App, asked: Asked) -> Result<Value, Refusal> {
    let (backup, to, from) = match asked {
        Asked { backup: None, to: None, from: None, predecessor_of: Some(display) } => {
            (predecessor(&app.bridge.state.borrow(), &display)?, Some(display), None)
        }
        Asked { to: None, from: Some(_), .. } => {
            return Err(Refusal::of("to", "choose who is to have these settings"));
        }
        Asked { backup: Some(backup), to, from, predecessor_of: None } => {
            (Backup::parse(backup.get()).map_err(|why| Refusal::of("backup", why))?, to, from)
        }
        _ => return Err(Refusal::new("send either a backup or predecessor_of")),
    };
    let site = SiteStatus::of(&app.bridge.state.borrow(), &StatusPart::default(), Now::real());
    let site = site.map_err(Refusal::new)?;
    let plans = restore::plans(&backup, &site, to.as_slice(), from.as_deref());
    let (mut displays, mut skipped) = (Vec::new(), Vec::new());
    for plan in plans.map_err(|obstacle| Refusal::new(obstacle.cause))? {
        match plan {
            Ok(plan) if plan.from.known().next().is_none() => {
                skipped.push(format!("the backup holds no setting of {:?}", plan.from.name));
            }
            Ok(plan) => displays.push(beside_the_present(&plan, &app.bridge.state.borrow())),
            Err(obstacle) => skipped.push(obstacle.cause),
        }
    }
    Ok(json!({"displays": displays, "skipped": skipped}))
}

fn predecessor(state: &SiteState, display: &str) -> Result<Backup, Refusal> {
    let display = state.site().device_named(display).map_err(Refusal::new)?;
    let saved = state.saved_for_replacement(display).ok_or_else(|| {
        Refusal::new("no other settings are kept for it: it has not been away, or has them already")
    })?;
    Ok(Backup { taken: Timestamp::now(), displays: vec![saved] })
}

fn beside_the_present(plan: &Plan, state: &SiteState) -> Value {
    let present = state.site().find(&plan.to.topic).and_then(|display| state.saved(display));
    let writes = plan.writes.iter().map(|(property, value)| {
        let mut known = present.iter().flat_map(|saved| saved.known());
        let now = known.find(|(other, _)| other == property).map(|now| plan.word_for(now));
        json!({"property": property.name(), "value": value, "now": now})
    });
    json!({"name": plan.to.name, "topic": plan.to.topic, "writes": writes.collect::<Value>()})
}
