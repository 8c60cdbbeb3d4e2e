//! Tells when a connection that is retried every second is worth a line.

use std::time::{Duration, Instant};

use super::throttle::Throttle;

/// An outage that goes on is mentioned again after this long, for whoever reads only the last lines.
const REMINDER: Duration = Duration::from_secs(3600);

#[derive(Debug)]
pub struct Outages {
    last_line: Option<Line>,
    failures: Throttle,
}

#[derive(Debug)]
enum Line {
    Up,
    Down { cause: String, at: Instant },
}

impl Outages {
    pub fn new(most_failures_per_minute: usize) -> Self {
        Self { last_line: None, failures: Throttle::per_minute(most_failures_per_minute) }
    }

    /// Whether to log that it is up. A return is logged if its failure was.
    pub fn admits_up(&mut self) -> bool {
        !matches!(self.last_line.replace(Line::Up), Some(Line::Up))
    }

    /// Whether to log this failure.
    pub fn admits_down(&mut self, cause: &impl ToString, now: Instant) -> bool {
        let cause = cause.to_string();
        if let Some(Line::Down { cause: logged, at }) = &self.last_line
            && *logged == cause
            && now < *at + REMINDER
        {
            return false;
        }
        let is_admitted = self.failures.admits(now);
        if is_admitted {
            self.last_line = Some(Line::Down { cause, at: now });
        }
        is_admitted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_of_one_failure_is_a_line_an_hour_and_a_new_cause_is_told() {
        let (mut outages, start) = (Outages::new(1), Instant::now());
        let at = |seconds| start + Duration::from_secs(seconds);
        assert_eq!((0..86_400).filter(|&s| outages.admits_down(&"gone", at(s))).count(), 24);
        assert!(outages.admits_down(&"denied", at(86_399)));
    }

    #[test]
    fn flapping_is_logged_in_pairs_within_the_limit() {
        let (mut outages, start) = (Outages::new(2), Instant::now());
        let mut flap = || (outages.admits_down(&"gone", start), outages.admits_up());
        assert_eq!([flap(), flap(), flap()], [(true, true), (true, true), (false, false)]);
    }
}
