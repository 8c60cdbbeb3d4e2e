//! The cable between the displays, where every byte takes its time. No I/O, no clock.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::faults::{Faults, delivers};
use super::{Display, Fault};
use crate::sicp::{Decoder, FRAME_LEN, Frame, SetId, frame_time};

/// More than this on its way to the controller is lost, as in a full adapter.
const MOST_IN_FLIGHT: usize = 4096;

/// A request as the displays saw it.
#[derive(Clone, Copy, Debug)]
pub struct Exchange {
    /// When its last byte arrived.
    pub at: Instant,
    pub request: Frame,
    /// As sent, before any fault.
    pub reply: Option<Frame>,
    /// Whether the reply set out whole, in time, and on a line that nothing else was using.
    #[cfg_attr(not(test), expect(dead_code, reason = "only the tests judge by it"))]
    pub is_intact: bool,
}

#[derive(Debug)]
pub struct Chain {
    pub displays: Vec<Display>,
    pub(super) faults: Faults,
    byte_time: Duration,
    decoder: Decoder,
    /// When the last byte from the controller will have arrived.
    heard_until: Option<Instant>,
    /// Bytes for the controller, by the time at which each is complete.
    outgoing: BTreeMap<Instant, u8>,
}

impl Chain {
    pub fn new(displays: Vec<Display>, baud: u32, seed: u64) -> Self {
        Self {
            displays,
            faults: Faults::new(seed),
            byte_time: frame_time(baud) / FRAME_LEN as u32,
            decoder: Decoder::default(),
            heard_until: None,
            outgoing: BTreeMap::new(),
        }
    }

    /// Takes bytes that the controller starts to send now.
    pub fn receive(&mut self, bytes: &[u8], now: Instant) -> Vec<Exchange> {
        let mut exchanges = Vec::new();
        for &byte in bytes {
            let at = self.heard_until.map_or(now, |busy| busy.max(now)) + self.byte_time;
            self.heard_until = Some(at);
            if let Some(request) = self.decoder.push(byte) {
                exchanges.push(self.deliver(request, at));
            }
        }
        exchanges
    }

    fn deliver(&mut self, request: Frame, at: Instant) -> Exchange {
        if self.faults.strikes(Fault::Echo) {
            self.transmit(&request.to_bytes(), at - self.byte_time * FRAME_LEN as u32);
        }
        let answer =
            |display: &mut Display| Some((display.handle(request, at)?, display.time_for(request)));
        let replies: Vec<_> = self.displays.iter_mut().filter_map(answer).collect();
        let mut ids = (1..=SetId::MAX).rev().filter_map(SetId::new);
        let stranger = ids.find(|&id| self.displays.iter().all(|display| display.id != id));
        let mut is_intact = replies.len() == 1;
        for &(reply, delay) in &replies {
            let (mut clock, bursts) = (at + delay, self.faults.mangle(reply, stranger));
            is_intact &= delivers(&bursts, reply)
                && self.outgoing.range(clock + self.byte_time / 2..).next().is_none();
            for (pause, bytes) in bursts {
                clock = self.transmit(&bytes, clock + pause);
            }
        }
        Exchange { at, request, reply: replies.first().map(|&(reply, _)| reply), is_intact }
    }

    /// Puts bytes on the line, and returns when they end. Two senders at once ruin both.
    fn transmit(&mut self, bytes: &[u8], mut clock: Instant) -> Instant {
        let overlap = self.byte_time * 9 / 10;
        for &byte in bytes {
            clock += self.byte_time;
            if let Some((_, other)) =
                self.outgoing.range_mut(clock - overlap..clock + overlap).next()
            {
                *other = 0xFF;
            } else if self.outgoing.len() < MOST_IN_FLIGHT {
                self.outgoing.insert(clock, byte);
            }
        }
        clock
    }

    /// When each byte on its way will reach the controller.
    pub fn arrivals(&self) -> impl Iterator<Item = Instant> {
        self.outgoing.keys().copied()
    }

    /// The bytes that have reached the controller by now.
    pub fn take_arrived(&mut self, now: Instant) -> Vec<u8> {
        std::iter::from_fn(|| {
            self.outgoing
                .first_entry()
                .filter(|entry| *entry.key() <= now)
                .map(|entry| entry.remove())
        })
        .collect()
    }
}
