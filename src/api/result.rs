//! The one result that every value set ends in.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use serde_json::Value as Json;

use crate::bus::Outcome;
use crate::sicp::Invalid;
use crate::text::{excerpt, some_of};

#[derive(Clone, Debug, Serialize)]
pub struct CommandResult {
    /// None if the payload was too broken to name one.
    pub property: Option<String>,
    pub value: Json,
    pub status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// For a group: the topics of the members that failed, each with its status.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub failed: BTreeMap<String, &'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<Arc<Json>>,
}

impl CommandResult {
    pub fn new(property: Option<&str>, value: Json, outcome: &Outcome) -> Self {
        Self {
            property: property.map(excerpt),
            value,
            status: outcome.status(),
            error: (!outcome.succeeded()).then(|| outcome.to_string()),
            failed: BTreeMap::new(),
            id: None,
        }
    }

    /// What went wrong, in words. A value that a newer one overtook has not failed.
    pub fn failure(&self) -> Option<String> {
        let error = self.error.as_ref().filter(|_| self.status != "superseded")?;
        let what = match (&self.property, &self.value) {
            (None, _) => "A command".into(),
            (Some(property), Json::Null) => format!("A command for {property}"),
            (Some(property), Json::String(value)) => format!("Setting {property} to {value}"),
            (Some(property), value) => format!("Setting {property} to {value}"),
        };
        let members = self.failed.iter().map(|(topic, status)| format!("{topic}: {status}"));
        let members =
            (!self.failed.is_empty()).then(|| format!(" ({})", some_of(members.collect())));
        Some(format!("{what} ended as {}: {error}{}", self.status, members.unwrap_or_default()))
    }

    pub fn invalid(property: Option<&str>, value: Json, why: Invalid) -> Self {
        Self::new(property, value, &Outcome::Invalid(why))
    }
}
