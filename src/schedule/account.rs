//! Tells a person's change to one display from a mains cut, and says what to put back.
//!
//! `docs/opening-hours.md` has the rules in plain words.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::wishes::{Absence, NOW, Reason, Wishes};
use crate::bus::{Outcome, Phase, Silence, Snapshot, Ticket, Write};
use crate::host::Now;
use crate::sicp::Property::{self, Power};
use crate::sicp::Value;

/// A display that goes off again within this many seconds of a repair is meant to be off.
const INSISTENCE: u64 = 600;
/// How often a property may be written in so many seconds, apart from ON to a silent display.
const WRITE_LIMIT: (usize, u64) = (3, 3600);
/// Minutes from each failure to the next try. With the entry itself, that is three in any hour.
const RETRY_PAUSES: [f32; 5] = [0.2, 5.0, 60.0, 120.0, 240.0];
const WAKE_PAUSE: Duration = Duration::from_secs(60);
/// A value that a ready display has not given within this time counts as one that it cannot give.
const READ_WAIT: Duration = Duration::from_secs(30);

#[derive(Debug, Default)]
pub struct Account {
    pub(super) wishes: Wishes,
    /// Each property that an entry with `catch_up` names, with its last reading.
    pub(super) seen: BTreeMap<Property, Option<Value>>,
    /// Whether its absence has outlasted its warm-up.
    pub(super) is_long_gone: bool,
    /// Whether it was hot when it was last seen on.
    was_hot: bool,
    ready_since: Option<Instant>,
    last_wake: Option<Instant>,
    /// How often a value has failed, and when to try it again.
    retries: BTreeMap<Property, (usize, Instant)>,
    under_way: Vec<(Ticket, Write)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Circumstances {
    pub is_paused: bool,
    pub is_hot: bool,
    /// It has been silent for long enough to be a problem.
    pub is_offline: bool,
}

/// What to send to a display now.
#[derive(Debug)]
pub struct Repair {
    pub values: Vec<(Property, String)>,
    /// None for a further try at waking it.
    pub reason: Option<Reason>,
}

impl Account {
    /// An absence that was kept over a restart has been a long one.
    pub(super) fn recall(&mut self, mut wishes: Wishes) {
        self.is_long_gone = wishes.absence > Some(Absence::Start);
        wishes.absence = wishes.absence.max(Some(Absence::Start));
        wishes.conform(&self.wishes, &self.seen);
        self.wishes = wishes;
    }

    /// Leaves out an absence that is too slight to be worth a write to the disk.
    pub(super) fn lasting_wishes(&self) -> Cow<'_, Wishes> {
        match self.wishes.absence {
            Some(Absence::Start | Absence::Excused) if !self.is_long_gone => {
                Cow::Owned(Wishes { absence: None, ..self.wishes.clone() })
            }
            _ => Cow::Borrowed(&self.wishes),
        }
    }

    /// Moves to a reloaded config, whose latest entries have made `by_entries`.
    pub(super) fn adopt(&mut self, Self { mut seen, wishes: by_entries, .. }: Self) {
        self.wishes.conform(&by_entries, &seen);
        let is_new = |(property, _): &(Property, String)| !self.seen.contains_key(property);
        self.wishes.wanted.extend(by_entries.wanted.into_iter().filter(is_new));
        self.seen.retain(|property, _| seen.contains_key(property));
        seen.append(&mut self.seen);
        self.seen = seen;
    }

    /// Adds what entries and commands have done while the memory was awaited.
    pub(super) fn overlay(&mut self, Self { wishes, under_way, .. }: Self) {
        self.wishes.owed.retain(|property, _| !wishes.wanted.contains_key(property));
        self.wishes.owed.extend(wishes.owed);
        self.wishes.wanted.extend(wishes.wanted);
        self.wishes.is_told_off |= wishes.is_told_off;
        self.under_way = under_way;
    }

    /// An entry names this value. Only one that `is_owed` is sent late.
    pub(super) fn enter(&mut self, property: Property, value: Option<&str>, is_owed: bool) {
        self.forget(property);
        self.wishes.wanted.extend(value.map(|value| (property, value.into())));
        if is_owed {
            self.wishes.owed.insert(property, Reason::Entry);
        } else if value.is_some() {
            // Nothing is sent, so its next reading takes the value's place.
            self.seen.insert(property, None);
        }
        if property == Power {
            self.start_afresh();
        }
    }

    pub fn forget(&mut self, property: Property) {
        self.wishes.wanted.remove(&property);
        self.wishes.owed.remove(&property);
        self.retries.remove(&property);
    }

    /// An entry or a command has said what its power is to be, so it is no longer left alone.
    fn start_afresh(&mut self) {
        (self.was_hot, self.wishes.repaired, self.wishes.is_told_off) = (false, None, false);
        if self.wishes.absence > Some(Absence::Reboot) {
            self.wishes.absence = Some(Absence::Silent);
        }
    }

