//! Finds out who is on a chain, with as few reads as will tell.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::bus::Console;
use crate::sicp::{Answer, Finding, Frame, Probe, SetId, identify};

/// For a display that has shown itself to be slower than the timeout.
const PATIENT: Duration = Duration::from_secs(1);

pub struct Survey<'a> {
    console: &'a mut Console,
    timeout: Duration,
    /// The replies of each ID, whenever they came.
    replies: BTreeMap<SetId, Vec<Frame>>,
    /// IDs that answered after their turn.
    late: BTreeSet<SetId>,
    found: BTreeSet<SetId>,
    pub heard_garbage: bool,
    /// Whether a read has been answered only at the second try.
    pub lost_replies: bool,
}

impl<'a> Survey<'a> {
    pub fn new(console: &'a mut Console) -> Self {
        let (timeout, late, found) = (console.timeout, BTreeSet::new(), BTreeSet::new());
        Self {
            console,
            timeout,
            replies: BTreeMap::new(),
            late,
            found,
            heard_garbage: false,
            lost_replies: false,
        }
    }

    pub async fn visit(&mut self, id: SetId) -> anyhow::Result<Option<Finding>> {
        // A display may ignore what it lacks, so it takes three reads to rule one out. Each still
        // has the whole timeout to be answered in, but they share the wait.
        for (probe, wait) in [(Probe::Temperature, 2), (Probe::Power, 2), (Probe::Color, 1)] {
            if !self.replies.contains_key(&id) {
                self.ask(id, probe, self.timeout / wait).await?;
            }
        }
        if self.replies.contains_key(&id) {
            self.examine(id, self.timeout).await.map(Some)
        } else {
            Ok(None)
        }
    }

    pub async fn visit_latecomers(
        &mut self,
        wanted: &BTreeSet<SetId>,
    ) -> anyhow::Result<Vec<Finding>> {
        let mut findings = Vec::new();
        for id in &(&self.late & wanted) - &self.found {
            findings.push(self.examine(id, self.timeout.max(PATIENT)).await?);
        }
        Ok(findings)
    }

    async fn examine(&mut self, id: SetId, wait: Duration) -> anyhow::Result<Finding> {
        self.found.insert(id);
        let mut answered = Vec::new();
        while let Some(probe) = Probe::ALL.into_iter().find(|probe| probe.is_next(&answered)) {
            // One lost reply must not pass for a command that the display lacks.
            for again in [false, true] {
                if self.answer(id, probe).is_none() {
                    self.ask(id, probe, wait).await?;
                    self.lost_replies |= again && self.answer(id, probe).is_some();
                }
            }
            answered.push((probe, matches!(self.answer(id, probe), Some(Answer::Data(_)))));
        }
        let in_standby =
            matches!(self.answer(id, Probe::Power), Some(Answer::Data([b'O', b'F', b'F', _])));
        Ok(Finding { id, series: identify(&answered), in_standby })
    }

    fn answer(&self, id: SetId, probe: Probe) -> Option<Answer> {
        let request = probe.request(id)?;
        self.replies.get(&id)?.iter().rev().find_map(|&reply| request.answer(reply))
    }

    async fn ask(&mut self, id: SetId, probe: Probe, wait: Duration) -> anyhow::Result<()> {
        let Some(request) = probe.request(id) else { return Ok(()) };
        self.console.timeout = wait;
        let heard = self.console.ask(request).await?;
        self.heard_garbage |= heard.garbage;
        for (sender, reply) in heard.frames().filter_map(|reply| Some((reply.sender()?, reply))) {
            self.late.extend((sender != id).then_some(sender));
            let replies = self.replies.entry(sender).or_default();
            replies.retain(|earlier| earlier.command != reply.command);
            replies.truncate(Probe::ALL.len());
            replies.push(reply);
        }
        Ok(())
    }
}
