//! When to ping, and how long the broker may be silent before it counts as lost.
//!
//! A ping waits behind all that was sent before it, which on a slow uplink can be minutes of
//! discovery. So pings are also mixed into the data, and their answers come back as it drains.

use std::time::Duration;

use tokio::time::Instant;

/// A ping follows the packet that takes the data since the last one beyond this.
const MOST_BYTES_BETWEEN: usize = 16 << 10;

/// The slowest uplink that is allowed for: 32 kbit/s.
const BYTES_PER_SECOND: f64 = 4000.0;

pub struct Pings {
    keep_alive: Duration,
    interval: Duration,
    last_sent: Instant,
    last_heard: Instant,
    unanswered: usize,
    bytes_since_ping: usize,
    /// The most bytes between two pings, of those still unanswered. A packet cannot be split, so
    /// for a large site's inventory this is a megabyte.
    longest_gap: usize,
}

impl Pings {
    /// `brokers_own` is the keep-alive that the broker has set in place of ours, if it has.
    pub fn new(keep_alive: Duration, brokers_own: Option<Duration>, now: Instant) -> Self {
        // The broker's value is an upper limit, so keep well within it.
        let interval = brokers_own.map_or(keep_alive, |limit| keep_alive.min(limit * 3 / 4));
        Self {
            keep_alive,
            interval,
            last_sent: now,
            last_heard: now,
            unanswered: 0,
            bytes_since_ping: 0,
            longest_gap: 0,
        }
    }

    /// When the next is due, unless data brings it forward.
    pub fn next(&self) -> Instant {
        self.last_sent + self.interval
    }

    /// Counts a packet, and returns whether a ping should follow it.
    pub fn data_sent(&mut self, bytes: usize) -> bool {
        self.bytes_since_ping += bytes;
        self.bytes_since_ping > MOST_BYTES_BETWEEN
    }

    pub fn ping_sent(&mut self, now: Instant) {
        self.last_sent = now;
        self.unanswered += 1;
        self.longest_gap = self.longest_gap.max(std::mem::take(&mut self.bytes_since_ping));
    }

    pub fn ping_answered(&mut self) {
        self.unanswered = self.unanswered.saturating_sub(1);
        if self.unanswered == 0 {
            self.longest_gap = 0;
        }
    }

    pub fn heard(&mut self, now: Instant) {
        self.last_heard = now;
    }

    /// One keep-alive until a ping is sent, one for its answer, and the time that it may queue.
    pub fn silence_limit(&self) -> Instant {
        let queued = Duration::from_secs_f64(self.longest_gap as f64 / BYTES_PER_SECOND);
        self.last_heard + 2 * self.keep_alive + queued
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_packet_buys_time_only_until_its_ping_is_answered() {
        let start = Instant::now();
        let mut pings = Pings::new(Duration::from_secs(5), None, start);
        let limit = |pings: &Pings| (pings.silence_limit() - start).as_secs();
        assert!(!pings.data_sent(1000));
        assert_eq!(limit(&pings), 10);

        for bytes in [399_000, 20_000] {
            assert!(pings.data_sent(bytes));
            pings.ping_sent(start);
        }
        assert_eq!(limit(&pings), 110);
        pings.ping_answered();
        pings.ping_answered();
        assert_eq!(limit(&pings), 10);
    }
}
