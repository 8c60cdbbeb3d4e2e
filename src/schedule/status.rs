//! How the schedule stands.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::{As, DisplayFromStr};

/// The payload of `bridge/schedule`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Status {
    pub enabled: bool,
    /// None while it is paused, or the clock cannot be used.
    pub next: Option<Next>,
    /// Why the clock cannot be used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// For `status` and the page.
    #[serde(skip)]
    pub time_zone: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Next {
    pub preset: String,
    #[serde(with = "As::<DisplayFromStr>")]
    pub time: Timestamp,
}
