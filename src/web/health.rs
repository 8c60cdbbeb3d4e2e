//! `/healthz`

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};

use super::app::Shared;
use super::guard;

/// `ok`, or a line for each thing that is down.
pub async fn check(State(app): Shared, headers: HeaderMap) -> (StatusCode, String) {
    let with_reasons = guard::may_read_reasons(&app.config, &headers);
    let (health, mut lines) = (app.bridge.health(), String::new());
    if let Err(why) = &*app.broker.borrow() {
        lines += &if with_reasons { format!("broker: {why}\n") } else { "broker: down\n".into() };
    } else if let Some(why) = health.command_error {
        lines +=
            &if with_reasons { format!("commands: {why}\n") } else { "commands: down\n".into() };
    }
    for bus in health.buses {
        let (name, Some(why)) = (bus.name, bus.error) else { continue };
        lines += &if with_reasons { format!("bus {name}: {why}\n") } else { "bus: down\n".into() };
    }
    if lines.is_empty() {
        (StatusCode::OK, "ok\n".into())
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, lines)
    }
}
