//! A display's clock: whether a reading is news, and whether it is wrong.

use std::time::{Duration, Instant};

use jiff::civil::Time;

use crate::host::Now;
use crate::sicp::{Domain, Property, Value};

/// How far two clocks may differ and still count as the same.
pub const TOLERANCE: Duration = Duration::from_secs(5);

/// A clock that only ticks is reported no more often than this.
const QUIET: Duration = Duration::from_secs(300);

/// On either side of midnight, the time in which two clocks may differ on the date.
const TURN_OF_DATE: Duration = TOLERANCE.saturating_mul(3);

/// Keeps a clock that only ticks from being published at every reading.
#[derive(Debug, Default)]
pub struct ClockFilter {
    /// The clock as last reported, and when.
    reported: Option<(Time, Instant)>,
    report_next: bool,
}

impl ClockFilter {
    pub fn is_news(&mut self, time: Time, now: Instant) -> bool {
        let recent = self.reported.is_some_and(|(_, at)| now < at + QUIET);
        let has_jumped =
            self.time_at(now).is_some_and(|expected| apart(expected, time) > TOLERANCE);
        let news = !recent || self.report_next || has_jumped;
        if news {
            *self = Self { reported: Some((time, now)), report_next: false };
        }
        news
    }

    pub fn report_next(&mut self) {
        self.report_next = true;
    }

    pub fn time_at(&self, now: Instant) -> Option<Time> {
        self.reported.map(|(then, at)| then.wrapping_add(now - at))
    }
}

/// How far apart two times of day are, across midnight if that is shorter.
fn apart(a: Time, b: Time) -> Duration {
    let distance = a.duration_since(b).unsigned_abs();
    distance.min(Duration::from_secs(24 * 3600) - distance)
}

/// When a date can next be compared or written safely: now, unless it is about midnight.
pub fn date_is_safe_at(now: Now) -> Instant {
    let near = apart(now.local.time(), Time::midnight()) < TURN_OF_DATE;
    now.instant + if near { 2 * TURN_OF_DATE } else { Duration::ZERO }
}

/// Whether a reading of the clock or the date calls for writing the host's.
pub fn needs_setting(property: Property, reading: Option<Value>, now: Now) -> bool {
    // A host with no battery starts in 1970, and should not pass that on.
    if !now.trust.is_usable() || !Domain::Date.contains(Value::Date(now.local.date())) {
        return false;
    }
    match reading {
        Some(Value::Time(time)) => apart(time, now.local.time()) > TOLERANCE,
        _ => reading != Some(now.value_of(property)),
    }
}
