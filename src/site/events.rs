//! What has happened: the events, the last of which are kept, and their lines in the log.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tracing::{debug, info, warn};

use super::Device;
use crate::config::ProblemKind;
use crate::host::Now;
use crate::log::Throttle;

const EVENTS_KEPT: usize = 1000;

/// Each kind of event gets this many lines in this time. The rest are counted.
const MOST_LINES: usize = 20;
const LOG_PERIOD: Duration = Duration::from_secs(10);

/// The payload of `bridge/event`, and a part of the state file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    #[serde(with = "whole_seconds")]
    pub time: Timestamp,
    #[serde(flatten)]
    pub subject: Subject,
    pub event: EventKind,
    /// For a problem, and for its end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<ProblemKind>,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EventKind {
    Problem,
    Cleared,
    Power,
    Source,
    Failed,
    Preset,
    Repair,
    Schedule,
    Reload,
}

/// Whom an event or a problem concerns.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Subject {
    Device { topic: String, name: String },
    Bus { bus: String },
    Bridge {},
}

impl Subject {
    pub fn device(device: &Device) -> Self {
        Self::Device { topic: device.topic.clone(), name: device.name.clone() }
    }

    pub fn bus(name: &str) -> Self {
        Self::Bus { bus: name.into() }
    }
}

impl Event {
    pub fn new(event: EventKind, subject: Subject, message: String, now: Now) -> Self {
        Self { time: now.utc, subject, event, kind: None, message }
    }
}

/// On one line, whatever someone's payload has put into the message.
impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.subject {
            Subject::Device { name, .. } => write!(f, "{name}: ")?,
            Subject::Bus { bus } => write!(f, "bus {bus}: ")?,
            Subject::Bridge {} => {}
        }
        f.write_str(&self.message.replace(char::is_control, " "))
    }
}

/// The last events, oldest first.
#[derive(Debug, Default)]
pub struct History {
    events: VecDeque<Event>,
    /// How many there have been, which numbers them from 1.
    count: u64,
}

impl History {
    pub fn push(&mut self, event: Event) {
        if self.events.len() == EVENTS_KEPT {
            self.events.pop_front();
        }
        self.events.push_back(event);
        self.count += 1;
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// Those that came after the first `count`, as far as they are kept.
    pub fn after(&self, count: u64) -> impl Iterator<Item = &Event> {
        let newer = usize::try_from(self.count.saturating_sub(count)).unwrap_or(usize::MAX);
        self.events.iter().skip(self.events.len().saturating_sub(newer))
    }
}

/// Logs events, and a count in place of a flood.
#[derive(Debug, Default)]
pub struct EventLog {
    throttles: BTreeMap<EventKind, Throttle>,
}

impl EventLog {
    pub fn write(&mut self, event: &Event, now: Instant) {
        self.summarise(now);
        let new = || Throttle::new(MOST_LINES, LOG_PERIOD);
        let throttle = self.throttles.entry(event.event).or_insert_with(new);
        match event.event {
            EventKind::Power | EventKind::Source => debug!("{event}"),
            _ if !throttle.admits(now) => {}
            EventKind::Problem | EventKind::Failed | EventKind::Schedule => warn!("{event}"),
            _ => info!("{event}"),
        }
    }

    pub fn summarise(&mut self, now: Instant) {
        for (kind, throttle) in &mut self.throttles {
            match (kind, throttle.end_period(now)) {
                (_, 0) => {}
                (EventKind::Problem, more) => {
                    warn!("{more} more problems began; see bridge/problems")
                }
                (EventKind::Cleared, more) => info!("{more} more problems ended"),
                (EventKind::Failed, more) => warn!("{more} more commands failed; see bridge/event"),
                (_, more) => info!("{more} more events are not logged; see bridge/event"),
            }
        }
    }
}

/// Times as `2026-12-20T08:00:05Z`.
pub mod whole_seconds {
    use jiff::Timestamp;
    use serde::{Deserialize, Deserializer, Serializer, de};

    pub fn serialize<S: Serializer>(time: &Timestamp, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{time:.0}"))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Timestamp, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}
