//! What one display is owed by `catch_up`, and whether it has got it.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::{Occurrence, Round};
use crate::config::{PresetId, ScheduleEntry};
use crate::sicp::Property;

/// Between tries at a display that has missed its entry.
const RETRY_PAUSE: Duration = Duration::from_secs(60);
/// How long a display that left a value unanswered may take to turn out offline.
const VERDICT_TIME: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub struct Account {
    /// The latest entry that names the display.
    pub entry: Option<Occurrence>,
    /// The presets of that entry and of any at the same time, as far as they catch up.
    pub owed: Vec<PresetId>,
    /// What people have set since, which is no longer owed.
    pub set: BTreeSet<Property>,
    /// None until it has been asked.
    online: Option<bool>,
    state: State,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Settled,
    /// It got its entry, and has been offline since.
    WentOffline,
    Missed {
        not_before: Option<Instant>,
    },
    UnderWay {
        round: Round,
        was_offline: bool,
    },
    /// It is offline, and is being told to switch on.
    Waking(Round),
    /// It left a value unanswered. Either it ignores that one, or it is about to be found offline.
    Unanswered {
        until: Instant,
    },
}

const MISSED: State = State::Missed { not_before: None };

/// What became of a run's values for one display. The worst counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Delivery {
    /// Taken, refused or overtaken: sending it again would be no use.
    #[default]
    Done,
    Unanswered,
    NotSent,
}

/// What to send to a display now.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Remedy {
    /// All that it is owed.
    CatchUp,
    /// Only a power on. A display that is silent in standby returns in no other way.
    Wake,
}

impl Account {
    /// Takes an entry that names the display as the latest, and changes nothing else.
    pub fn refer_to(&mut self, occurrence: Occurrence, entry: &ScheduleEntry) {
        let earlier = self.entry.replace(occurrence);
        if earlier.is_none_or(|earlier| earlier.local != occurrence.local) {
            self.owed.clear();
        }
        if entry.catch_up && !self.owed.contains(&entry.preset) {
            self.owed.push(entry.preset);
        }
    }

    pub fn forget_entry(&mut self) {
        (self.entry, self.owed) = (None, Vec::new());
    }

    pub fn miss(&mut self) {
        self.state = MISSED;
    }

    /// An earlier run of the bridge left it offline.
    pub fn was_offline(&mut self) {
        if self.state == State::Settled {
            self.state = State::WentOffline;
        }
    }

    /// Nothing is to be sent for what has happened so far.
    pub fn settle(&mut self) {
        self.state = if self.is_offline() { State::WentOffline } else { State::Settled };
    }

    pub fn begin(&mut self, round: Round) {
        self.state = State::UnderWay { round, was_offline: self.is_offline() };
    }

    pub fn finish(&mut self, ended: Round, delivery: Delivery, now: Instant) {
        let later = State::Missed { not_before: Some(now + RETRY_PAUSE) };
        self.state = match self.state {
            State::Waking(round) | State::UnderWay { round, .. } if round != ended => return,
            State::Waking(_) | State::UnderWay { .. } if self.is_offline() => later,
            State::Waking(_) => MISSED,
            State::UnderWay { was_offline, .. } => match delivery {
                Delivery::Done => State::Settled,
                _ if was_offline => MISSED,
                Delivery::Unanswered => State::Unanswered { until: now + VERDICT_TIME },
                Delivery::NotSent => later,
            },
            _ => return,
        };
    }

    pub fn set_online(&mut self, online: bool) {
        if self.online.replace(online) == Some(online) {
            return;
        }
        match (&mut self.state, online) {
            (State::Settled, false) => self.state = State::WentOffline,
            (State::UnderWay { was_offline, .. }, false) => *was_offline = true,
            (State::Unanswered { .. }, false) | (State::Missed { .. }, true) => self.state = MISSED,
            _ => {}
        }
    }

    /// Whatever this returns counts as under way.
    pub fn take_remedy(&mut self, round: Round, now: Instant) -> Option<Remedy> {
        let online = self.online?;
        match self.state {
            _ if self.owed.is_empty() => self.settle(),
            State::Unanswered { until } if now >= until => self.settle(),
            State::Missed { not_before: Some(at) } if now < at => {}
            State::Missed { .. } | State::WentOffline if online => {
                self.begin(round);
                return Some(Remedy::CatchUp);
            }
            State::Missed { .. } => {
                self.state = State::Waking(round);
                return Some(Remedy::Wake);
            }
            _ => {}
        }
        None
    }

    pub fn is_offline(&self) -> bool {
        self.online == Some(false)
    }

    /// Whether it has yet to get its entry for the first time.
    pub fn has_missed(&self) -> bool {
        !matches!(self.state, State::Settled | State::WentOffline | State::Unanswered { .. })
    }

    pub fn went_offline(&self) -> bool {
        self.state == State::WentOffline
    }
}
