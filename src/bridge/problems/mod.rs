//! What is wrong with the site, derived from the board in this one place. No I/O, no clock.
//!
//! [`conditions`] says what holds at this moment, [`tracker`] turns that into problems that do not
//! flap, and the board carries them to MQTT, Home Assistant, the page and the metrics.

mod conditions;
mod tracker;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
pub use tracker::Tracker;

use super::journal::{Subject, whole_seconds};
use crate::config::ProblemKind;

/// Also a stored format: a restart reads `since` back from the retained topics.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Problem {
    pub kind: ProblemKind,
    #[serde(with = "whole_seconds")]
    pub since: Timestamp,
    pub message: String,
    /// For `members`: the topics of the displays that have a problem.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub displays: Vec<String>,
}

/// A problem in the list of the whole site.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Listed {
    #[serde(flatten)]
    pub subject: Subject,
    #[serde(flatten)]
    pub problem: Problem,
}

/// The payload of `bridge/problems`.
#[derive(Debug, PartialEq, Eq, Serialize)]
pub struct Summary<'a> {
    count: usize,
    problems: &'a [Listed],
}

impl<'a> Summary<'a> {
    const MOST_LISTED: usize = 50;

    /// From all problems, oldest first.
    pub fn of(all: &'a [Listed]) -> Self {
        Self { count: all.len(), problems: &all[..all.len().min(Self::MOST_LISTED)] }
    }
}
