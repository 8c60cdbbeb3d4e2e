//! The days on which an entry of the schedule runs: its `days`, `dates` and `except`.

use std::fmt;
use std::ops::RangeInclusive;

use jiff::Span;
use jiff::civil::{Date, Weekday, date};

use super::reader::{Mistake, OneOrMore, Table};
use crate::sicp::{Domain, Value};

const WEEKDAYS: [(&str, Weekday); 7] = [
    ("monday", Weekday::Monday),
    ("tuesday", Weekday::Tuesday),
    ("wednesday", Weekday::Wednesday),
    ("thursday", Weekday::Thursday),
    ("friday", Weekday::Friday),
    ("saturday", Weekday::Saturday),
    ("sunday", Weekday::Sunday),
];

/// The days as the page has them.
pub const WHOLE_WEEK: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// The first day that a config can name. Its year has a 29 February, so every day fits into it.
const FIRST_DAY: Date = date(2000, 1, 1);

/// How far to look for a day. This reaches past all that a config can name.
const SEARCH_YEARS: i16 = 130;

#[derive(Clone, Debug)]
pub struct Days {
    weekdays: Vec<Weekday>,
    /// Empty for an entry that is not limited to some.
    dates: Vec<Dates>,
    except: Vec<Dates>,
}

#[derive(Clone, Copy, Debug)]
pub enum Direction {
    Forward,
    Back,
}

/// A range of days, with both ends included.
#[derive(Clone, Copy, Debug)]
struct Dates {
    first: Date,
    last: Date,
    /// If so, only the months and days count, and the range may run over New Year.
    every_year: bool,
}

impl Days {
    pub(super) fn read(table: &Table) -> Result<Self, Mistake> {
        let list = |OneOrMore(texts)| texts.iter().map(|text| Dates::parse(text)).collect();
        let dates: Option<Vec<_>> = table.get_with("dates", list)?;
        if dates.as_ref().is_some_and(Vec::is_empty) {
            return Err(table.mistake("dates", "needs at least one date"));
        }
        let days = Self {
            weekdays: table.get_with("days", weekdays)?.unwrap_or(WEEKDAYS.map(|day| day.1).into()),
            dates: dates.unwrap_or_default(),
            except: table.get_with("except", list)?.unwrap_or_default(),
        };
        match days.nearest(FIRST_DAY, Direction::Forward) {
            Some(_) => Ok(days),
            None if days.dates.is_empty() => {
                Err(table.mistake("except", "leaves no day to run on"))
            }
            None => Err(table.mistake("dates", "has no day that `days` and `except` allow")),
        }
    }

    /// Its `days`, `dates` and `except`, in the usual spelling.
    pub(super) fn texts(&self) -> [Vec<String>; 3] {
        let texts = |dates: &[Dates]| dates.iter().map(Dates::to_string).collect();
        [weekday_texts(&self.weekdays), texts(&self.dates), texts(&self.except)]
    }

    /// These days one after the other, from `start` on.
    pub fn walk(&self, start: Date, to: Direction) -> impl Iterator<Item = Date> {
        let next = move |&day: &Date| self.nearest(to.step(day)?, to);
        std::iter::successors(self.nearest(start, to), next)
    }

    /// It jumps over whole ranges, since the schedule asks twice a second.
    fn nearest(&self, start: Date, to: Direction) -> Option<Date> {
        let mut day = start;
        while (day.year() - start.year()).abs() <= SEARCH_YEARS {
            let near = |dates: &Dates| dates.ranges_near(day);
            let holds = |range: &RangeInclusive<Date>| range.contains(&day);
            day = if let Some(range) = self.except.iter().flat_map(near).find(holds) {
                to.step(to.far_end(&range))?
            } else if !self.dates.is_empty() && !self.dates.iter().flat_map(near).any(|r| holds(&r))
            {
                to.next_range(day, self.dates.iter().flat_map(near))?
            } else if !self.weekdays.contains(&day.weekday()) {
                to.step(day)?
            } else {
                return Some(day);
            };
        }
        None
    }
}

impl Direction {
    fn step(self, day: Date) -> Option<Date> {
        match self {
            Self::Forward => day.tomorrow().ok(),
            Self::Back => day.yesterday().ok(),
        }
    }

    fn far_end(self, range: &RangeInclusive<Date>) -> Date {
        match self {
            Self::Forward => *range.end(),
            Self::Back => *range.start(),
        }
    }

    /// The day on which the first of the ranges is entered.
    fn next_range(
        self,
        day: Date,
        ranges: impl Iterator<Item = RangeInclusive<Date>>,
    ) -> Option<Date> {
        match self {
            Self::Forward => ranges.map(|range| *range.start()).filter(|&start| start > day).min(),
            Self::Back => ranges.map(|range| *range.end()).filter(|&end| end < day).max(),
        }
    }
}