    /// A write is on its way, from an entry, a person or a repair.
    pub fn begin(&mut self, ticket: Ticket, write: Write, is_repair: bool, now: Now) {
        if !self.seen.contains_key(&write.property) {
            return;
        }
        self.under_way.push((ticket, write));
        self.wishes.written.retain(|&(_, time)| is_within(time, WRITE_LIMIT.1, now));
        if is_repair && self.wishes.absence != Some(Absence::Waking) {
            self.wishes.written.push((write.property, now.utc.as_second()));
        }
        // It may obey without a word.
        self.wishes.is_told_off |= write.switches_off();
    }

    pub fn finish(&mut self, ticket: Ticket, is_repair: bool, outcome: &Outcome, now: Instant) {
        let Some(at) = self.under_way.iter().position(|&(own, _)| own == ticket) else { return };
        let (_, write @ Write { property, value, .. }) = self.under_way.remove(at);
        if self.is_changing(property) || !self.seen.contains_key(&property) {
            return;
        }
        if outcome.succeeded() {
            // A broadcast succeeds whether or not the display is there to hear it.
            if *outcome == Outcome::Ok || self.wishes.absence.is_none() {
                self.forget(property);
            }
            self.wishes.wanted.insert(property, value.map_or(NOW.into(), |it| it.to_string()));
            // A time that someone has given would be stale by the time it was put back.
            if property.ticks() && value.is_some() {
                self.forget(property);
            }
            if property == Power && !is_repair {
                self.start_afresh();
                self.wishes.is_told_off = write.switches_off();
            }
        } else if self.wishes.owed.contains_key(&property) {
            let failures = self.retries.get(&property).map_or(0, |&(failures, _)| failures);
            let minutes = RETRY_PAUSES[failures.min(RETRY_PAUSES.len() - 1)];
            let next = now + Duration::from_secs_f32(60.0 * minutes);
            self.retries.insert(property, (failures + 1, next));
        }
    }

    /// Whether it is a problem if the display is off. None while there is no telling.
    pub fn is_expected_on(&self) -> Option<bool> {
        let is_expected = self.wishes.is_open && !self.wishes.is_told_off;
        let may_be_repaired = self.wishes.absence.is_some() || self.is_changing(Power);
        (!is_expected || !may_be_repaired).then_some(is_expected)
    }

    fn is_changing(&self, property: Property) -> bool {
        self.under_way.iter().any(|(_, write)| write.property == property)
    }

    pub fn observe(&mut self, snapshot: &Snapshot, around: Circumstances, now: Now) {
        let is_on = snapshot.reading(Power) == Some(Value::ON);
        self.was_hot = around.is_hot || (self.was_hot && !is_on);
        self.ready_since = snapshot.is_ready().then(|| self.ready_since.unwrap_or(now.instant));
        if !snapshot.is_present() {
            self.note_absence(snapshot);
        } else if !self.is_changing(Power) && !self.is_awaited(Power, snapshot, now) {
            self.judge_return(snapshot, now);
        }
        if around.is_paused {
            self.wishes.owed.clear();
            if self.wishes.absence >= Some(Absence::Silent) || self.is_long_gone {
                self.wishes.absence = Some(Absence::LeftAlone);
            }
        }
        if self.wishes.absence.is_none() {
            self.follow_readings(snapshot);
        }
    }

    fn note_absence(&mut self, snapshot: &Snapshot) {
        self.is_long_gone |= snapshot.silence == Some(Silence::Long);
        let absence = match self.wishes.absence {
            _ if snapshot.phase == Phase::Absent => Absence::Silent,
            // A serial server may well be a moment later than the bridge.
            Some(Absence::Start) if !self.is_long_gone => Absence::Start,
            _ => Absence::Excused,
        };
        self.wishes.absence = self.wishes.absence.max(Some(absence));
        self.seen.values_mut().for_each(|seen| *seen = None);
    }

    /// Decides what its absence was, and so what it is owed.
    fn judge_return(&mut self, snapshot: &Snapshot, now: Now) {
        let Some(absence) = self.wishes.absence.take() else { return };
        let is_long = std::mem::take(&mut self.is_long_gone);
        self.retries.clear();
        if matches!(absence, Absence::Start | Absence::LeftAlone) {
            return;
        }
        let power = snapshot.reading(Power);
        let is_off = self.is_wanted_on() && power == Some(Value::OFF);
        let tells_power = snapshot.can_read(Power) && power.is_some();
        let may_be_off = self.is_wanted_on() && !tells_power && absence >= Absence::Silent;
        let is_owed_on = self.wishes.owed.get(&Power) == Some(&Reason::Entry);
        if absence == Absence::Waking {
            self.wishes.repaired = Some(now.utc.as_second());
        } else if (is_off || may_be_off) && !is_owed_on {
            if self.is_meant_to_be_off(now) {
                return self.leave_alone();
            }
            self.wishes.repaired = Some(now.utc.as_second());
            let reason = if is_off { Reason::CameBackOff } else { Reason::MayBeOff };
            self.wishes.owed.insert(Power, reason);
        }
        let reason = match absence {
            Absence::Reboot => Reason::Reboot,
            _ if is_off => Reason::CameBackOff,
            _ if is_long => Reason::LongSilence,
            _ => return,
        };
        for &property in self.wishes.wanted.keys() {
            let is_woken = property == Power && absence == Absence::Waking;
            if snapshot.can_read(property) || ((is_off || absence >= Absence::Silent) && !is_woken)
            {
                self.wishes.owed.entry(property).or_insert(reason);
            }
        }
    }

