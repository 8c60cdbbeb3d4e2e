//! When the entries fall, in a time zone.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, TimeZone};

use crate::config::{Config, Direction, ScheduleEntry};
use crate::host::Host;

/// One entry on one day. They sort in the order in which they run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Occurrence {
    pub time: Timestamp,
    /// As the entry has it, even in an hour that daylight saving skips.
    pub local: DateTime,
    /// Its place in the config.
    pub entry: usize,
}

#[derive(Clone, Copy)]
pub struct Calendar<'a> {
    entries: &'a [ScheduleEntry],
    zone: &'a TimeZone,
}

impl<'a> Calendar<'a> {
    pub fn of(config: &'a Config, host: &'a Host) -> Self {
        Self { entries: &config.schedule, zone: &host.zone }
    }

    /// Each entry's last occurrence up to this time, in order.
    pub fn latest(self, time: Timestamp) -> Vec<Occurrence> {
        let last = |entry| self.walk(entry, time, Direction::Back).find(|o| o.time <= time);
        let mut latest: Vec<_> = (0..self.entries.len()).filter_map(last).collect();
        latest.sort();
        latest
    }

    /// The first occurrence after this time that passes the test.
    pub fn next(self, time: Timestamp, test: impl Fn(&Occurrence) -> bool) -> Option<Occurrence> {
        (0..self.entries.len()).filter_map(|entry| self.after(entry, time).find(&test)).min()
    }

    /// Every occurrence after `start` and up to `end`, in order.
    pub fn between(self, start: Timestamp, end: Timestamp) -> Vec<Occurrence> {
        let of_entry = |entry| self.after(entry, start).take_while(|o| o.time <= end);
        let mut all: Vec<_> = (0..self.entries.len()).flat_map(of_entry).collect();
        all.sort();
        all
    }

    fn after(self, entry: usize, time: Timestamp) -> impl Iterator<Item = Occurrence> {
        self.walk(entry, time, Direction::Forward).skip_while(move |o| o.time <= time)
    }

    /// An entry's occurrences, from a day before this time in the given direction: a change of
    /// offset at midnight can move one into the neighbouring day.
    fn walk(
        self,
        entry: usize,
        time: Timestamp,
        to: Direction,
    ) -> impl Iterator<Item = Occurrence> {
        let (config, today) = (&self.entries[entry], self.zone.to_datetime(time).date());
        let start = match to {
            Direction::Forward => today.yesterday(),
            Direction::Back => today.tomorrow(),
        };
        config.days.walk(start.unwrap_or(today), to).filter_map(move |date| {
            let local = DateTime::from(date).checked_add(config.at).ok()?;
            Some(Occurrence { time: self.time_of(local)?, local, entry })
        })
    }

    /// A time that is skipped falls at the end of the gap, and one that is repeated the first time.
    fn time_of(self, local: DateTime) -> Option<Timestamp> {
        let ambiguous = self.zone.to_ambiguous_timestamp(local);
        let earlier = ambiguous.earlier().ok()?;
        match ambiguous.offset() {
            AmbiguousOffset::Gap { .. } => Some(self.zone.following(earlier).next()?.timestamp()),
            _ => Some(earlier),
        }
    }
}