impl Dates {
    fn parse(text: &str) -> Result<Self, String> {
        let ends: [&str; 2] = text.split_once("..").unwrap_or((text, text)).into();
        let read = |year: &str| {
            ends.map(|end| match Domain::Date.value(&format!("{year}{}", end.trim())) {
                Some(Value::Date(date)) => Some(date),
                _ => None,
            })
        };
        match (read(""), read(&format!("{}-", FIRST_DAY.year()))) {
            ([Some(first), Some(last)], _) if first > last => {
                Err(format!("{text:?} ends before it begins"))
            }
            ([Some(first), Some(last)], _) => Ok(Self { first, last, every_year: false }),
            (_, [Some(first), Some(last)]) => Ok(Self { first, last, every_year: true }),
            _ => Err(format!(
                r#"{text:?} is not a date such as "2026-12-25", a day of every year such as "12-25", or a range of either such as "12-28..01-02""#
            )),
        }
    }

    /// Four years to either side are sure to hold a 29 February.
    fn ranges_near(self, day: Date) -> impl Iterator<Item = RangeInclusive<Date>> {
        let shift = day.year() - FIRST_DAY.year();
        let shifts = if self.every_year { shift - 4..=shift + 4 } else { 0..=0 };
        shifts.filter_map(move |years| self.shifted(years))
    }

    /// In a common year, a range from 29 February begins a day later, and one to it ends earlier.
    fn shifted(self, years: i16) -> Option<RangeInclusive<Date>> {
        let mut first = self.first.checked_add(Span::new().try_years(years).ok()?).ok()?;
        if first.day() != self.first.day() {
            first = first.tomorrow().ok()?;
        }
        let spans_new_year = self.last < self.first;
        let years = Span::new().try_years(years + i16::from(spans_new_year)).ok()?;
        let last = self.last.checked_add(years).ok()?;
        (first <= last).then_some(first..=last)
    }
}

impl fmt::Display for Dates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let form = if self.every_year { "%m-%d" } else { "%F" };
        self.first.strftime(form).fmt(f)?;
        if self.first == self.last { Ok(()) } else { write!(f, "..{}", self.last.strftime(form)) }
    }
}

/// A date or a range in the usual spelling. What cannot be read stays as it is.
pub(super) fn usual_dates(text: String) -> String {
    Dates::parse(&text).map_or(text, |dates| dates.to_string())
}

/// Some of [`WHOLE_WEEK`]. What cannot be read stays as it is.
pub(super) fn usual_weekdays(texts: Vec<String>) -> Vec<String> {
    weekdays(OneOrMore(texts.clone())).map_or(texts, |days| weekday_texts(&days))
}

fn weekday_texts(days: &[Weekday]) -> Vec<String> {
    let listed = WEEKDAYS.iter().zip(WHOLE_WEEK).filter(|((_, day), _)| days.contains(day));
    listed.map(|(_, text)| text.into()).collect()
}

/// As a person would write them, such as `Mon-Wed,Sat`. None if they cannot be read.
pub(super) fn in_short(texts: &[String]) -> Option<String> {
    let days = weekdays(OneOrMore(texts.into())).ok()?;
    let places: Vec<_> = (0..7).filter(|&place| days.contains(&WEEKDAYS[place].1)).collect();
    let name = |&place: &usize| WHOLE_WEEK[place][..1].to_uppercase() + &WHOLE_WEEK[place][1..];
    let runs = places.chunk_by(|a, b| a + 1 == *b).flat_map(|run| match run {
        [first, _, .., last] => vec![format!("{}-{}", name(first), name(last))],
        short => short.iter().map(name).collect(),
    });
    Some(runs.collect::<Vec<_>>().join(","))
}

/// `Mon-Fri`, `Sat,Sun` and so on. A range may run over the weekend, as `Fri-Mon` does.
fn weekdays(OneOrMore(texts): OneOrMore) -> Result<Vec<Weekday>, String> {
    let mut days = Vec::new();
    for part in texts.iter().flat_map(|text| text.split(',')) {
        let (first, last) = match &*part.trim().to_lowercase() {
            "weekdays" => ("Mon", "Fri"),
            "weekends" => ("Sat", "Sun"),
            "daily" => ("Mon", "Sun"),
            _ => part.split_once(['-', '–']).unwrap_or((part, part)),
        };
        let (first, last) = (weekday(first)?, weekday(last)?);
        days.extend(first.cycle_forward().take_while(|&day| day != last).chain([last]));
    }
    if days.is_empty() { Err("needs at least one day".into()) } else { Ok(days) }
}

fn weekday(text: &str) -> Result<Weekday, String> {
    let word = text.trim().to_lowercase();
    let found = WEEKDAYS.iter().find(|(name, _)| word.len() >= 3 && name.starts_with(&word));
    let expected =
        r#"expected days such as "Mon-Fri", "Sat,Sun", "weekdays", "weekends" or "daily""#;
    found.map(|&(_, day)| day).ok_or_else(|| format!("{text:?} is not a day; {expected}"))
}
