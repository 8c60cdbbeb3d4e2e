//! A backup to download, of the settings as they were last read or written.

use axum::extract::{Query, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;
use jiff::Timestamp;
use serde::Deserialize;

use super::api::{Failure, aside};
use super::app::Shared;
use crate::backup::Backup;
use crate::config::slug;

#[derive(Deserialize)]
pub struct Whose {
    /// A display's or a group's. Without one, the backup is of every display.
    topic: Option<String>,
}

pub async fn download(
    State(app): Shared,
    Query(Whose { topic }): Query<Whose>,
) -> Result<Response, Failure> {
    let backup = {
        let state = app.bridge.state.borrow();
        let site = state.site();
        let devices = match topic.as_deref().map(|topic| site.find(topic)) {
            None => site.device_ids().collect(),
            Some(Some(device)) => site.members(device),
            Some(None) => {
                return Err((StatusCode::NOT_FOUND, "no display or group has that topic\n"));
            }
        };
        let displays = devices.into_iter().filter_map(|device| state.saved(device)).collect();
        Backup { taken: Timestamp::now(), displays }
    };
    let (whose, day) = (slug(topic.as_deref().unwrap_or("all")), backup.taken.strftime("%F"));
    let attachment = format!("attachment; filename=\"sicp2mqtt-{whose}-{day}.json\"");
    let mut response = aside("application/json", move || backup.to_string()).await?;
    if let Ok(attachment) = HeaderValue::try_from(attachment) {
        response.headers_mut().insert(header::CONTENT_DISPOSITION, attachment);
    }
    Ok(response)
}
