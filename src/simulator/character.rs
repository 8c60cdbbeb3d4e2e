//! How a display behaves where the manuals leave it open. The bridge must bear every combination.

use std::time::Duration;

use crate::sicp::{CommandCode, Frame, Kind};

/// What a display does while it is not fully on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Behaviour {
    /// Carries on as if it were on, and reports its true power
    #[default]
    Answers,
    /// Carries on as if it were on, and says that it is
    SaysOn,
    /// Reports that it is off, and refuses the rest
    SaysOff,
    /// Refuses everything
    Refuses,
    /// Answers nothing
    Silent,
}

/// What a display does with a power write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum PowerWrite {
    /// Acknowledges it and switches
    #[default]
    Obeys,
    /// Acknowledges it and does nothing
    Ignores,
    /// Answers ERROR
    Refuses,
    /// Does not hear it
    Silent,
}

/// The default is a display that does everything at once, and always answers.
#[derive(Clone, Debug, Default)]
pub struct Character {
    pub standby: Behaviour,
    pub warming: Behaviour,
    pub cooling: Behaviour,
    pub warmup: Duration,
    pub cooldown: Duration,
    /// How long it still answers after a power on, before it starts to warm up.
    pub boot_delay: Duration,
    /// How long it is deaf after a source switch.
    pub settle: Duration,
    /// While it is on or in standby.
    pub power: PowerWrite,
    /// While it warms up or cools down.
    pub power_in_transition: PowerWrite,
    /// Between the end of a request and the start of the reply.
    pub delay: Duration,
    /// Each command takes a share of this on top, always the same one.
    pub delay_spread: Duration,
    /// What a write takes on top, a broadcast one too.
    pub write_time: Duration,
    /// Whether a request is lost if it comes before the last one is dealt with.
    pub drops_while_busy: bool,
    /// Volume and dimming are echoed as written, and stored rounded down to a multiple of this.
    pub step: Option<u8>,
    /// Whether its own on and off timers switch it.
    pub obeys_timers: bool,
    /// Whether a command that the series lacks gets silence rather than a refusal.
    pub ignores_unknown: bool,
    /// Whether temperature and lux wander.
    pub drifts: bool,
    /// Commands that this unit lacks although its series has them.
    pub lacks: Vec<CommandCode>,
}

impl Character {
    /// How long the display with this number works on a request.
    pub(super) fn time_for(&self, request: Frame, number: u8) -> Duration {
        let [a, b, c] = request.command;
        let share = fastrand::Rng::with_seed(u32::from_le_bytes([a, b, c, number]).into()).f64();
        let writing = if request.kind == Kind::Write { self.write_time } else { Duration::ZERO };
        self.delay + self.delay_spread.mul_f64(share) + writing
    }
}
