//! What a display's silence means: a lost reply, standby, warm-up, or trouble.

use std::time::{Duration, Instant};

use super::Rules;
use crate::bus::Presence;

/// Leaves room, within ten seconds, for a probe to wait its turn on a full chain.
const LONGEST_PROBE_PAUSE: Duration = Duration::from_secs(7);
const WARMUP_PAUSE: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct Vitals {
    rules: Rules,
    pub presence: Presence,
    pub warmup: Option<Warmup>,
    /// When to ask again, while the display is not answering.
    pub probe_at: Instant,
    /// Whether it has been sent anything since the link came up.
    pub greeted: bool,
    /// Requests in a row that got nothing.
    misses: u8,
    /// It fell silent when it should not have, so being switched off is no excuse.
    missing: bool,
    answers_in_standby: bool,
    /// From when an answer shows that it answers in standby, not just while it shuts down.
    standby_from: Option<Instant>,
    /// Until when silence is taken for obedience to a broadcast power off.
    told_off_until: Option<Instant>,
}

/// The time after a power on, in which a display is forgiven much.
#[derive(Debug)]
pub struct Warmup {
    pub until: Instant,
    pub next_try: Instant,
    /// A read has said ON, so a later OFF is news and not stale.
    pub says_on: bool,
    /// It has answered something other than power.
    pub awake: bool,
    /// It has taken a command, so that none is held any more.
    pub obeys: bool,
    /// It is awake, but turned down the last command.
    pub balks: bool,
}

impl Warmup {
    pub fn holds_commands(&self) -> bool {
        !self.obeys && (!self.awake || self.balks)
    }

    pub fn pause(&mut self, now: Instant) {
        self.next_try = now + WARMUP_PAUSE;
    }
}

impl Vitals {
    pub fn new(rules: Rules, now: Instant) -> Self {
        Self {
            rules,
            presence: Presence::Unknown,
            warmup: None,
            probe_at: now,
            greeted: false,
            misses: 0,
            missing: false,
            answers_in_standby: false,
            standby_from: None,
            told_off_until: None,
        }
    }

    /// One lost reply never makes a display offline, whatever the retries.
    fn patience(&self) -> u8 {
        self.rules.retries.max(1) + 1
    }

    pub fn is_healthy(&self) -> bool {
        self.presence == Presence::Answering && self.misses == 0
    }

    pub fn is_silent(&self) -> bool {
        self.misses >= self.patience()
    }

    pub fn is_on_last_chance(&self) -> bool {
        self.misses + 1 == self.patience()
    }

    pub fn is_warming_up(&self) -> bool {
        self.warmup.as_ref().is_some_and(|warmup| !warmup.awake)
    }

    pub fn may_be_asleep(&self, off: bool, now: Instant) -> bool {
        let off = off || self.told_off_until.is_some_and(|until| now < until);
        off && !self.answers_in_standby && !self.missing
    }

    /// Returns whether the display is back.
    pub fn hear(&mut self, reads_power: bool, now: Instant) -> bool {
        if self.presence == Presence::Asleep {
            // Its own timer or remote may be waking it, so these answers prove nothing yet.
            self.standby_from = reads_power.then(|| now + self.rules.warmup);
        }
        (self.misses, self.missing) = (0, false);
        std::mem::replace(&mut self.presence, Presence::Answering) != Presence::Answering
    }

    /// The display has answered, and is still off.
    pub fn hear_in_standby(&mut self, now: Instant) {
        self.answers_in_standby |=
            self.warmup.is_none() && self.standby_from.is_some_and(|from| now >= from);
    }

    pub fn miss(&mut self, now: Instant) {
        if self.is_warming_up() {
            return;
        }
        self.misses = self.misses.saturating_add(1).min(self.patience() + 4);
        self.probe_at = match self.misses.checked_sub(self.patience()) {
            Some(rounds) => {
                now + Duration::from_secs(1 << rounds)
                    .min(LONGEST_PROBE_PAUSE - self.rules.timeout.min(WARMUP_PAUSE))
            }
            None => now,
        };
    }

    /// Settles what a silent display is: asleep or absent.
    pub fn judge_silence(&mut self, off: bool, now: Instant) {
        self.missing = !self.may_be_asleep(off, now);
        self.presence = if self.missing { Presence::Absent } else { Presence::Asleep };
    }

    pub fn switch_on(&mut self, says_on: bool, now: Instant) {
        let until = now + self.rules.warmup;
        self.warmup = Some(Warmup {
            until,
            next_try: now,
            says_on,
            awake: false,
            obeys: false,
            balks: false,
        });
        self.told_off_until = None;
    }

    /// `just_now` tells a display that is shutting down from one found in standby.
    pub fn switch_off(&mut self, just_now: bool, now: Instant) {
        let shutting_down = (2 * self.rules.intervals.status).min(self.rules.warmup);
        self.standby_from = Some(if just_now { now + shutting_down } else { now });
        self.warmup = None;
    }

    pub fn tell_off(&mut self, now: Instant) {
        self.told_off_until = Some(now + self.rules.warmup.max(Duration::from_secs(30)));
        self.warmup = None;
    }

    pub fn lose_link(&mut self) {
        (self.presence, self.misses, self.warmup) = (Presence::Absent, 0, None);
        self.greeted = false;
    }

    /// Takes an earlier run's word for whether the display was missing.
    pub fn recall(&mut self, was_online: bool) {
        self.missing = !was_online;
    }
}
