//! Runs the entries as they fall due, and takes up where the last run of the bridge left off.

use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};

use super::account::Account;
use super::calendar::{Calendar, Occurrence};
use super::memory::{Memory, Retained};
use super::progress::Progress;
use super::wishes::Absence;
use crate::config::{Config, DeviceId, PresetId};
use crate::host::{Host, Now};
use crate::sicp::{Property, SetId};

/// An entry that is noticed later than this is missed. So is one that the clock jumps further past.
const GRACE: SignedDuration = SignedDuration::from_secs(10);
/// How long an entry waits at the start to be told of a pause. It is still on time then.
const PAUSE_WAIT: Duration = Duration::from_secs(5);
/// How long catching up waits for the memory, before that counts as lost.
const MEMORY_WAIT: Duration = Duration::from_secs(60);

/// For each preset, the value that it gives each property of each display, as text.
pub type PresetValues = Vec<Vec<(DeviceId, Property, String)>>;

#[derive(Debug)]
pub struct Schedule {
    /// None until someone pauses or resumes it, or the memory tells how it was left.
    enabled: Option<bool>,
    stage: Stage,
    /// When entries were last looked for. None while the clock cannot be used.
    looked: Option<Timestamp>,
    progress: Progress,
    presets: PresetValues,
    accounts: Vec<Account>,
}

#[derive(Debug)]
enum Stage {
    /// For the memory, since the first look. Entries run on time meanwhile.
    Waiting(Option<Instant>),
    /// It has come, or there is none, and the clock is yet to be asked.
    Recalled(Option<Memory>),
    /// `since` is by the clock as it stands now, and `began` by one that is never set.
    Running {
        since: Timestamp,
        began: Instant,
    },
    Stopped {
        has_run: bool,
    },
}

#[derive(Debug)]
pub enum Action {
    Run(PresetId),
    /// A sentence on why the schedule has departed from its entries.
    Tell(String),
}

impl Schedule {
    pub fn new(config: &Config, presets: PresetValues) -> Self {
        let (accounts, progress) = (new_accounts(config, &presets), Progress::default());
        let stage = Stage::Waiting(None);
        Self { enabled: None, stage, looked: None, progress, presets, accounts }
    }

    /// Moves to a reloaded config. Its entries count from now, so none of them is missed.
    pub fn adopt(&mut self, earlier: &Config, config: &Config, presets: PresetValues, host: &Host) {
        let fresh = new_accounts(config, &presets);
        let accounts = std::mem::replace(&mut self.accounts, fresh);
        let mut accounts: HashMap<_, _> = identities(earlier).zip(accounts).collect();
        self.presets = presets;
        self.enabled = self.enabled.filter(|_| !config.schedule.is_empty());
        if let (Stage::Running { .. }, Some(now)) = (&self.stage, self.looked) {
            self.take_as_run(config, host, now);
        }
        for (fresh, identity) in self.accounts.iter_mut().zip(identities(config)) {
            let Some(account) = accounts.remove(&identity) else { continue };
            let by_entries = std::mem::replace(fresh, account);
            fresh.adopt(by_entries);
        }
    }

    pub fn recall(&mut self, config: &Config, retained: Retained) {
        // Without entries, it is left from another config, and is about to be removed.
        let retained = if config.schedule.is_empty() { Retained::default() } else { retained };
        self.enabled = self.enabled.or(retained.enabled);
        if let Stage::Waiting(_) = self.stage {
            self.stage = Stage::Recalled(retained.memory);
        }
    }

    pub fn set_enabled(&mut self, enabled: bool) {
        self.enabled = Some(enabled);
    }

    pub fn is_enabled(&self) -> bool {
        self.enabled.unwrap_or(true)
    }

    fn is_running(&self) -> bool {
        matches!(self.stage, Stage::Running { .. })
    }

    /// The bridge is stopping in good order.
    pub fn stop(&mut self) {
        self.stage = Stage::Stopped { has_run: self.is_running() };
    }

