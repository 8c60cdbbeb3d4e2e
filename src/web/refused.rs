//! Requests that a form sends as JSON, and the answer that says which of its fields is wrong.

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::de::DeserializeOwned;
use serde_json::Value;
use tracing::warn;

use crate::config::{EditError, Refusal};

pub struct Refused(pub StatusCode, pub Refusal);

pub fn read<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refusal> {
    serde_json::from_slice(body).map_err(Refusal::new)
}

/// Works on another thread, since a slow disk or a thousand displays would hold up commands.
/// Unlike [`super::api::aside`] it takes no turn, so that a disk that hangs stops no other answer.
pub async fn answer_aside(
    work: impl FnOnce() -> Result<Value, Refused> + Send + 'static,
) -> Result<Response, Refused> {
    let work = tokio::task::spawn_blocking(|| work().map(|answer| answer.to_string()));
    let body = work.await.map_err(stopping)??;
    Ok(([(header::CONTENT_TYPE, "application/json")], body).into_response())
}

pub fn stopping<E>(_: E) -> Refused {
    Refused(StatusCode::SERVICE_UNAVAILABLE, Refusal::new("the bridge is stopping"))
}

impl From<EditError> for Refused {
    fn from(error: EditError) -> Self {
        match error {
            EditError::Refused(refusal) => refusal.into(),
            EditError::Invalid(_) => Refusal::new(error).into(),
            EditError::Stale => Self(StatusCode::CONFLICT, Refusal::new(error)),
            EditError::Unwritable { .. } => {
                warn!("{error}");
                Self(StatusCode::INTERNAL_SERVER_ERROR, Refusal::new(error))
            }
        }
    }
}

impl From<Refusal> for Refused {
    fn from(refusal: Refusal) -> Self {
        Self(StatusCode::UNPROCESSABLE_ENTITY, refusal)
    }
}

impl IntoResponse for Refused {
    fn into_response(self) -> Response {
        (self.0, Json(self.1)).into_response()
    }
}
