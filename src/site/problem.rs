//! Something that is wrong, as the topics and the page tell it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Subject;
use super::events::whole_seconds;
use crate::config::ProblemKind;
use crate::sicp::Power;

/// Also a stored format, in the state file and the retained topics.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Problem {
    pub kind: ProblemKind,
    #[serde(with = "whole_seconds")]
    pub since: Timestamp,
    pub message: String,
    /// For `members`: the topics of the displays that have a problem.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub displays: Vec<String>,
    /// For `not_obeying`: the power that the display was told.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub told: Option<Power>,
}

/// A problem in the list of the whole site.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ListedProblem {
    #[serde(flatten)]
    pub subject: Subject,
    #[serde(flatten)]
    pub problem: Problem,
}

/// The payload of `bridge/problems`.
#[derive(Debug, PartialEq, Eq, Serialize)]
pub struct ProblemSummary<'a> {
    count: usize,
    problems: &'a [ListedProblem],
}

impl<'a> ProblemSummary<'a> {
    const MOST_LISTED: usize = 50;

    /// From all problems, oldest first.
    pub fn of(all: &'a [ListedProblem]) -> Self {
        Self { count: all.len(), problems: &all[..all.len().min(Self::MOST_LISTED)] }
    }
}
