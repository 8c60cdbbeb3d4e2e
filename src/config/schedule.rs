//! `[[schedule]]`

use jiff::SignedDuration;
use jiff::civil::Time;
use serde::{Deserialize, Serialize};

use super::PresetId;
use super::days::{self, Days};
use super::presets::PresetNames;
use super::reader::{Mistake, Table};
use crate::sicp::{Domain, Value};

const KEYS: &[&str] = &["preset", "at", "days", "dates", "except", "catch_up"];

/// The schedule looks through all of them twice a second.
const MOST_ENTRIES: usize = 1000;

#[derive(Clone, Debug)]
pub struct ScheduleEntry {
    pub preset: PresetId,
    /// Local time, counted from the start of each of its days so that it can be 24:00.
    pub at: SignedDuration,
    pub days: Days,
    pub catch_up: bool,
}

/// An entry as texts, as the page reads and sends it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ScheduleLine {
    pub preset: String,
    pub at: String,
    /// None for every day.
    pub days: Option<Vec<String>>,
    #[serde(default)]
    pub dates: Vec<String>,
    #[serde(default)]
    pub except: Vec<String>,
    #[serde(default)]
    pub catch_up: bool,
}

impl ScheduleLine {
    pub fn of(entry: &ScheduleEntry, preset: &str) -> Self {
        let ([days, dates, except], catch_up) = (entry.days.texts(), entry.catch_up);
        Self {
            preset: preset.into(),
            at: entry.time_text(),
            days: Some(days),
            dates,
            except,
            catch_up,
        }
    }

    /// So that two which mean the same are equal. What cannot be read stays as it is.
    pub fn in_usual_spelling(self) -> Self {
        let dates = |texts: Vec<String>| texts.into_iter().map(days::usual_dates).collect();
        Self {
            at: time_of_day(&self.at).map_or(self.at, time_text),
            days: Some(days::usual_weekdays(self.days.unwrap_or(vec!["daily".into()]))),
            dates: dates(self.dates),
            except: dates(self.except),
            ..self
        }
    }
}

impl ScheduleEntry {
    pub fn time_text(&self) -> String {
        time_text(self.at)
    }
}

/// With seconds only if it has some.
fn time_text(at: SignedDuration) -> String {
    let minutes = format!("{:02}:{:02}", at.as_hours(), at.as_mins() % 60);
    match at.as_secs() % 60 {
        0 => minutes,
        seconds => format!("{minutes}:{seconds:02}"),
    }
}

pub fn read(root: &Table, presets: &PresetNames) -> Result<Vec<ScheduleEntry>, Mistake> {
    const TIMES: &str =
        r#"expected a time from "00:00" to "24:00", such as "08:00:30", "8 PM" or "8:30am""#;
    let read_one = |table: &Table| {
        Ok(ScheduleEntry {
            preset: table.require_with("preset", |name: String| presets.find(&name))?,
            at: table.require_with("at", |text: String| time_of_day(&text).ok_or(TIMES))?,
            days: Days::read(table)?,
            catch_up: table.get("catch_up")?.unwrap_or(false),
        })
    };
    let tables = root.tables("schedule", KEYS)?;
    if let Some(table) = tables.get(MOST_ENTRIES) {
        return Err(table.mistake("preset", format!("there may be {MOST_ENTRIES} entries at most")));
    }
    tables.iter().map(read_one).collect()
}

fn time_of_day(text: &str) -> Option<SignedDuration> {
    let text = text.trim().to_lowercase();
    if ["24:00", "24:00:00"].contains(&&*text) {
        return Some(SignedDuration::from_hours(24));
    }
    let time = match (text.strip_suffix("am"), text.strip_suffix("pm")) {
        (Some(digits), _) => twelve_hour_time(digits.trim(), 0),
        (_, Some(digits)) => twelve_hour_time(digits.trim(), 12),
        _ => time(&text),
    };
    Some(time?.duration_since(Time::midnight()))
}

/// 12 AM is midnight, and 12 PM is noon.
fn twelve_hour_time(digits: &str, first_hour: i8) -> Option<Time> {
    let minutes = if digits.contains(':') { "" } else { ":00" };
    let time =
        time(&format!("{digits}{minutes}")).filter(|time| (1..=12).contains(&time.hour()))?;
    time.with().hour(first_hour + time.hour() % 12).build().ok()
}

fn time(text: &str) -> Option<Time> {
    match (Domain::Time { seconds: true }).value(text) {
        Some(Value::Time(time)) => Some(time),
        _ => None,
    }
}
