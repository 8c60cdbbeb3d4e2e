//! The times in a journal.
//!
//! They are kept on the monotonic clock, and counted back from the present when they are shown. So
//! they come out right on a host whose clock was wrong when it booted.

use std::time::{Duration, Instant};

use jiff::tz::Offset;

use crate::host::Now;

/// Milliseconds since the journal began, in half the room of an `Instant`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(u64);

impl Moment {
    pub const FIRST: Self = Self(0);

    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_millis(self.0.saturating_sub(earlier.0))
    }
}

impl From<Duration> for Moment {
    fn from(age: Duration) -> Self {
        Self(age.as_millis() as u64)
    }
}

impl From<Moment> for Duration {
    fn from(moment: Moment) -> Self {
        moment.since(Moment::FIRST)
    }
}

/// Shows moments in local time, all with today's offset from UTC.
pub struct WallClock {
    began: Instant,
    now: Now,
}

impl WallClock {
    pub fn new(began: Instant, now: Now) -> Self {
        Self { began, now }
    }

    pub fn show(&self, moment: Moment) -> String {
        let ago = self.now.instant.saturating_duration_since(self.began + moment.into());
        self.now.local.saturating_sub(ago).strftime("%F %T%.3f").to_string()
    }

    /// Such as `+01` or `+05:30`.
    pub fn offset(&self) -> Offset {
        let ahead = self.now.local.duration_since(Offset::UTC.to_datetime(self.now.utc));
        Offset::try_from(ahead).unwrap_or(Offset::UTC)
    }
}
