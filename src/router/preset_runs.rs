//! Gathers the outcomes of each run of a preset into one answer and one event.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::job::RunId;
use crate::api::{Responder, Status, Verdict};
use crate::bus::Outcome;
use crate::config::{DeviceId, PresetId};
use crate::site::Site;

/// The runs under way. Each has a command waiting for a display, which bounds their number.
#[derive(Debug, Default)]
pub struct PresetRuns {
    runs: BTreeMap<RunId, PresetRun>,
    count: u64,
}

#[derive(Debug)]
pub enum Trigger {
    Request(Responder),
    Schedule,
}

#[derive(Debug)]
pub struct PresetRun {
    site: Arc<Site>,
    pub trigger: Trigger,
    preset: PresetId,
    /// How many of its steps have yet to end.
    awaited: usize,
    outcomes: BTreeMap<DeviceId, Vec<Outcome>>,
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
}

impl PresetRun {
    /// As a group's result: the failure itself if everything failed alike, and otherwise `partial`.
    pub fn verdict(&self) -> Verdict {
        let all = || self.outcomes.values().flatten();
        let Some(first) = all().find(|outcome| !outcome.succeeded()) else {
            let was_broadcast = all().any(|outcome| *outcome == Outcome::Sent);
            return Verdict::from(if was_broadcast { &Outcome::Sent } else { &Outcome::Ok });
        };
        let failures = self.outcomes.iter().filter_map(|(&display, outcomes)| {
            let failure = outcomes.iter().find(|&outcome| Status::from(outcome).is_failure());
            let worst = failure.or(outcomes.iter().find(|outcome| !outcome.succeeded()))?;
            Some((&*self.site.devices[display].topic, worst))
        });
        let is_whole = all().all(|outcome| Status::from(outcome) == Status::from(first));
        Verdict::of_several(failures.collect(), self.outcomes.len(), is_whole)
    }

    /// The message of its event, if it has one.
    pub fn message(&self) -> Option<String> {
        let why = match &self.trigger {
            _ if self.outcomes.is_empty() => return None,
            Trigger::Request(_) => "on request",
            Trigger::Schedule => "on schedule",
        };
        let (name, verdict) = (&self.site.config.presets[self.preset].name, self.verdict());
        let mut message = format!("Preset {name} ran {why}");
        if verdict.status.is_failure() {
            message +=
                &format!(", and ended as {}{}", verdict.status, verdict.failed_in_brackets());
        }
        Some(message)
    }
}
