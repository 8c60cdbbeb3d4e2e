//! The course of one scan.
//!
//! Most IDs are empty, and waiting out each would take minutes. So a [`Sweep`] asks them all in
//! quick succession. Each that shows a sign of life then gets an [`Examination`], with the chain to
//! itself and the whole timeout for every read, because there silence decides its series.
//!
//! Every wait counts from when a request was taken, so the caller may put one off at no risk.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use super::examination::Examination;
use super::ids::Ids;
use super::sweep::Sweep;
use crate::sicp::{Finding, Frame, Probe, SetId, WireRequest, frame_time};

/// A display may ignore what it lacks, so it takes three reads to rule an ID out.
const SWEEPS: [Probe; 3] = [Probe::Temperature, Probe::Power, Probe::Color];

/// A reply this long after the timeout still counts, and makes the scan more patient.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub struct Scanner {
    frame_time: Duration,
    timeout: Duration,
    /// The longest that a reply has taken.
    slowest: Duration,
    id_count: usize,
    /// The IDs that have shown no sign of life.
    silent: BTreeSet<SetId>,
    /// The IDs that have, and await their examination.
    alive: BTreeSet<SetId>,
    /// An index into [`SWEEPS`], and the sweep itself. None once the scan is over.
    sweep: Option<(usize, Sweep)>,
    examination: Option<Examination>,
    /// When each read that is still unanswered was last sent.
    unanswered: BTreeMap<(SetId, Probe), Instant>,
    last_sent: Instant,
    /// How many requests may go out within one timeout, counting the last. None once that is
    /// answered, so that the next can go at once.
    overlap: Option<u32>,
    findings: Findings,
}

/// What a scan has learnt so far.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// In the order of their IDs.
    pub displays: Vec<Finding>,
    /// IDs that brought garbage even when asked alone, as two displays with one ID do.
    pub garbled: BTreeSet<SetId>,
    /// Whether replies went missing, so that a display may have too.
    pub lost_replies: bool,
}

impl Scanner {
    /// `timeout` is how long a display may think. An empty ID costs a quarter of it.
    pub fn new(ids: Ids, timeout: Duration, baud: u32, now: Instant) -> Self {
        Self {
            frame_time: frame_time(baud),
            timeout,
            slowest: Duration::ZERO,
            id_count: ids.0.len(),
            sweep: Some((0, Sweep::new(SWEEPS[0], ids.0.clone()))),
            silent: ids.0,
            alive: BTreeSet::new(),
            examination: None,
            unanswered: BTreeMap::new(),
            last_sent: now,
            overlap: None,
            findings: Findings::default(),
        }
    }

    /// When to call [`Self::next`], at the earliest. None once the scan is over.
    ///
    /// Ask again after it has heard something.
    pub fn wants_wire_at(&self) -> Option<Instant> {
        let wait = match self.overlap {
            None => Duration::ZERO,
            Some(1) => self.patience(),
            // A prompt display still has the wire to itself.
            Some(overlap) => (self.timeout / overlap).max(3 * self.frame_time),
        };
        self.sweep.as_ref().map(|_| self.last_sent + wait)
    }

    /// The request to send at once. None if it is too early, or the scan is over.
    pub fn next(&mut self, now: Instant) -> Option<WireRequest> {
        if now < self.wants_wire_at()? {
            return None;
        }
        let (id, probe, overlap) = self.choose(now)?;
        self.unanswered.insert((id, probe), now);
        (self.last_sent, self.overlap) = (now, Some(overlap));
        probe.request(id)
    }

    /// Whether the last request should have the chain to itself until its reply.
    pub fn asks_alone(&self) -> bool {
        self.overlap == Some(1)
    }

    /// Call this on writing to a display: a power write's acknowledgement looks like sv's reading.
    pub fn stop_waiting_for(&mut self, id: SetId) {
        self.unanswered.retain(|&(asked, _), _| asked != id);
    }

