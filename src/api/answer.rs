//! The answers to requests.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json, json};

use super::result::Verdict;
use crate::backup::Backup;
use crate::bus::Outcome;

/// The payload of `bridge/response/ACTION`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer<Details = Json> {
    #[serde(flatten)]
    pub verdict: Verdict,
    /// What the action has to tell. Most failures have none.
    #[serde(flatten)]
    pub details: Option<Details>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<Arc<Json>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct FreshValues {
    /// None until it has been asked.
    pub online: Option<bool>,
    /// As in `NAME/state`.
    pub values: Map<String, Json>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct FreshBackup {
    pub online: Option<bool>,
    pub backup: Backup,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ScanFindings {
    pub found: Vec<FoundDisplay>,
    /// What to add to the config for the new displays.
    pub lines: String,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct FoundDisplay {
    pub id: u8,
    /// None if it cannot be told.
    pub series: Option<String>,
    /// None if it is not in the config.
    pub topic: Option<String>,
}

/// Both are None if there was no reply.
#[derive(Debug, Serialize, Deserialize)]
pub struct TimedReply {
    pub reply: Option<String>,
    pub milliseconds: Option<f64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ReportText {
    pub text: String,
}

impl Answer {
    pub fn new(outcome: &Outcome, details: impl Serialize) -> Self {
        Self { verdict: outcome.into(), details: Some(json!(details)), id: None }
    }
}

impl From<Verdict> for Answer {
    fn from(verdict: Verdict) -> Self {
        Self { verdict, details: None, id: None }
    }
}

impl From<Outcome> for Answer {
    fn from(outcome: Outcome) -> Self {
        Verdict::from(&outcome).into()
    }
}
