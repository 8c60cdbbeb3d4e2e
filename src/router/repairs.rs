//! Shows the displays to `catch_up`, and sends what it finds that they lack.

use super::Router;
use super::job::{Audience, Origin};
use super::wanted::resolve;
use crate::bus::{Silence, Write};
use crate::config::{DeviceId, ProblemKind};
use crate::host::Now;
use crate::problems::is_ignored;
use crate::schedule::{Circumstances, NOW, Reason, Repair};
use crate::sicp::{Property, Value};
use crate::site::presets::rank;
use crate::site::{Event, EventKind, SiteState, Subject};
use crate::text::some_of;

impl Router {
    pub(super) fn show_to_schedule(&mut self, display: DeviceId, now: Now) {
        let (state, is_paused) = (self.state.borrow(), !self.schedule.is_enabled());
        if let Some(account) = self.schedule.watched(display) {
            account.observe(state.snapshot(display), around(&state, display, is_paused), now);
        }
    }

    pub(super) fn repair_displays(&mut self, now: Now) {
        let (state, is_paused) = (self.state.borrow(), !self.schedule.is_enabled());
        let mut repairs = Vec::new();
        for display in (0..self.site.config.displays.len()).map(DeviceId) {
            let Some(account) = self.schedule.watched(display) else { continue };
            let (snapshot, around) = (state.snapshot(display), around(&state, display, is_paused));
            account.observe(snapshot, around, now);
            // Without a clock, entries may have been missed that would change what is wanted.
            if now.trust.is_usable() {
                repairs.extend(account.repair(snapshot, around, now).map(|it| (display, it)));
            }
        }
        drop(state);
        for (display, repair) in repairs {
            self.repair(display, repair, now);
        }
    }

    fn repair(&mut self, display: DeviceId, Repair { values, reason }: Repair, now: Now) {
        let site = self.site.clone();
        let mut writes = Vec::new();
        for (property, text) in values {
            match resolve(&site, display, property, &text) {
                // One zoom serves the whole wall, and another of its displays may have sent it.
                Some((wall, _))
                    if wall != display
                        && self.jobs.newest(&site.devices[wall].key, property).is_some() => {}
                Some((device, value)) => writes.push((device, property, value)),
                None => self.schedule.account(display).forget(property),
            }
        }
        writes.sort_by_key(|&(_, property, value)| rank(property, value));
        if let Some(reason) = reason.filter(|_| !writes.is_empty()) {
            let describe = |&(device, property, value): &(DeviceId, Property, Option<Value>)| {
                let text = site.devices[device].capability(property).zip(value);
                let text = text.map(|(capability, value)| capability.domain.text(value));
                format!("{property} to {}", text.as_deref().unwrap_or(NOW))
            };
            let what = some_of(writes.iter().map(describe).collect());
            let message = format!("Setting {what}, because {}", explain(reason));
            // So that not even a bridge that keeps crashing writes more often than it may.
            self.must_save = true;
            let subject = Subject::device(&site.devices[display]);
            self.record(Event::new(EventKind::Repair, subject, message, now), now);
        }
        // A silent display is likely to have no mains, and its `offline` says enough.
        let may_fail = reason.is_none_or(|reason| reason == Reason::StaysSilent);
        for (device, property, value) in writes {
            let write = Write { ticket: None, property, value, not_before: now.instant };
            let audience = Audience::Repair { may_fail };
            let origin = Origin { site: site.clone(), device, audience, at: now.instant };
            if self.dispatch(&origin, write, &|_, _| true, now).is_err() {
                self.schedule.account(display).forget(property);
            }
        }
    }
}

fn explain(reason: Reason) -> &'static str {
    match reason {
        Reason::Entry => "it has missed an entry of the schedule",
        Reason::CameBackOff => "it came back off from a silence, as after a mains cut",
        Reason::MayBeOff => "it came back from a silence, and cannot say whether it is on",
        Reason::StaysSilent => "it should be on, and may be silent in standby after a mains cut",
        Reason::LongSilence => "it was gone for longer than its warm-up, as in a mains cut",
        Reason::Reboot => "the bridge's machine went down, as in a mains cut",
    }
}

fn around(state: &SiteState, display: DeviceId, is_paused: bool) -> Circumstances {
    let snapshot = state.snapshot(display);
    let has = |kind| state.problems(display).iter().any(|problem| problem.kind == kind);
    // Doing without the alarm is not doing without the repair.
    let is_quietly_offline =
        snapshot.silence == Some(Silence::Long) && is_ignored(state, display, ProblemKind::Offline);
    Circumstances {
        is_paused,
        is_hot: has(ProblemKind::Hot),
        is_offline: has(ProblemKind::Offline) || is_quietly_offline,
    }
}
