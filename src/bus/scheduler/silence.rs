//! What silence says about the chain as a whole.

use std::time::{Duration, Instant};

use crate::bus::display::TimedOut;
use crate::bus::wire::Hold;
use crate::sicp::SetId;

/// How long a link may stay silent, when it should not, before it is taken for half-open.
const SILENCE_LIMIT: Duration = Duration::from_millis(2500);

/// Timeouts between two long waits for a silent display, which bounds their cost to 1/30.
const LONG_PROBE_SPACING: u32 = 30;

#[derive(Debug)]
pub struct ChainSilence {
    last_byte: Option<Instant>,
    /// A long wait has brought not one byte, so more of them would only waste time.
    chain_is_silent: bool,
    half_open_at: Option<Instant>,
    long_probe_at: Instant,
    /// The driver that had the last long probe.
    long_probed: Option<SetId>,
}

impl ChainSilence {
    pub fn new(now: Instant, timeout: Duration) -> Self {
        let long_probe_at = now + timeout * LONG_PROBE_SPACING;
        Self {
            last_byte: None,
            chain_is_silent: false,
            half_open_at: None,
            long_probe_at,
            long_probed: None,
        }
    }

    pub fn hear(&mut self, now: Instant) {
        self.last_byte = Some(now);
        self.chain_is_silent = false;
        self.half_open_at = None;
    }

    pub fn timed_out(&mut self, timed_out: &TimedOut, nobody_online: bool, now: Instant) {
        if self.last_byte.is_some_and(|last| last > timed_out.sent) {
            return;
        }
        self.chain_is_silent |= timed_out.hold != Hold::Brief;
        if timed_out.failed_command {
            // Its bytes may be waiting in a socket, to be delivered when the network returns.
            self.half_open_at = Some(now);
        } else if timed_out.unexpected || nobody_online {
            self.half_open_at.get_or_insert(now + SILENCE_LIMIT);
        }
    }

    /// Nothing acknowledges a broadcast, so unless something is heard soon it may be stuck too.
    pub fn broadcast(&mut self, now: Instant) {
        self.half_open_at = Some(now + SILENCE_LIMIT);
    }

    /// From when the link should be opened afresh, if it is of a kind that can go half-open.
    pub fn half_open_at(&self) -> Option<Instant> {
        self.half_open_at
    }

    pub fn reopen(&mut self) {
        self.half_open_at = None;
    }

    pub fn chain_is_silent(&self) -> bool {
        self.chain_is_silent
    }

    /// Whether it is this silent driver's turn for a long wait, in case it is only slow.
    pub fn grants_long_probe(
        &mut self,
        driver: SetId,
        silent: impl Iterator<Item = SetId>,
        timeout: Duration,
        now: Instant,
    ) -> bool {
        if now < self.long_probe_at {
            return false;
        }
        // In the order of their IDs, from the one after the last.
        let has_had_turn = |id| Some(id) <= self.long_probed;
        if silent.min_by_key(|&id| (has_had_turn(id), id)) != Some(driver) {
            return false;
        }
        self.long_probed = Some(driver);
        self.long_probe_at = now + timeout * LONG_PROBE_SPACING;
        true
    }
}
