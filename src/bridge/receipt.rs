//! The one result that every value set ends in.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use serde_json::Value as Json;

use crate::bus::Outcome;
use crate::sicp::Invalid;

#[derive(Clone, Debug, Serialize)]
pub struct Receipt {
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

impl Receipt {
    pub(super) fn new(property: Option<&str>, value: Json, outcome: &Outcome) -> Self {
        Self {
            property: property.map(excerpt),
            value,
            status: outcome.status(),
            error: (!outcome.succeeded()).then(|| outcome.to_string()),
            failed: BTreeMap::new(),
            id: None,
        }
    }

    pub(super) fn invalid(property: Option<&str>, value: Json, why: Invalid) -> Self {
        Self::new(property, value, &Outcome::Invalid(why))
    }
}

/// Enough of someone's text for them to recognise it.
pub(super) fn excerpt(text: &str) -> String {
    text.chars().take(100).collect()
}
