//! Says which presets are to run, on time or to catch up. No I/O, no clock.
//!
//! It is tested in virtual time together with the router, in `scenarios`.

mod account;
mod calendar;
mod ledger;
mod memory;
mod past;
mod restart;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

pub use account::{Delivery, Remedy};
pub use calendar::{Calendar, Occurrence};
use jiff::{SignedDuration, Timestamp};
use ledger::Ledger;
pub use memory::Memory;
use past::{LONGEST_SETBACK, Past};
use restart::Restart;
pub use restart::Retained;
use serde::Serialize;
use serde_with::{As, DisplayFromStr};
use tracing::warn;

use crate::config::{Config, DeviceId, PresetId};
use crate::host::{Host, Now};
use crate::sicp::Property;

/// An entry that is noticed later than this is missed. So is one that the clock jumps further past.
const GRACE: SignedDuration = SignedDuration::from_secs(10);

/// A clock that strays this far from the time that has passed has been set.
const JUMP: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub struct Schedule {
    /// None until someone pauses or resumes it, or the broker tells how it was left.
    enabled: Option<bool>,
    stopped: bool,
    restart: Restart,
    /// When entries were last looked for. None while the clock cannot be used.
    looked: Option<Now>,
    /// The ledger has the entries up to this time.
    until: Option<Timestamp>,
    /// Whether the ledger has yet to be given the entries of the config in force.
    outdated: bool,
    /// Since the start, or since the clock was last set.
    running_since: Option<Timestamp>,
    past: Past,
    ledger: Ledger,
    round: Round,
}

/// Ties the end of a run to the call of [`Schedule::poll`] that asked for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Round(u64);

/// A preset to apply. Each of its displays is to be reported to [`Schedule::finish`].
#[derive(Debug)]
pub struct Run {
    pub round: Round,
    pub preset: PresetId,
    /// None for an entry that is on time.
    pub remedy: Option<Remedy>,
    /// In ascending order.
    pub displays: Vec<DeviceId>,
}

/// The payload of `bridge/schedule`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Status {
    pub enabled: bool,
    /// None while it is paused, or the clock cannot be used.
    pub next: Option<Next>,
    /// Why the clock cannot be used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Next {
    pub preset: String,
    #[serde(with = "As::<DisplayFromStr>")]
    pub time: Timestamp,
}

impl Schedule {
    pub fn new(config: &Config) -> Self {
        Self {
            enabled: None,
            stopped: false,
            restart: Restart::default(),
            looked: None,
            until: None,
            outdated: true,
            running_since: None,
            past: Past::default(),
            ledger: Ledger::new(config),
            round: Round(0),
        }
    }

    /// Moves to a reloaded config. Its entries count from now, so none of them is missed.
    pub fn adopt(&mut self, earlier: &Config, config: &Config) {
        self.ledger.adopt(earlier, config);
        self.outdated = true;
        if config.schedule.is_empty() {
            self.enabled = None;
        }
    }

    pub fn set_enabled(&mut self, enabled: bool) {
        self.enabled = Some(enabled);
    }

    fn is_enabled(&self) -> bool {
        self.enabled.unwrap_or(true)
    }

    /// The bridge is stopping in good order.
    pub fn stop(&mut self) {
        (self.stopped, self.running_since) = (true, None);
    }

    pub fn set_online(&mut self, display: DeviceId, online: bool) {
        self.ledger[display].set_online(online);
    }

    /// The presets that the display gets when it returns, if it is offline.
    pub fn awaiting_return(&self, display: DeviceId) -> &[PresetId] {
        let account = &self.ledger[display];
        if account.is_offline() { &account.owed } else { &[] }
    }

    /// Someone has set this, so it is no longer owed.
    pub fn release(&mut self, display: DeviceId, property: Property) {
        self.ledger[display].set.insert(property);
    }

    pub fn is_released(&self, display: DeviceId, property: Property) -> bool {
        self.ledger[display].set.contains(&property)
    }

    pub fn finish(&mut self, round: Round, display: DeviceId, delivery: Delivery, now: Instant) {
        self.ledger[display].finish(round, delivery, now);
    }