    /// By a person who insists, or by its own protection.
    fn is_meant_to_be_off(&self, now: Now) -> bool {
        self.was_hot || self.wishes.repaired.is_some_and(|time| is_within(time, INSISTENCE, now))
    }

    fn leave_alone(&mut self) {
        self.forget(Power);
        self.wishes.owed.retain(|_, reason| *reason == Reason::Entry);
    }

    /// Takes each change for a person's, and strikes off what the display turns out to have.
    fn follow_readings(&mut self, snapshot: &Snapshot) {
        let wishes = &mut self.wishes;
        for (&property, seen) in &mut self.seen {
            let is_changing = self.under_way.iter().any(|(_, write)| write.property == property);
            let Some(value) = snapshot.reading(property).filter(|_| !is_changing) else { continue };
            let (before, is_owed) = (seen.replace(value), wishes.owed.contains_key(&property));
            let is_news = match before {
                Some(before) => before != value,
                None => !is_owed && wishes.wanted.contains_key(&property),
            };
            if is_news && before == Some(Value::OFF) && property == Power && !is_owed {
                // Unless a command has woken it, a person has, who is to find it as it is.
                let is_commanded = wishes.wanted.get(&Power).is_some_and(|to| to == "ON");
                wishes.owed.retain(|_, reason| is_commanded || *reason == Reason::Entry);
            }
            let is_wanted = || wishes.wanted.get(&property) == Some(&value.to_string());
            if is_news || (is_owed && snapshot.can_read(property) && is_wanted()) {
                wishes.wanted.insert(property, value.to_string());
                wishes.owed.remove(&property);
            }
        }
    }

    pub fn repair(
        &mut self,
        snapshot: &Snapshot,
        around: Circumstances,
        now: Now,
    ) -> Option<Repair> {
        if around.is_paused || !self.under_way.is_empty() {
            return None;
        }
        if self.wishes.absence.is_some() {
            let is_silent = around.is_offline && snapshot.phase == Phase::Absent;
            return if is_silent && self.is_wanted_on() { self.wake(now) } else { None };
        }
        // Waiting for every reading makes one repair of them, with a power off at its end.
        let Wishes { owed, wanted, written, .. } = &self.wishes;
        if snapshot.is_ready() && owed.keys().any(|&owed| self.is_awaited(owed, snapshot, now)) {
            return None;
        }
        let is_due = |&(&property, _): &(&Property, &Reason)| {
            let is_recent = |&&(p, at): &&_| p == property && is_within(at, WRITE_LIMIT.1, now);
            (property == Power || snapshot.is_ready() || snapshot.reading(property).is_some())
                && self.retries.get(&property).is_none_or(|&(_, next)| now.instant >= next)
                && written.iter().filter(is_recent).count() < WRITE_LIMIT.0
        };
        let reason = Some(*owed.iter().find(is_due)?.1);
        let values = owed.iter().filter(is_due).filter_map(|(p, _)| wanted.get_key_value(p));
        Some(Repair { values: values.map(|(&p, text)| (p, text.clone())).collect(), reason })
    }

    /// A display that is silent in standby returns in no other way.
    fn wake(&mut self, now: Now) -> Option<Repair> {
        let is_first = self.wishes.absence < Some(Absence::Waking);
        if is_first && self.is_meant_to_be_off(now) && !self.wishes.owed.contains_key(&Power) {
            self.leave_alone();
            self.wishes.absence = Some(Absence::LeftAlone);
        }
        let is_early = !is_first && self.last_wake.is_some_and(|at| now.instant < at + WAKE_PAUSE);
        if is_early || self.wishes.absence == Some(Absence::LeftAlone) {
            return None;
        }
        (self.wishes.absence, self.last_wake) = (Some(Absence::Waking), Some(now.instant));
        self.wishes.owed.entry(Power).or_insert(Reason::StaysSilent);
        let reason = is_first.then_some(Reason::StaysSilent);
        Some(Repair { values: vec![(Power, Value::ON.to_string())], reason })
    }

    fn is_wanted_on(&self) -> bool {
        self.wishes.wanted.get(&Power).is_some_and(|power| power == "ON")
    }

    /// Whether a reading of it may be about to come.
    fn is_awaited(&self, property: Property, snapshot: &Snapshot, now: Now) -> bool {
        snapshot.can_read(property)
            && snapshot.reading(property).is_none()
            && self.ready_since.is_none_or(|since| now.instant < since + READ_WAIT)
    }
}

/// In either direction, since the clock may have been set back.
fn is_within(time: i64, seconds: u64, now: Now) -> bool {
    time.abs_diff(now.utc.as_second()) < seconds
}
