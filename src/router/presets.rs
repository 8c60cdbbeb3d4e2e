//! Applies presets, and gathers the outcomes of each run into one answer and one event.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Instant;

use super::Router;
use super::job::{Audience, Origin, RunId};
use crate::api::{Answer, CommandResult, Responder};
use crate::bus::{Order, Outcome, Write};
use crate::config::{DeviceId, PresetId, PresetValue};
use crate::host::Now;
use crate::schedule::{self, Delivery, Remedy};
use crate::sicp::{Property, Value};
use crate::site::presets::{Step, stagger};
use crate::site::{DeviceKey, Event, EventKind, Site, Subject};
use crate::text::some_of;

/// The runs under way. Each has a command waiting for a display, which bounds their number.
#[derive(Debug, Default)]
pub struct Runs {
    runs: BTreeMap<RunId, Run>,
    last: RunId,
    /// When each staggered group may next switch a display on to catch up. They return one by one.
    next_turns: HashMap<DeviceKey, Instant>,
}

#[derive(Debug)]
pub enum Trigger {
    Request(Responder),
    Schedule(schedule::Run),
}

#[derive(Debug)]
struct Run {
    site: Arc<Site>,
    preset: PresetId,
    trigger: Trigger,
    /// How many of its steps have yet to end.
    awaited: usize,
    outcomes: BTreeMap<DeviceId, Vec<Outcome>>,
}

impl Trigger {
    fn remedy(&self) -> Option<Remedy> {
        match self {
            Self::Request(_) => None,
            Self::Schedule(run) => run.remedy,
        }
    }
}

impl Runs {
    pub fn record(&mut self, id: RunId, display: DeviceId, outcome: &Outcome) {
        if let Some(run) = self.runs.get_mut(&id) {
            run.outcomes.entry(display).or_default().push(outcome.clone());
        }
    }

    pub fn is_scheduled(&self, id: RunId) -> bool {
        self.runs.get(&id).is_some_and(|run| matches!(run.trigger, Trigger::Schedule(_)))
    }
}

impl Router {
    pub(super) fn apply(&mut self, preset: PresetId, trigger: Trigger, now: Now) {
        let (site, catches_up) = (self.site.clone(), trigger.remedy().is_some());
        let steps: Vec<_> =
            site.steps(preset).iter().filter_map(|step| self.share_of(step, &trigger)).collect();
        self.runs.last.0 += 1;
        self.runs.next_turns.retain(|_, turn| *turn > now.instant);
        // One more than its steps, so that a step that fails at once does not end it.
        let (id, awaited, outcomes) = (self.runs.last, steps.len() + 1, BTreeMap::new());
        self.runs.runs.insert(id, Run { site: site.clone(), preset, trigger, awaited, outcomes });

        for Step { set, writes } in steps {
            let PresetValue { device, property, value } = set;
            let (key, stagger) = (&site.devices[device].key, stagger(&site, set));
            let takes_turns = catches_up && !stagger.is_zero();
            let turn = self.runs.next_turns.get(key).copied().filter(|_| takes_turns);
            let not_before = turn.unwrap_or(now.instant);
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
                let last =
                    orders.filter_map(|(_, order)| Order::write(order)).map(|w| w.not_before);
                self.runs.next_turns.insert(key.clone(), last.fold(not_before, Ord::max) + stagger);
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
        if self.runs.runs.get(&id).is_some_and(|run| run.trigger.remedy() != Some(Remedy::Wake)) {
            self.record_result(origin.target(), result, now);
        }
        self.end_step(id, now);
    }

    fn end_step(&mut self, id: RunId, now: Now) {
        let Some(run) = self.runs.runs.get_mut(&id) else { return };
        run.awaited -= 1;
        let Some(run) = (run.awaited == 0).then(|| self.runs.runs.remove(&id)).flatten() else {
            return;
        };
        if !run.outcomes.is_empty() && run.trigger.remedy() != Some(Remedy::Wake) {
            self.record(Event::new(EventKind::Preset, Subject::Bridge {}, run.message(), now), now);
        }
        let answer = run.answer();
        match run.trigger {
            Trigger::Request(responder) => self.answer(responder, answer),
            Trigger::Schedule(schedule::Run { round, displays, .. }) => {
                for display in displays {
                    let worst =
                        run.outcomes.get(&display).into_iter().flatten().map(delivery).max();
                    if let Some(display) = self.site.device(&run.site.devices[display].key) {
                        self.schedule.finish(
                            round,
                            display,
                            worst.unwrap_or_default(),
                            now.instant,
                        );
                    }
                }
                self.show_schedule(now);
            }
        }
    }
}

fn delivery(outcome: &Outcome) -> Delivery {
    match outcome {
        Outcome::Timeout => Delivery::Unanswered,
        Outcome::Unreachable | Outcome::Busy | Outcome::ShuttingDown => Delivery::NotSent,
        _ => Delivery::Done,
    }
}

impl Run {
    /// The topic of each display that failed, with the status of its first failure.
    fn failures(&self) -> impl Iterator<Item = (&str, &'static str)> {
        self.outcomes.iter().filter_map(|(&display, outcomes)| {
            let failure = outcomes.iter().find(|outcome| !outcome.succeeded())?;
            Some((&*self.site.devices[display].topic, failure.status()))
        })
    }

    /// As a group's result: the failure itself if everything failed alike, and otherwise `partial`.
    fn answer(&self) -> Answer {
        let all = || self.outcomes.values().flatten();
        let Some(failure) = all().find(|outcome| !outcome.succeeded()) else {
            return all()
                .find(|&outcome| *outcome == Outcome::Sent)
                .unwrap_or(&Outcome::Ok)
                .clone()
                .into();
        };
        let mut answer = if all().all(|outcome| outcome.status() == failure.status()) {
            Answer::from(failure.clone())
        } else {
            let (failed, displays) = (self.failures().count(), self.outcomes.len());
            Answer::new("partial", Some(format!("{failed} of {displays} displays failed")))
        };
        answer.details.insert("failed".into(), self.failures().collect());
        answer
    }

    fn message(&self) -> String {
        let why = match &self.trigger {
            Trigger::Request(_) => "on request".into(),
            Trigger::Schedule(schedule::Run { remedy: None, .. }) => "on schedule".into(),
            Trigger::Schedule(_) => {
                let names = self.outcomes.keys().map(|&id| self.site.devices[id].name.clone());
                format!("to catch up {}", some_of(names.collect()))
            }
        };
        let failures = self.failures().map(|(topic, status)| format!("{topic}: {status}"));
        let failures = Some(some_of(failures.collect())).filter(|text| !text.is_empty());
        let ending =
            failures.map(|text| format!(", and ended as {} ({text})", self.answer().status));
        let name = &self.site.config.presets[self.preset].name;
        format!("Preset {name} ran {why}{}", ending.unwrap_or_default())
    }
}
