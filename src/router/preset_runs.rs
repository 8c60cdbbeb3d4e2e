//! Gathers the outcomes of each run of a preset into one answer and one event.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Instant;

use super::job::RunId;
use crate::api::{Responder, Status, Verdict};
use crate::bus::Outcome;
use crate::config::{DeviceId, PresetId};
use crate::schedule::{self, Delivery, Remedy};
use crate::site::{DeviceKey, Site};
use crate::text::some_of;

/// The runs under way. Each has a command waiting for a display, which bounds their number.
#[derive(Debug, Default)]
pub struct PresetRuns {
    runs: BTreeMap<RunId, PresetRun>,
    count: u64,
    /// When each staggered group may next switch a display on to catch up. They return one by one.
    next_turns: HashMap<DeviceKey, Instant>,
}

#[derive(Debug)]
pub enum Trigger {
    Request(Responder),
    Schedule(schedule::Run),
}

#[derive(Debug)]
pub struct PresetRun {
    pub site: Arc<Site>,
    pub trigger: Trigger,
    preset: PresetId,
    /// How many of its steps have yet to end.
    awaited: usize,
    outcomes: BTreeMap<DeviceId, Vec<Outcome>>,
}

impl Trigger {
    pub fn remedy(&self) -> Option<Remedy> {
        match self {
            Self::Request(_) => None,
            Self::Schedule(run) => run.remedy,
        }
    }
}

impl PresetRuns {
    /// The run ends after one call of [`Self::end_step`] more than it has steps, so that a step
    /// that fails at once cannot end it while others are still being started.
    pub fn begin(
        &mut self,
        site: Arc<Site>,
        preset: PresetId,
        trigger: Trigger,
        steps: usize,
    ) -> RunId {
        self.count += 1;
        let run =
            PresetRun { site, trigger, preset, awaited: steps + 1, outcomes: BTreeMap::new() };
        self.runs.insert(RunId(self.count), run);
        RunId(self.count)
    }

    pub fn record(&mut self, id: RunId, display: DeviceId, outcome: &Outcome) {
        if let Some(run) = self.runs.get_mut(&id) {
            run.outcomes.entry(display).or_default().push(outcome.clone());
        }
    }

    /// Returns the run if this was its last step.
    pub fn end_step(&mut self, id: RunId) -> Option<PresetRun> {
        let run = self.runs.get_mut(&id)?;
        run.awaited -= 1;
        if run.awaited == 0 { self.runs.remove(&id) } else { None }
    }

    pub fn is_scheduled(&self, id: RunId) -> bool {
        self.runs.get(&id).is_some_and(|run| matches!(run.trigger, Trigger::Schedule(_)))
    }

    /// Tries at waking an offline display come every minute, and make no event.
    pub fn is_told_of(&self, id: RunId) -> bool {
        self.runs.get(&id).is_some_and(|run| run.trigger.remedy() != Some(Remedy::Wake))
    }

    pub fn next_turn(&mut self, group: &DeviceKey, now: Instant) -> Instant {
        self.next_turns.retain(|_, turn| *turn > now);
        self.next_turns.get(group).copied().unwrap_or(now)
    }

    pub fn set_next_turn(&mut self, group: &DeviceKey, turn: Instant) {
        self.next_turns.insert(group.clone(), turn);
    }
}

impl PresetRun {
    /// The worst that became of the values for one display.
    pub fn delivery(&self, display: DeviceId) -> Delivery {
        let delivery = |outcome: &Outcome| match outcome {
            Outcome::Timeout => Delivery::Unanswered,
            Outcome::Unreachable | Outcome::Busy | Outcome::ShuttingDown => Delivery::NotSent,
            _ => Delivery::Done,
        };
        self.outcomes.get(&display).into_iter().flatten().map(delivery).max().unwrap_or_default()
    }

    /// As a group's result: the failure itself if everything failed alike, and otherwise `partial`.
    pub fn verdict(&self) -> Verdict {
        let all = || self.outcomes.values().flatten();
        let Some(first) = all().find(|outcome| !outcome.succeeded()) else {
            let was_broadcast = all().any(|outcome| *outcome == Outcome::Sent);
            return Verdict::from(if was_broadcast { &Outcome::Sent } else { &Outcome::Ok });
        };
        let mut failed = BTreeMap::new();
        for (&display, outcomes) in &self.outcomes {
            if let Some(failure) = outcomes.iter().find(|outcome| !outcome.succeeded()) {
                failed.insert(self.site.devices[display].topic.clone(), Status::from(failure));
            }
        }
        if all().all(|outcome| Status::from(outcome) == Status::from(first)) {
            Verdict { failed, ..first.into() }
        } else {
            Verdict::partial(failed, self.outcomes.len())
        }
    }

    /// The message of its event, if it has one.
    pub fn message(&self) -> Option<String> {
        let why = match &self.trigger {
            _ if self.outcomes.is_empty() => return None,
            Trigger::Request(_) => "on request".into(),
            Trigger::Schedule(run) => match run.remedy {
                None => "on schedule".into(),
                Some(Remedy::Wake) => return None,
                Some(Remedy::CatchUp) => {
                    let names = self.outcomes.keys().map(|&id| self.site.devices[id].name.clone());
                    format!("to catch up {}", some_of(names.collect()))
                }
            },
        };
        let (name, verdict) = (&self.site.config.presets[self.preset].name, self.verdict());
        let mut message = format!("Preset {name} ran {why}");
        if !verdict.failed.is_empty() {
            message +=
                &format!(", and ended as {}{}", verdict.status, verdict.failed_in_brackets());
        }
        Some(message)
    }
}
