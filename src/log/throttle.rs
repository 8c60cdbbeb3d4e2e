//! Lets a few lines through in a period, and counts the rest.

use std::time::{Duration, Instant};

#[derive(Debug)]
pub struct Throttle {
    most: usize,
    period: Duration,
    /// When the present period began, with its first line.
    began: Option<Instant>,
    /// Its lines, admitted or not.
    lines: usize,
}

impl Default for Throttle {
    fn default() -> Self {
        Self::per_minute(1)
    }
}

impl Throttle {
    pub fn new(most: usize, period: Duration) -> Self {
        Self { most, period, began: None, lines: 0 }
    }

    pub fn per_minute(most: usize) -> Self {
        Self::new(most, Duration::from_secs(60))
    }

    pub fn admits(&mut self, now: Instant) -> bool {
        self.end_period(now);
        self.began.get_or_insert(now);
        self.lines += 1;
        self.lines <= self.most
    }

    /// If the period is over, returns how many lines it held back.
    pub fn end_period(&mut self, now: Instant) -> usize {
        match self.began.take_if(|began| now >= *began + self.period) {
            Some(_) => std::mem::take(&mut self.lines).saturating_sub(self.most),
            None => 0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_admits_its_share_and_then_tells_what_it_held_back() {
        let (mut throttle, start) = (Throttle::per_minute(2), Instant::now());
        let at = |seconds| start + Duration::from_secs(seconds);
        assert_eq!([0, 1, 2, 59].map(|s| throttle.admits(at(s))), [true, true, false, false]);
        assert_eq!([59, 60, 61].map(|s| throttle.end_period(at(s))), [0, 2, 0]);
        assert!(throttle.admits(at(61)));
    }
}