    /// Takes a frame from the chain. Those that answer none of its reads are ignored.
    pub fn hear(&mut self, frame: Frame, now: Instant) {
        let Some(id) = frame.sender() else { return };
        let answer = |probe: Probe| Some((probe, probe.request(id)?.answer(frame)?));
        let Some((probe, answer)) = Probe::ALL.into_iter().find_map(answer) else { return };
        let took = self.unanswered.remove(&(id, probe)).map(|sent| now - sent);
        let Some(took) = took.filter(|&took| took <= self.time_allowed() + GRACE) else { return };
        self.slowest = self.slowest.max(took);
        self.alive.extend(self.silent.take(&id));
        if let Some(examination) = self.examination.as_mut().filter(|e| e.id == id) {
            examination.hear(probe, answer);
            self.findings.lost_replies |= examination.has_lost_a_reply();
            self.overlap.take_if(|_| !examination.is_waiting());
        }
    }

    /// Takes note of bytes that made no frame, and of when they came.
    pub fn hear_garbage(&mut self, at: Instant) {
        let patience = self.patience();
        match (&mut self.examination, &mut self.sweep) {
            (Some(examination), _) if at >= self.last_sent => examination.hear_garbage(),
            (None, Some((_, sweep))) => sweep.hear_garbage(at, patience),
            _ => {}
        }
    }

    /// How far it has come, in per cent. It never falls, and is 100 only at the end.
    pub fn progress(&self) -> u8 {
        let Some((done, sweep)) = &self.sweep else { return 100 };
        let left = |&id: &SetId| SWEEPS.len() - done - usize::from(sweep.has_reached(id));
        let examined = self.examination.as_ref().map(|examination| &examination.id);
        let left: usize = self.silent.iter().chain(&self.alive).chain(examined).map(left).sum();
        let all = (self.id_count * SWEEPS.len()).max(1);
        (99 * (all - left) / all) as u8
    }

    pub fn findings(&self) -> &Findings {
        &self.findings
    }

    /// Whom to ask what, and among how many requests that one may share its wait.
    fn choose(&mut self, now: Instant) -> Option<(SetId, Probe, u32)> {
        // One lost reply must not pass for a command that the display lacks.
        let silences = if self.findings.lost_replies { 4 } else { 2 };
        loop {
            if let Some(examination) = &mut self.examination {
                if let Some(probe) = examination.next(silences) {
                    return Some((examination.id, probe, 1));
                }
                self.findings.record(examination);
                self.examination = None;
            }
            let (index, sweep) = self.sweep.as_mut()?;
            if let Some((id, overlap)) = sweep.next(now) {
                return Some((id, sweep.probe, overlap));
            }
            if sweep.repeat(&self.silent) {
                continue;
            }
            self.alive.extend(sweep.take_garbled().iter().filter_map(|id| self.silent.take(id)));
            self.examination =
                self.alive.pop_first().map(|id| Examination::new(id, &SWEEPS[..*index]));
            if self.examination.is_none() {
                let next = *index + 1;
                self.sweep = SWEEPS.get(next).map(|&p| (next, Sweep::new(p, self.silent.clone())));
            }
        }
    }

    fn time_allowed(&self) -> Duration {
        self.timeout + 2 * self.frame_time
    }

    /// How long after a request its silence is believed.
    fn patience(&self) -> Duration {
        self.time_allowed().max(self.slowest * 3 / 2)
    }
}

impl Findings {
    /// Why displays may have been missed. `place` is such as ` on /dev/ttyUSB0`.
    pub fn warnings(&self, place: &str) -> Vec<String> {
        let ids = self.garbled.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
        let garbled = format!(
            "Garbage came from ID {ids}{place}: check that no two displays share an ID, and the baud rate."
        );
        let lost = format!(
            "Some replies were lost{place}, so displays may have been missed: check the cable, and scan again."
        );
        let warnings = [(!ids.is_empty()).then_some(garbled), self.lost_replies.then_some(lost)];
        warnings.into_iter().flatten().collect()
    }

    fn record(&mut self, examination: &Examination) {
        let finding = examination.finding();
        self.garbled.extend(examination.is_garbled().then_some(examination.id));
        self.lost_replies |= finding.is_none() && !examination.is_garbled();
        self.displays.extend(finding);
        self.displays.sort_by_key(|finding| finding.id);
    }
}
