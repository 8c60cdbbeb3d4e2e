//! Applies presets.

use super::Router;
use super::job::{Audience, Origin, RunId};
use super::preset_runs::Trigger;
use crate::api::CommandResult;
use crate::bus::{Outcome, Write};
use crate::config::{PresetId, PresetValue};
use crate::host::Now;
use crate::site::presets::Step;
use crate::site::{Event, EventKind, Subject};

impl Router {
    pub(super) fn apply(&mut self, preset: PresetId, trigger: Trigger, now: Now) {
        let site = self.site.clone();
        let id = self.runs.begin(site.clone(), preset, trigger, site.steps(preset).len());
        for Step { set, writes } in site.steps(preset) {
            let PresetValue { device, property, value } = *set;
            let audience = Audience::Preset(id);
            let origin = Origin { site: site.clone(), device, audience, at: now.instant };
            let write = Write { ticket: None, property, value, not_before: now.instant };
            let takes = |display, property| writes.contains_key(&(display, property));
            if let Err(why) = self.dispatch(&origin, write, &takes, now) {
                for &(display, _) in writes.keys() {
                    self.runs.record(id, display, &Outcome::Invalid(why.clone()));
                }
                self.end_step(id, now);
            }
        }
        self.end_step(id, now);
    }

    /// Takes the result of one of a run's steps.
    pub(super) fn step_ended(
        &mut self,
        id: RunId,
        origin: &Origin,
        result: &CommandResult,
        now: Now,
    ) {
        self.record_result(origin.target(), result, now);
        self.end_step(id, now);
    }

    fn end_step(&mut self, id: RunId, now: Now) {
        let Some(run) = self.runs.end_step(id) else { return };
        if let Some(message) = run.message() {
            self.record(Event::new(EventKind::Preset, Subject::Bridge {}, message, now), now);
        }
        let answer = run.verdict().into();
        if let Trigger::Request(responder) = run.trigger {
            self.answer(responder, answer);
        }
    }
}
