//! How long a display may take. A `[[bus]]` sets it for its chain, and a `[[display]]` for itself.

use std::time::Duration;

use super::reader::{Mistake, Table};
use crate::sicp::{Power, frame_time};

/// All are limits, not waits: a display that is ready sooner is served sooner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    /// To reply, from the start of the request.
    pub timeout: Duration,
    /// To take commands, after a power on.
    pub warmup: Duration,
    /// To listen again, after a write that it acknowledged.
    pub settle: Duration,
    /// To shut down.
    pub cooldown: Duration,
}

impl Timing {
    pub const DEFAULT: Self = Self {
        timeout: Duration::from_millis(500),
        warmup: Duration::from_secs(30),
        settle: Duration::from_secs(5),
        cooldown: Duration::from_secs(30),
    };

    /// The longest that it may take to switch.
    pub fn limit(&self, to: Power) -> Duration {
        match to {
            Power::On => self.warmup,
            Power::Off => self.cooldown,
        }
    }

    /// These limits, with those that the table sets in their place.
    pub(super) fn overridden(self, table: &Table, baud: u32) -> Result<Self, Mistake> {
        let timing = Self {
            timeout: table.interval("timeout")?.unwrap_or(self.timeout),
            warmup: table.get("warmup")?.unwrap_or(self.warmup),
            settle: table.get("settle")?.unwrap_or(self.settle),
            cooldown: table.get("cooldown")?.unwrap_or(self.cooldown),
        };
        let exchange = 2 * frame_time(baud);
        if timing.timeout <= exchange {
            let least = exchange.as_millis();
            let cause =
                format!("must be longer than the {least} ms that an exchange takes at this baud");
            return Err(table.mistake("timeout", cause));
        }
        Ok(timing)
    }
}