    pub fn account(&mut self, DeviceId(display): DeviceId) -> &mut Account {
        &mut self.accounts[display]
    }

    /// Its account, if it has anything that is wanted and the memory has been dealt with.
    pub fn watched(&mut self, display: DeviceId) -> Option<&mut Account> {
        let is_running = self.is_running();
        Some(self.account(display)).filter(|account| is_running && !account.seen.is_empty())
    }

    /// Whether it is a problem if the display is off. None while there is no telling.
    pub fn expects_on(&self, DeviceId(display): DeviceId) -> Option<bool> {
        match &self.accounts[display] {
            account if !account.seen.contains_key(&Property::Power) => Some(false),
            _ if !self.is_enabled() => Some(false),
            account => account.is_expected_on().filter(|_| self.is_running()),
        }
    }

    /// What is to happen now. Call this at least once a second.
    pub fn poll(&mut self, config: &Config, host: &Host, now: Now) -> Vec<Action> {
        let mut actions = Vec::new();
        if !now.trust.is_usable() {
            self.looked = None;
            return actions;
        }
        let before = *self.looked.get_or_insert(now.utc);
        match &mut self.stage {
            Stage::Waiting(since) => match now.instant - *since.get_or_insert(now.instant) {
                waited if waited < PAUSE_WAIT => return actions,
                waited if waited < MEMORY_WAIT => {}
                _ => self.resume(config, host, None, now, &mut actions),
            },
            Stage::Recalled(memory) => {
                let memory = memory.take();
                self.resume(config, host, memory, now, &mut actions);
            }
            Stage::Running { since, began }
                if now.utc_at(*began).duration_since(*since).abs() > GRACE =>
            {
                *since = now.utc_at(*began);
            }
            Stage::Running { .. } => {}
            Stage::Stopped { .. } => return actions,
        }
        self.looked = Some(now.utc);
        self.take_entries(config, host, before, now.utc, &mut actions);
        actions
    }

    /// Restores the accounts, adds the entries that were missed, and then what this run has set.
    fn resume(
        &mut self,
        config: &Config,
        host: &Host,
        memory: Option<Memory>,
        now: Now,
        actions: &mut Vec<Action>,
    ) {
        self.stage = Stage::Running { since: now.utc, began: now.instant };
        let own = std::mem::replace(&mut self.accounts, new_accounts(config, &self.presets));
        self.progress = Progress::default();
        if let Some(memory) = memory {
            self.take_as_run(config, host, memory.progress.until.unwrap_or(Timestamp::MIN));
            // Displays that lost their mains together with the host were never seen to be offline.
            let booted = host.uptime.and_then(|uptime| now.utc.checked_sub(uptime).ok());
            let has_rebooted = memory.running_since.is_some_and(|since| Some(since) < booted);
            for (account, identity) in self.accounts.iter_mut().zip(identities(config)) {
                let mut wishes = account.wishes.clone();
                memory.restore(identity, &mut wishes);
                wishes.absence = wishes.absence.max(has_rebooted.then_some(Absence::Reboot));
                account.recall(wishes);
            }
            self.progress = memory.progress;
        }
        let until = self.looked.unwrap_or(now.utc).min(now.utc);
        self.take_entries(config, host, until, until, actions);
        self.accounts.iter_mut().zip(own).for_each(|(account, own)| account.overlay(own));
    }

    /// Enters the latest entries up to this time, and owes none of them.
    fn take_as_run(&mut self, config: &Config, host: &Host, time: Timestamp) {
        for occurrence in Calendar::of(config, host).latest(time) {
            self.progress.pass(occurrence.time, &host.zone);
            self.enter(config, occurrence, false, false);
        }
    }

