//! A display's clock: whether a reading is news, and whether it is wrong.

use std::time::{Duration, Instant};

use jiff::civil::Time;

use crate::bus::Now;
use crate::sicp::{Domain, Property, Value};

/// How far two clocks may differ and still count as the same.
pub const TOLERANCE: Duration = Duration::from_secs(5);

/// A clock that only ticks is reported no more often than this.
const QUIET: Duration = Duration::from_secs(300);

/// The clock as last reported, and when.
#[derive(Debug, Default)]
pub struct Ticker(Option<(Time, Instant)>);

impl Ticker {
    pub fn is_news(&mut self, time: Time, now: Instant) -> bool {
        let expected = self
            .0
            .filter(|&(_, at)| now < at + QUIET)
            .map(|(then, at)| then.wrapping_add(now - at));
        let news = expected.is_none_or(|expected| apart(expected, time) > TOLERANCE);
        if news {
            self.0 = Some((time, now));
        }
        news
    }
}

/// The short way round the dial.
fn apart(a: Time, b: Time) -> Duration {
    let distance = a.duration_since(b).unsigned_abs();
    distance.min(Duration::from_secs(24 * 3600) - distance)
}

/// Whether a reading of the clock or the date calls for writing the host's.
pub fn needs_setting(property: Property, reading: Option<Value>, now: Now) -> bool {
    // A host with no battery starts in 1970, and should not pass that on.
    if !Domain::Date.contains(Value::Date(now.local.date())) {
        return false;
    }
    match reading {
        Some(Value::Time(time)) => apart(time, now.local.time()) > TOLERANCE,
        // Around midnight one of the two is about to turn its date by itself.
        _ if property == Property::Date
            && apart(now.local.time(), Time::midnight()) < 2 * TOLERANCE =>
        {
            false
        }
        _ => reading != Some(now.value_of(property)),
    }
}
