//! From bytes to what a scan hears, for a caller that has no decoder of its own.

use std::time::{Duration, Instant};

use super::scanner::Scanner;
use crate::sicp::Decoder;

/// Longer than adapters and serial servers pause inside a frame.
const LONGEST_PAUSE: Duration = Duration::from_millis(100);

#[derive(Debug, Default)]
pub struct Listener {
    decoder: Decoder,
    last_byte: Option<Instant>,
}

impl Listener {
    /// Passes on the bytes that came by now. Call it with none too, before [`Scanner::next`].
    pub fn pass_on(&mut self, bytes: &[u8], now: Instant, scanner: &mut Scanner) {
        // The decoder would keep the end of some garbage until the next reply, and blame that.
        if let Some(at) =
            self.last_byte.take_if(|&mut at| bytes.is_empty() && now > at + LONGEST_PAUSE)
            && std::mem::take(&mut self.decoder).is_mid_frame()
        {
            scanner.hear_garbage(at);
        }
        for &byte in bytes {
            self.last_byte = Some(now);
            if let Some(frame) = self.decoder.push(byte) {
                scanner.hear(frame, now);
            } else if self.decoder.take_discarded() > 0 {
                scanner.hear_garbage(now);
            }
        }
    }
}
