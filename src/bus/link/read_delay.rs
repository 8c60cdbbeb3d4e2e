//! When a serial port can go unread, because no whole reply can have come yet.

use std::time::{Duration, Instant};

/// Timers fire up to 2 ms late, and the last byte of a reply should not wait for one.
const WAKE_EARLY: Duration = Duration::from_millis(2);

#[derive(Debug)]
pub struct ReadDelay {
    frame_time: Duration,
    sent: Instant,
    /// Whether the last reply was seen to take the time that the baud rate says. On a virtual
    /// port, it need not.
    is_paced: bool,
}

impl ReadDelay {
    pub fn new(frame_time: Duration, now: Instant) -> Self {
        Self { frame_time, sent: now, is_paced: false }
    }

    /// Until when to put off reading after sending a request.
    pub fn after_request(&mut self, now: Instant) -> Option<Instant> {
        self.sent = now;
        let was_paced = std::mem::take(&mut self.is_paced);
        if was_paced { until(2 * self.frame_time, now) } else { None }
    }

    /// Until when to put off reading after reading, if the rest of a frame takes this long.
    pub fn after_bytes(&mut self, rest: Duration, now: Instant) -> Option<Instant> {
        self.is_paced |= !rest.is_zero() && now >= self.sent + self.frame_time * 3 / 2;
        until(rest, now)
    }
}

fn until(wait: Duration, now: Instant) -> Option<Instant> {
    (wait > 2 * WAKE_EARLY).then(|| now + wait - WAKE_EARLY)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_exchange_is_slept_through_only_after_one_that_took_its_time() {
        let (start, ms) = (Instant::now(), Duration::from_millis);
        let mut read_delay = ReadDelay::new(ms(14), start);
        assert_eq!(read_delay.after_request(start), None);
        assert_eq!(read_delay.after_bytes(ms(13), start + ms(1)), Some(start + ms(12)));
        assert_eq!(read_delay.after_request(start + ms(15)), None);
        assert_eq!(read_delay.after_bytes(ms(2), start + ms(41)), None);
        assert_eq!(read_delay.after_request(start + ms(43)), Some(start + ms(69)));
        assert_eq!(read_delay.after_bytes(ms(0), start + ms(69)), None);
        assert_eq!(read_delay.after_request(start + ms(69)), None);
    }
}
