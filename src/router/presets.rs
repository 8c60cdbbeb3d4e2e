//! Applies presets.

use super::Router;
use super::job::{Audience, Origin, RunId};
use super::preset_runs::Trigger;
use crate::api::CommandResult;
use crate::bus::{Outcome, Write};
use crate::config::{PresetId, PresetValue};
use crate::host::Now;
use crate::schedule::{self, Remedy};
use crate::sicp::{Property, Value};
use crate::site::presets::{Step, stagger};
use crate::site::{Event, EventKind, Subject};

impl Router {
    pub(super) fn apply(&mut self, preset: PresetId, trigger: Trigger, now: Now) {
        let (site, catches_up) = (self.site.clone(), trigger.remedy().is_some());
        let steps: Vec<_> =
            site.steps(preset).iter().filter_map(|step| self.share_of(step, &trigger)).collect();
        let id = self.runs.begin(site.clone(), preset, trigger, steps.len());

        for Step { set, writes } in steps {
            let PresetValue { device, property, value } = set;
            let (key, stagger) = (&site.devices[device].key, stagger(&site.config, set));
            let takes_turns = catches_up && !stagger.is_zero();
            let not_before =
                if takes_turns { self.runs.next_turn(key, now.instant) } else { now.instant };
            let audience = Audience::Preset(id);
            let origin = Origin { site: site.clone(), device, audience, at: now.instant };
            let write = Write { ticket: None, property, value, not_before };
            let takes = |display, property| writes.contains_key(&(display, property));
            let earlier_orders = self.orders.len();
            if let Err(why) = self.dispatch(&origin, write, &takes, now) {
                for &(display, _) in writes.keys() {
                    self.runs.record(id, display, &Outcome::Invalid(why.clone()));
                }
                self.end_step(id, now);
            } else if takes_turns {
                let orders = self.orders.range(earlier_orders..);
                let turns = orders.filter_map(|(_, order)| Some(order.write()?.not_before));
                self.runs.set_next_turn(key, turns.fold(not_before, Ord::max) + stagger);
            }
        }
        self.end_step(id, now);
    }

    /// The part of a step that this run is to send, if there is any.
    fn share_of(&self, Step { set, writes }: &Step, trigger: &Trigger) -> Option<Step> {
        let mut writes = writes.clone();
        if let Trigger::Schedule(schedule::Run { remedy: Some(remedy), displays, .. }) = trigger {
            writes.retain(|&(display, property), value| {
                let fits = match remedy {
                    Remedy::CatchUp => !property.is_key(),
                    Remedy::Wake => (property, *value) == (Property::Power, Some(Value::ON)),
                };
                fits && displays.binary_search(&display).is_ok()
                    && !self.schedule.is_released(display, property)
            });
        }
        (!writes.is_empty()).then_some(Step { set: *set, writes })
    }

    /// Takes the result of one of a run's steps.
    pub(super) fn step_ended(
        &mut self,
        id: RunId,
        origin: &Origin,
        result: &CommandResult,
        now: Now,
    ) {
        if self.runs.is_told_of(id) {
            self.record_result(origin.target(), result, now);
        }
        self.end_step(id, now);
    }

    fn end_step(&mut self, id: RunId, now: Now) {
        let Some(run) = self.runs.end_step(id) else { return };
        if let Some(message) = run.message() {
            self.record(Event::new(EventKind::Preset, Subject::Bridge {}, message, now), now);
        }
        let answer = run.verdict().into();
        if let Trigger::Schedule(schedule::Run { round, displays, .. }) = &run.trigger {
            for &display in displays {
                if let Some(current) = self.site.device(&run.site.devices[display].key) {
                    self.schedule.finish(*round, current, run.delivery(display), now.instant);
                }
            }
            self.show_schedule(now);
        } else if let Trigger::Request(responder) = run.trigger {
            self.answer(responder, answer);
        }
    }
}
