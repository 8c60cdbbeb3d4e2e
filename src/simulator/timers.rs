//! When a display's own on and off timers fire.

use jiff::civil::{DateTime, Time, Weekday};

use crate::sicp::Body;

/// A timer that is switched on.
#[derive(Clone, Copy, Debug)]
pub struct Timer {
    time: Time,
    /// As dn counts: once, daily, Mon-Fri, Mon-Sat, Sat-Sun, Sun. Once is taken for daily.
    repeat: u8,
}

impl Timer {
    /// From hour, minute and second.
    pub fn daily([hour, minute, second, _]: Body) -> Option<Self> {
        let time = Time::new(hour as i8, minute as i8, second as i8, 0).ok()?;
        Some(Self { time, repeat: 2 })
    }

    /// From hour, minute and dn's repeat code.
    pub fn repeating([hour, minute, repeat, _]: Body) -> Option<Self> {
        Self::daily([hour, minute, 0, 0]).filter(|_| repeat > 0).map(|t| Self { repeat, ..t })
    }

    /// Its last firing up to this moment, if that is less than a day ago.
    pub fn last_fired(self, now: DateTime) -> Option<DateTime> {
        let day = if now.time() >= self.time { now.date() } else { now.date().yesterday().ok()? };
        let fires = match (self.repeat, day.weekday()) {
            (3, Weekday::Saturday) | (3 | 4, Weekday::Sunday) => false,
            (5, Weekday::Saturday) | (5 | 6, Weekday::Sunday) => true,
            (repeat, _) => repeat < 5,
        };
        fires.then(|| day.to_datetime(self.time))
    }
}
