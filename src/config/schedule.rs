//! `[[schedule]]`

use std::ops::RangeInclusive;

use jiff::civil::{Date, Time, Weekday};

use super::PresetId;
use super::presets::PresetNames;
use super::reader::{Mistake, OneOrMore, Table};
use crate::sicp::{Domain, Value};

const KEYS: &[&str] = &["preset", "at", "days", "except", "catch_up"];

/// The schedule looks through all of them twice a second.
const MOST_ENTRIES: usize = 1000;

const DAYS: [(&str, Weekday); 7] = [
    ("monday", Weekday::Monday),
    ("tuesday", Weekday::Tuesday),
    ("wednesday", Weekday::Wednesday),
    ("thursday", Weekday::Thursday),
    ("friday", Weekday::Friday),
    ("saturday", Weekday::Saturday),
    ("sunday", Weekday::Sunday),
];

#[derive(Clone, Debug)]
pub struct ScheduleEntry {
    pub preset: PresetId,
    /// In local time.
    pub at: Time,
    /// Never empty.
    pub days: Vec<Weekday>,
    pub except: Vec<RangeInclusive<Date>>,
    pub catch_up: bool,
}

pub fn read(root: &Table, presets: &PresetNames) -> Result<Vec<ScheduleEntry>, Mistake> {
    let read_one = |table: &Table| {
        let except = |OneOrMore(texts)| texts.iter().map(|text| dates(text)).collect();
        Ok(ScheduleEntry {
            preset: table.require_with("preset", |name: String| presets.find(&name))?,
            at: table.require_with("at", time)?,
            days: table.get_with("days", days)?.unwrap_or(DAYS.map(|(_, day)| day).into()),
            except: table.get_with("except", except)?.unwrap_or_default(),
            catch_up: table.get("catch_up")?.unwrap_or(false),
        })
    };
    let tables = root.tables("schedule", KEYS)?;
    if let Some(table) = tables.get(MOST_ENTRIES) {
        return Err(table.mistake("preset", format!("there may be {MOST_ENTRIES} entries at most")));
    }
    tables.iter().map(read_one).collect()
}

fn time(text: String) -> Result<Time, &'static str> {
    match (Domain::Time { seconds: true }).value(text.trim()) {
        Some(Value::Time(time)) => Ok(time),
        _ => Err(r#"expected a time from "00:00" to "23:59:59""#),
    }
}

/// `Mon-Fri`, `Sat,Sun` and so on. A range may run over the weekend, as `Fri-Mon` does.
fn days(OneOrMore(texts): OneOrMore) -> Result<Vec<Weekday>, String> {
    let mut days = Vec::new();
    for part in texts.iter().flat_map(|text| text.split(',')) {
        let (first, last) = part.split_once(['-', '–']).unwrap_or((part, part));
        let (first, last) = (day(first)?, day(last)?);
        days.extend(first.cycle_forward().take_while(|&day| day != last).chain([last]));
    }
    if days.is_empty() { Err("needs at least one day".into()) } else { Ok(days) }
}

fn day(text: &str) -> Result<Weekday, String> {
    let word = text.trim().to_lowercase();
    let found = DAYS.iter().find(|(name, _)| word.len() >= 3 && name.starts_with(&word));
    let expected = r#"expected days such as "Mon-Fri" or "Sat,Sun""#;
    found.map(|&(_, day)| day).ok_or_else(|| format!("{text:?} is not a day; {expected}"))
}

fn dates(text: &str) -> Result<RangeInclusive<Date>, String> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    match [first, last].map(|date| Domain::Date.value(date.trim())) {
        [Some(Value::Date(first)), Some(Value::Date(last))] if first <= last => Ok(first..=last),
        [Some(_), Some(_)] => Err(format!("{text:?} ends before it begins")),
        _ => Err(format!(
            r#"{text:?} is not a date such as "2026-12-25", or a range such as "2026-12-28..2027-01-01""#
        )),
    }
}
