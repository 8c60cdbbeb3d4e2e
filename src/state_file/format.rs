//! The state file as a stored format.
//!
//! A change to it, or to a type within it, needs a new [`VERSION`], a way to read the old ones,
//! and a sample in `tests/data`.

use std::sync::Arc;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;

use crate::mqtt::Published;
use crate::schedule::Memory;
use crate::site::Event;

pub const VERSION: u64 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub struct Contents {
    pub version: u64,
    /// Tells one bridge's file from another's.
    pub base_topic: String,
    /// None without entries.
    pub schedule: Option<ScheduleRecord>,
    /// None until a broker has been asked what it holds from before there was a file.
    pub published: Option<Arc<Published>>,
    /// Each is one of the `records`. They stay text, so that a write need not encode them again.
    pub displays: Vec<Arc<RawValue>>,
    pub groups: Vec<Arc<RawValue>>,
    /// Oldest first.
    pub events: Vec<Event>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScheduleRecord {
    pub paused: bool,
    /// As on `bridge/schedule_memory`, with a version of its own.
    #[serde(deserialize_with = "schedule_memory")]
    pub memory: Option<Arc<Memory>>,
}

#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    #[error("is damaged: {0}")]
    Damaged(#[from] serde_json::Error),
    #[error("is from a newer release: it has version {0}, and this one reads up to {VERSION}")]
    Newer(u64),
}

impl Contents {
    pub fn parse(bytes: &[u8]) -> Result<Self, Unreadable> {
        #[derive(Deserialize)]
        struct Head {
            version: u64,
        }
        match serde_json::from_slice::<Head>(bytes)?.version {
            newer if newer > VERSION => Err(Unreadable::Newer(newer)),
            _ => Ok(serde_json::from_slice(bytes)?),
        }
    }
}

fn schedule_memory<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Arc<Memory>>, D::Error> {
    let Some(json) = Option::<Box<RawValue>>::deserialize(deserializer)? else { return Ok(None) };
    match Memory::parse(json.get().as_bytes()) {
        Some(memory) => Ok(Some(memory.into())),
        None => Err(D::Error::custom("the schedule's memory cannot be read")),
    }
}
