//! The one result that every value set ends in.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::bus::Outcome;
use crate::sicp::Invalid;
use crate::text::{excerpt, some_of};

/// How a command or a request ended. `docs/topics.md` explains each.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    strum::Display,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Status {
    Ok,
    Sent,
    Invalid,
    Refused,
    Timeout,
    Unreachable,
    Superseded,
    Busy,
    Cancelled,
    Partial,
}

/// The payload of `NAME/result`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CommandResult {
    /// None if the payload was too broken to name one.
    pub property: Option<String>,
    pub value: Json,
    #[serde(flatten)]
    pub verdict: Verdict,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<Arc<Json>>,
}

/// What results and answers have in common.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verdict {
    pub status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// For a group or a preset: the topics of the displays that failed, each with its status.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub failed: BTreeMap<String, Status>,
}

impl Status {
    pub fn is_success(self) -> bool {
        matches!(self, Self::Ok | Self::Sent)
    }

    /// A value that a newer one overtook has not failed.
    pub fn is_failure(self) -> bool {
        !self.is_success() && self != Self::Superseded
    }
}

impl From<&Outcome> for Status {
    fn from(outcome: &Outcome) -> Self {
        match outcome {
            Outcome::Ok => Self::Ok,
            Outcome::Sent => Self::Sent,
            Outcome::Invalid(_) => Self::Invalid,
            Outcome::Refused | Outcome::Contradicted(_) => Self::Refused,
            Outcome::Timeout => Self::Timeout,
            Outcome::Unreachable => Self::Unreachable,
            Outcome::Superseded => Self::Superseded,
            Outcome::Busy | Outcome::Scanning => Self::Busy,
            Outcome::ShuttingDown | Outcome::Removed | Outcome::SwitchedOff => Self::Cancelled,
        }
    }
}

/// Lets a test spell a status as a user sees it.
#[cfg(test)]
impl PartialEq<&str> for Status {
    fn eq(&self, word: &&str) -> bool {
        <&str>::from(self) == *word
    }
}

impl From<&Outcome> for Verdict {
    fn from(outcome: &Outcome) -> Self {
        let error = (!outcome.succeeded()).then(|| outcome.to_string());
        Self { status: outcome.into(), error, failed: BTreeMap::new() }
    }
}

impl Verdict {
    /// For so many displays, of which those in `failures` did not succeed. It is `partial` unless
    /// all failed alike and `is_whole`. One that was only superseded has not failed.
    pub fn of_several(
        mut failures: Vec<(&str, &Outcome)>,
        displays: usize,
        is_whole: bool,
    ) -> Self {
        let has_failed = |&(_, outcome): &(&str, &Outcome)| Status::from(outcome).is_failure();
        if failures.iter().any(has_failed) {
            failures.retain(has_failed);
        }
        let first = Self::from(failures.first().map_or(&Outcome::Ok, |&(_, outcome)| outcome));
        let failed = failures.into_iter().map(|(topic, outcome)| (topic.into(), outcome.into()));
        let failed: BTreeMap<String, Status> = failed.collect();
        let alike = failed.values().all(|&status| status == first.status);
        if !first.status.is_failure() || (alike && is_whole && failed.len() == displays) {
            return Self { failed, ..first };
        }
        let error = Some(format!("{} of {displays} displays failed", failed.len()));
        Self { status: Status::Partial, error, failed }
    }

    /// Such as ` (left: timeout, right: refused)`. Empty if no display is listed.
    pub fn failed_in_brackets(&self) -> String {
        if self.failed.is_empty() {
            return String::new();
        }
        let displays = self.failed.iter().map(|(topic, status)| format!("{topic}: {status}"));
        format!(" ({})", some_of(displays.collect()))
    }
}

impl std::ops::Deref for CommandResult {
    type Target = Verdict;

    fn deref(&self) -> &Verdict {
        &self.verdict
    }
}

impl CommandResult {
    pub fn new(property: Option<&str>, value: Json, verdict: Verdict) -> Self {
        Self { property: property.map(excerpt), value, verdict, id: None }
    }

    pub fn invalid(property: Option<&str>, value: Json, why: Invalid) -> Self {
        Self::new(property, value, Verdict::from(&Outcome::Invalid(why)))
    }

    /// What went wrong, in words, if anything did.
    pub fn failure(&self) -> Option<String> {
        let Verdict { status, error, .. } = &self.verdict;
        let error = error.as_ref().filter(|_| status.is_failure())?;
        let what = match (&self.property, &self.value) {
            (None, _) => "A command".into(),
            (Some(property), Json::Null) => format!("A command for {property}"),
            (Some(property), Json::String(value)) => format!("Setting {property} to {value}"),
            (Some(property), value) => format!("Setting {property} to {value}"),
        };
        Some(format!("{what} ended as {status}: {error}{}", self.verdict.failed_in_brackets()))
    }
}
