//! What a display's silence means: a lost reply, standby, warm-up, or trouble.

use std::time::{Duration, Instant};

use super::Rules;
use crate::bus::Presence;

/// Leaves room, within ten seconds, for a probe to wait its turn on a full chain.
const LONGEST_PROBE_PAUSE: Duration = Duration::from_millis(6500);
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
    /// It has ignored so much that commands wait for a heartbeat to tell whether it is there.
    pub in_question: bool,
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
            in_question: false,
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

    pub fn is_told_off(&self, now: Instant) -> bool {
        self.told_off_until.is_some_and(|until| now < until)
    }

    pub fn may_be_asleep(&self, off: bool, now: Instant) -> bool {
        (off || self.is_told_off(now)) && !self.answers_in_standby && !self.missing
    }

    /// Returns whether the display is back.
    pub fn hear(&mut self, reads_power: bool, now: Instant) -> bool {
        if self.presence == Presence::Asleep {
            // Its own timer or remote may be waking it, so these answers prove nothing yet.
            self.standby_from = reads_power.then(|| now + self.rules.warmup);
        }
        (self.misses, self.missing, self.in_question) = (0, false, false);
        std::mem::replace(&mut self.presence, Presence::Answering) != Presence::Answering
    }

    /// The display has answered, and is still off.
    pub fn hear_in_standby(&mut self, now: Instant) {
        self.answers_in_standby |=
            self.warmup.is_none() && self.standby_from.is_some_and(|from| now >= from);
    }

    /// A display may ignore what it cannot do, so only the heartbeat can find it silent.
    pub fn miss(&mut self, on_heartbeat: bool, now: Instant) {
        self.in_question = !on_heartbeat && self.is_on_last_chance();
        if !self.in_question {
            self.misses = (self.misses + 1).min(self.patience() + 3);
        }
        let rounds = self.misses.checked_sub(self.patience());
        let pause = rounds.map_or(Duration::ZERO, |rounds| Duration::from_secs(1 << rounds));
        self.probe_at = now + pause.min(LONGEST_PROBE_PAUSE);
    }

    /// Settles what a silent display is: asleep or absent.
    pub fn judge_silence(&mut self, off: bool, now: Instant) {
        self.missing = !self.may_be_asleep(off, now);
        self.presence = if self.missing { Presence::Absent } else { Presence::Asleep };
    }

    pub fn switch_on(&mut self, says_on: bool, now: Instant) {
        if self.is_warming_up() {
            return;
        }
        self.in_question = false;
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
        (self.greeted, self.in_question) = (false, false);
    }

    /// Takes an earlier run's word for whether the display was missing.
    pub fn recall(&mut self, was_online: bool) {
        self.missing = !was_online;
    }
}
