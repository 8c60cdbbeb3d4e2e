//! When each of a display's reads is due, and which are not worth asking for.

use std::cell::OnceCell;
use std::ops::{Index, IndexMut};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::second_reading::Doubts;
use super::value_cache::Away;
use crate::bus::wire::Class;
use crate::config::{DisplayConfig, Intervals};
use crate::sicp::{Feature, Pace, Property};

/// One of a display's reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReadId(usize);

/// The read that tells whether the display is there.
pub const HEARTBEAT: ReadId = ReadId(0);

/// Failures in a row after which a read is set aside.
const MOST_FAILURES: u8 = 3;
const RETRY: Duration = Duration::from_secs(10);
/// Between the tries of a read that is set aside.
const SHORTEST_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

/// The reads that a display is polled with, one for each frame, the heartbeat first.
pub fn polled(display: &DisplayConfig) -> Vec<(&Arc<Feature>, Pace)> {
    let readable = display.series.features.iter().filter(|feature| feature.read.is_some());
    let needed = |property: Property| {
        !display.skip.contains(&property)
            || property == Property::Power
            || (display.sync_clock && property.ticks())
    };
    let mut features: Vec<_> =
        readable.clone().filter(|feature| needed(feature.property)).collect();
    // Even with everything skipped, a heartbeat is needed.
    if features.is_empty() {
        features.extend(readable.take(1));
    }
    let mut reads: Vec<(&Arc<Feature>, Pace)> = Vec::new();
    for feature in features {
        if reads.iter().all(|(other, _)| !other.shares_frame_with(feature)) {
            let pace = if reads.is_empty() { Pace::Power } else { feature.description.pace };
            reads.push((feature, pace));
        }
    }
    reads
}

#[derive(Debug)]
pub struct Read {
    pub feature: Arc<Feature>,
    pace: Pace,
    interval: Duration,
    due: Instant,
    urgency: Urgency,
    unread: bool,
    failures: u8,
    /// Replies in a row whose value no manual lists.
    unlisted_replies: u8,
    pub doubts: Doubts,
    /// Whether its trouble has had its one line in the log.
    logged: bool,
    /// When it was last answered with data.
    answered: Option<Instant>,
    /// Its failures since then, while the display was taken to be on.
    failures_while_on: Option<ReadFailures>,
}

#[derive(Clone, Copy, Debug)]
enum ReadFailures {
    /// It first failed then, perhaps only because the display was off.
    Once(Instant),
    /// It failed again then, although the display had given other data in between.
    Again(Instant),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Urgency {
    Routine,
    /// It checks a write, and a newer write puts it off.
    ReadBack,
    /// Someone waits for it.
    Wanted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Refused,
    Silence,
}

impl Read {
    fn class(&self) -> Class {
        let shows_picture = matches!(self.feature.property, Property::Source | Property::Signal);
        match self.pace {
            _ if self.urgency != Urgency::Routine => Class::Wanted,
            Pace::Power => Class::Power,
            Pace::Status if shows_picture => Class::Picture,
            Pace::Status => Class::Status,
            Pace::Sensors => Class::Sensors,
            Pace::Settings if self.unread => Class::Unread,
            Pace::Settings => Class::Settings,
        }
    }

    pub fn want(&mut self, now: Instant) {
        (self.urgency, self.due) = (Urgency::Wanted, self.due.min(now));
    }

    pub fn read_back_at(&mut self, at: Instant) {
        if self.urgency != Urgency::Wanted {
            (self.urgency, self.due) = (Urgency::ReadBack, at);
        }
    }

    pub fn bring_forward(&mut self, by: Instant) {
        self.due = self.due.min(by);
    }

    /// Asks again later, and holds nothing against the read.
    pub fn postpone(&mut self, until: Instant) {
        self.due = until;
    }

    pub fn has_failed(&self) -> bool {
        self.failures > 0
    }

    pub fn has_failed_again(&self) -> bool {
        self.failures > 1
    }

    pub fn answered(&self) -> Option<Instant> {
        self.answered
    }

    pub fn succeed(&mut self, sent: Instant) {
        self.urgency = Urgency::Routine;
        self.due = sent + self.interval;
        self.unread = false;
        self.answered = Some(sent);
        self.failures = 0;
        self.failures_while_on = None;
    }

    /// Returns whether the read has now failed often enough to count as unanswerable.
    pub fn fail(
        &mut self,
        failure: Failure,
        away: Away,
        last_data: Option<Instant>,
        now: Instant,
    ) -> bool {
        self.failures = self.failures.saturating_add(1);
        if away == Away::Missing {
            self.failures_while_on = match self.failures_while_on {
                None => Some(ReadFailures::Once(now)),
                Some(ReadFailures::Once(first)) if last_data > Some(first) => {
                    Some(ReadFailures::Again(now))
                }
                same => same,
            };
        }
        let set_aside_at = match (away, failure) {
            // Many displays give little in standby, so less proof is needed there.
            (Away::InStandby, Failure::Refused) => 1,
            (Away::InStandby, Failure::Silence) => 2,
            (Away::Missing, _) => MOST_FAILURES,
        };
        let is_set_aside = self.failures >= set_aside_at;
        if is_set_aside || failure == Failure::Refused {
            self.urgency = Urgency::Routine;
        }
        let pause = match failure {
            _ if self.pace == Pace::Power => self.interval,
            _ if is_set_aside => self.pause_when_set_aside(away),
            Failure::Silence => Duration::ZERO,
            Failure::Refused => self.interval.min(RETRY),
        };
        self.due = now + pause;
        is_set_aside
    }