    /// What is to run now. Call this at least once a second.
    pub fn poll(&mut self, config: &Config, host: &Host, now: Now) -> Vec<Run> {
        let awaits_pause = self.restart.awaits_pause(now.instant);
        if self.stopped || !now.trust.is_usable() {
            self.looked = None;
            return Vec::new();
        }
        let before = *self.looked.get_or_insert(now);
        if awaits_pause {
            return Vec::new();
        }
        (self.looked, self.round) = (Some(now), Round(self.round.0 + 1));
        let shown = now.utc.duration_since(before.utc);
        let jumped = shown.is_negative()
            || shown.unsigned_abs().abs_diff(now.instant - before.instant) > JUMP;
        if self.running_since.is_none() || jumped {
            self.running_since = Some(now.utc);
            self.past.interrupt();
        }

        let calendar = Calendar { entries: &config.schedule, zone: &host.zone };
        if self.until.is_some_and(|until| until.duration_since(now.utc) > LONGEST_SETBACK) {
            self.rewrite_ledger(config, calendar, now.utc);
        } else if self.outdated {
            let until = self.until.map_or(before.utc, |until| until.max(before.utc));
            self.rewrite_ledger(config, calendar, until);
        }
        let may_catch_up = self.resume(config, host, now);
        let mut runs = self.take_entries(config, calendar, before.utc, now.utc);
        if !self.is_enabled() {
            self.ledger.iter_mut().for_each(|(_, account)| account.settle());
        } else if may_catch_up {
            runs.extend(self.take_remedies(now.instant));
        }
        runs
    }

    /// Gives each display its latest entry up to this time, without counting it as missed.
    fn rewrite_ledger(&mut self, config: &Config, calendar: Calendar, until: Timestamp) {
        self.ledger.iter_mut().for_each(|(_, account)| account.forget_entry());
        for occurrence in calendar.latest(until) {
            self.ledger.enter(config, occurrence, |_| {});
        }
        (self.until, self.outdated) = (Some(until), false);
    }

    /// Enters what has fallen due in the ledger, and returns what is still on time.
    fn take_entries(
        &mut self,
        config: &Config,
        calendar: Calendar,
        before: Timestamp,
        now: Timestamp,
    ) -> Vec<Run> {
        let is_on_time = |o: &Occurrence| o.time > before && now.duration_since(o.time) <= GRACE;
        let mut due = calendar.latest(now);
        due.retain(|o| (is_on_time(o) || Some(o.time) > self.until) && !self.past.covers(o.local));

        let (mut runs, round) = (Vec::new(), self.round);
        for occurrence in due {
            self.until = Some(occurrence.time);
            let preset = config.schedule[occurrence.entry].preset;
            let runs_now = self.is_enabled() && is_on_time(&occurrence);
            self.ledger.enter(config, occurrence, |account| {
                account.set.clear();
                if runs_now { account.begin(round) } else { account.miss() }
            });
            if runs_now {
                self.past.add(occurrence.local);
                let displays = config.presets[preset].displays.clone();
                runs.push(Run { round, preset, remedy: None, displays });
                continue;
            }
            self.past.interrupt();
            if self.is_enabled() {
                let (name, time) = (&config.presets[preset].name, occurrence.local);
                warn!(
                    "the schedule missed {name:?} at {time}: the clock jumped, or the host stalled"
                );
            }
        }
        runs
    }

    fn take_remedies(&mut self, now: Instant) -> impl Iterator<Item = Run> + use<> {
        let (mut due, round) = (BTreeMap::<_, Vec<_>>::new(), self.round);
        for (display, account) in self.ledger.iter_mut() {
            let Some((remedy, entry)) = account.take_remedy(round, now).zip(account.entry) else {
                continue;
            };
            if !self.past.covers(entry.local) {
                self.past.interrupt();
                self.past.add(entry.local);
            }
            for (place, &preset) in account.owed.iter().enumerate() {
                due.entry((place, preset, remedy)).or_default().push(display);
            }
        }
        due.into_iter().map(move |((_, preset, remedy), displays)| Run {
            round,
            preset,
            remedy: Some(remedy),
            displays,
        })
    }

    /// None without entries.
    pub fn status(&self, config: &Config, host: &Host, now: Now) -> Option<Status> {
        let calendar = Calendar { entries: &config.schedule, zone: &host.zone };
        let next = calendar.next(now.utc, |occurrence| !self.past.covers(occurrence.local));
        let next = next.filter(|_| self.is_enabled() && now.trust.is_usable()).map(|next| Next {
            preset: config.presets[config.schedule[next.entry].preset].name.clone(),
            time: next.time,
        });
        let status = Status { enabled: self.is_enabled(), next, error: host.obstacle(now.trust) };
        (!config.schedule.is_empty()).then_some(status)
    }

    /// None without entries, and for as long as what the broker has is the better.
    pub fn memory(&self, config: &Config) -> Option<Memory> {
        let is_current = self.restart.is_over() && !self.outdated && !config.schedule.is_empty();
        let (until, ran) = (self.until.filter(|_| is_current)?, self.past.spans().to_vec());
        Some(Memory::new(until, self.running_since, ran, self.ledger.remember(config)))
    }
}
