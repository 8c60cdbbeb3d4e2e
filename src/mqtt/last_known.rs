//! Keeps a display's settings on the broker once its state no longer shows them.
//!
//! So a backup has them even if the bridge restarts while the display is dead. The payload is a
//! backup of that one display. It stays when the display returns: a replacement comes with other
//! values, and whoever forgot to take a backup first still finds the old ones here.

use jiff::Timestamp;

use crate::backup::{Backup, Saved};
use crate::bus::Presence;
use crate::config::DeviceId;
use crate::sicp::Values;
use crate::site::SiteState;

/// What the broker should hold of this display, if that needs bringing up to date.
pub fn to_keep(state: &SiteState, device: DeviceId) -> Option<Saved> {
    let is_away = state.snapshot(device).presence != Presence::Answering;
    (is_away && state.has_lost_settings(device)).then(|| state.saved(device)).flatten()
}

pub fn payload(saved: &Saved) -> String {
    crate::json(&Backup { taken: Timestamp::now(), displays: vec![saved.clone()] })
}

pub fn parse(payload: &str) -> Option<Values> {
    let (backup, mut values) = (Backup::parse(payload).ok()?, Values::default());
    for (property, value) in backup.displays.first()?.known() {
        values.set(property, Some(value));
    }
    Some(values)
}