    /// Enters what has fallen due since `before`, and what has been missed.
    fn take_entries(
        &mut self,
        config: &Config,
        host: &Host,
        before: Timestamp,
        now: Timestamp,
        actions: &mut Vec<Action>,
    ) {
        if self.progress.follow_clock(now, &host.zone) {
            let why = "The clock or the time zone has been corrected, and the schedule follows it";
            actions.push(Action::Tell(why.into()));
        }
        let earlier = self.progress.clone();
        for occurrence @ Occurrence { time, local, entry } in Calendar::of(config, host).latest(now)
        {
            let entry = &config.schedule[entry];
            let name = &config.presets[entry.preset].name;
            let is_on_time = time > before && now.duration_since(time) <= GRACE;
            let is_missed = !is_on_time && earlier.is_new(time) && self.is_running();
            if is_on_time && !earlier.may_run(time) && self.is_enabled() {
                let why = format!("{name} has run for {local} already: the clock was set back");
                actions.push(Action::Tell(why));
            } else if is_on_time || is_missed {
                self.progress.pass(time, &host.zone);
                self.enter(config, occurrence, true, !self.is_enabled());
                if is_on_time && self.is_enabled() {
                    actions.push(Action::Run(entry.preset));
                } else if self.is_enabled() && !entry.catch_up && earlier.until.is_some() {
                    self.progress.skip(time);
                    actions.push(Action::Tell(format!("{name} was missed at {local}")));
                }
            }
        }
    }

    /// The values of an entry without `catch_up` become wanted only as they succeed.
    fn enter(&mut self, config: &Config, occurrence: Occurrence, is_due: bool, is_paused: bool) {
        let is_due = is_due && !is_paused;
        let entry = &config.schedule[occurrence.entry];
        for (display, property, value) in &self.presets[entry.preset.0] {
            let account = &mut self.accounts[display.0];
            if account.seen.contains_key(property) {
                let wanted = (entry.catch_up || !is_due).then_some(&**value);
                account.enter(*property, wanted, entry.catch_up && is_due);
            }
            if *property == Property::Power {
                let is_open = &mut account.wishes.is_open;
                *is_open = value == "ON" && (*is_open || (entry.catch_up && !is_paused));
            }
        }
    }

    /// The entry that runs next, unless it is paused.
    pub fn next(&self, config: &Config, host: &Host, now: Now) -> Option<Occurrence> {
        let next = Calendar::of(config, host).next(now.utc, |it| self.progress.may_run(it.time));
        next.filter(|_| self.is_enabled() && now.trust.is_usable())
    }

    /// None without entries, and for as long as an earlier run's is the better.
    pub fn memory(&self, config: &Config) -> Option<Memory> {
        let running_since = match self.stage {
            _ if config.schedule.is_empty() => return None,
            Stage::Running { since, .. } => Some(since),
            Stage::Stopped { has_run: true } => None,
            _ => return None,
        };
        let displays = identities(config).zip(&self.accounts).filter(|(_, a)| !a.seen.is_empty());
        let displays = displays.map(|(identity, account)| (identity, account.lasting_wishes()));
        Some(Memory::new(self.progress.clone(), running_since, displays))
    }
}

fn new_accounts(config: &Config, presets: &PresetValues) -> Vec<Account> {
    let mut accounts: Vec<_> = config.displays.iter().map(|_| Account::default()).collect();
    let entries = config.schedule.iter().filter(|entry| entry.catch_up);
    let caught_up: BTreeSet<_> = entries.map(|entry| entry.preset.0).collect();
    for (display, property, _) in caught_up.into_iter().flat_map(|preset| &presets[preset]) {
        accounts[display.0].seen.insert(*property, None);
        accounts[display.0].wishes.absence = Some(Absence::Start);
    }
    accounts
}

/// What makes each display the same one in another config: its bus's name and its ID.
fn identities(config: &Config) -> impl Iterator<Item = (&str, SetId)> {
    config.displays.iter().map(|display| (&*config.buses[display.bus].name, display.id))
}
