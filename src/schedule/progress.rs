//! Which entries have been dealt with, whatever the clock and its time zone do.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use serde_with::{As, DisplayFromStr};

/// A clock that is further behind an entry that has run was wrong then, and the schedule follows it.
const LONGEST_SETBACK: SignedDuration = SignedDuration::from_hours(3);
const MOST_SKIPPED: usize = 16;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Progress {
    /// The time of the latest entry that has been dealt with.
    #[serde(with = "As::<Option<DisplayFromStr>>")]
    pub until: Option<Timestamp>,
    /// The time zone's offset at that time, in seconds. If it differs now, the zone has changed.
    offset: Option<i32>,
    /// Earlier ones that have not run, in seconds since 1970. They do if the clock goes back.
    skipped: Vec<i64>,
}

impl Progress {
    pub fn is_new(&self, time: Timestamp) -> bool {
        Some(time) > self.until
    }

    pub fn may_run(&self, time: Timestamp) -> bool {
        self.is_new(time) || self.skipped.contains(&time.as_second())
    }

    pub fn pass(&mut self, time: Timestamp, zone: &TimeZone) {
        if self.is_new(time) {
            (self.until, self.offset) = (Some(time), Some(zone.to_offset(time).seconds()));
        }
        self.skipped.retain(|&skipped| skipped != time.as_second());
    }

    pub fn skip(&mut self, time: Timestamp) {
        self.skipped.push(time.as_second());
        self.skipped.drain(..self.skipped.len().saturating_sub(MOST_SKIPPED));
    }

    /// Returns true, and forgets everything, if entries have run that are yet to come.
    pub fn follow_clock(&mut self, now: Timestamp, zone: &TimeZone) -> bool {
        let Some(until) = self.until else { return false };
        let shift =
            self.offset.map_or(0, |offset| offset.saturating_sub(zone.to_offset(until).seconds()));
        let was_wrong = if shift == 0 {
            until.duration_since(now) > LONGEST_SETBACK
        } else {
            // The same local time in the new zone.
            let until = until.checked_add(SignedDuration::from_secs(shift.into())).unwrap_or(until);
            *self = Self::default();
            self.pass(until, zone);
            until > now
        };
        if was_wrong {
            *self = Self::default();
        }
        was_wrong
    }
}