    fn pause_when_set_aside(&self, away: Away) -> Duration {
        if away == Away::InStandby {
            self.interval.max(LONGEST_PAUSE)
        } else if self.answered.is_some() {
            self.interval.max(SHORTEST_PAUSE)
        } else {
            // It may only have been starting up, so the first pauses are short.
            let further_failures = u32::from(self.failures - MOST_FAILURES);
            (SHORTEST_PAUSE * 4u32.pow(further_failures.min(3))).min(LONGEST_PAUSE)
        }
    }

    /// Counts a reply by whether a manual lists its value. An odd one may be noise, so this
    /// returns false, and asks again, the first time.
    pub fn is_credible(&mut self, listed: bool, now: Instant) -> bool {
        self.unlisted_replies = if listed { 0 } else { self.unlisted_replies.saturating_add(1) };
        if self.unlisted_replies == 1 {
            self.want(now);
        }
        self.unlisted_replies != 1
    }

    /// True the first time only.
    pub fn may_log(&mut self) -> bool {
        !std::mem::replace(&mut self.logged, true)
    }
}

#[derive(Debug)]
pub struct Polls {
    reads: Vec<Read>,
    /// The first due of each class. A chain asks every display for these before each frame.
    next: OnceCell<Vec<(Class, Instant, ReadId)>>,
}

impl Polls {
    pub fn new(display: &DisplayConfig, intervals: Intervals, now: Instant) -> Self {
        let read = |(feature, pace)| Read {
            feature: Arc::clone(feature),
            pace,
            interval: intervals.of(pace),
            due: now,
            urgency: Urgency::Routine,
            unread: true,
            failures: 0,
            unlisted_replies: 0,
            doubts: Doubts::default(),
            logged: false,
            answered: None,
            failures_while_on: None,
        };
        Self { reads: polled(display).into_iter().map(read).collect(), next: OnceCell::new() }
    }

    pub fn set_intervals(&mut self, intervals: Intervals, now: Instant) {
        for read in self.reads_mut() {
            let interval = intervals.of(read.pace);
            if std::mem::replace(&mut read.interval, interval) != interval {
                read.bring_forward(now + interval);
            }
        }
    }

    /// Polls other reads from now on. Those that stay keep their record.
    pub fn replace(&mut self, other: Self) {
        let mut earlier = std::mem::replace(self, other).reads;
        for read in self.reads_mut() {
            let same = |old: &Read| (&old.feature, old.pace) == (&read.feature, read.pace);
            if let Some(at) = earlier.iter().position(same) {
                *read = earlier.swap_remove(at);
            }
        }
    }

    /// For each class, the read that is due first, and from when.
    pub fn next_of_each_class(&self) -> &[(Class, Instant, ReadId)] {
        self.next.get_or_init(|| {
            let all = self.iter().map(|(id, read)| (read.class(), read.due, id));
            let mut next: Vec<_> = all.collect();
            next.sort_by_key(|&(class, due, _)| (class as usize, due));
            next.dedup_by_key(|&mut (class, ..)| class);
            next
        })
    }

    fn reads_mut(&mut self) -> &mut [Read] {
        self.next.take();
        &mut self.reads
    }

    fn iter(&self) -> impl Iterator<Item = (ReadId, &Read)> {
        self.reads.iter().enumerate().map(|(index, read)| (ReadId(index), read))
    }

    /// The read that carries this feature, if it is polled.
    pub fn carrying(&mut self, feature: &Feature) -> Option<&mut Read> {
        self.reads_mut().iter_mut().find(|read| read.feature.shares_frame_with(feature))
    }

    /// A read other than power's: data from it shows that a display has warmed up.
    pub fn wakefulness_read(&self) -> ReadId {
        let usable = || self.iter().filter(|(_, read)| read.feature.property != Property::Power);
        let proven = usable().find(|(_, read)| read.answered.is_some());
        proven.or_else(|| usable().next()).map_or(HEARTBEAT, |(id, _)| id)
    }

    pub fn mostly_work(&self) -> bool {
        let works = |read: &&Read| read.answered.is_some() && read.failures_while_on.is_none();
        2 * self.reads.iter().filter(works).count() >= self.reads.len()
    }

    /// Whether most reads had failed twice by then, with data in between.
    pub fn mostly_failing_before(&self, time: Instant) -> bool {
        let failing = |read: &&Read| match read.failures_while_on {
            Some(ReadFailures::Again(at)) => at < time,
            _ => false,
        };
        2 * self.reads.iter().filter(failing).count() > self.reads.len()
    }

    /// The display may hold anything now.
    pub fn read_everything(&mut self, now: Instant) {
        for read in self.reads_mut() {
            read.failures = 0;
            read.unread = true;
            read.bring_forward(now);
        }
    }

    /// The display has been off, perhaps for longer than was known.
    pub fn forget_failures_while_on(&mut self) {
        self.reads_mut().iter_mut().for_each(|read| read.failures_while_on = None);
    }

    /// The display may answer what it did not before.
    pub fn retry_failed(&mut self, now: Instant) {
        for read in self.reads_mut().iter_mut().filter(|read| read.has_failed()) {
            read.failures = 0;
            read.bring_forward(now);
        }
    }
}

impl Index<ReadId> for Polls {
    type Output = Read;

    fn index(&self, ReadId(index): ReadId) -> &Read {
        &self.reads[index]
    }
}

impl IndexMut<ReadId> for Polls {
    fn index_mut(&mut self, ReadId(index): ReadId) -> &mut Read {
        &mut self.reads_mut()[index]
    }
}
