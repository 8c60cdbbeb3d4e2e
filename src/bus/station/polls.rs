//! When each of a display's reads is due, and which are not worth asking for.

use std::time::{Duration, Instant};

use crate::bus::fairness::Class;
use crate::config::{DisplayConfig, Intervals};
use crate::sicp::{Feature, Pace, Property};

/// The index of the read that tells whether the display is there.
pub const HEARTBEAT: usize = 0;

/// Failures in a row after which a read is set aside.
const STRIKES: u8 = 3;
const RETRY: Duration = Duration::from_secs(10);
const SHORTEST_REST: Duration = Duration::from_secs(60);
const LONGEST_REST: Duration = Duration::from_secs(3600);

/// The reads that a display is polled with, one for each frame, the heartbeat first.
pub fn polled(display: &DisplayConfig) -> Vec<(&'static Feature, Pace)> {
    let readable = display.series.features().iter().filter(|feature| feature.read.is_some());
    let needed = |property: Property| {
        !display.skip.contains(&property)
            || property == Property::Power
            || (display.sync_clock && property.ticks())
    };
    let mut features: Vec<_> =
        readable.clone().filter(|feature| needed(feature.property)).collect();
    if features.is_empty() {
        features.extend(readable.take(1));
    }
    let mut reads: Vec<(&Feature, Pace)> = Vec::new();
    for feature in features {
        if reads.iter().all(|(other, _)| !other.shares_frame_with(feature)) {
            let pace =
                if reads.is_empty() { Pace::Power } else { feature.property.describe().pace };
            reads.push((feature, pace));
        }
    }
    reads
}

#[derive(Debug)]
pub struct Read {
    pub feature: &'static Feature,
    pace: Pace,
    interval: Duration,
    due: Instant,
    wanted: bool,
    unread: bool,
    failures: u8,
    /// Replies in a row whose value no manual lists.
    pub oddities: u8,
    /// Whether its trouble has had its one line in the log.
    pub logged: bool,
    /// Whether it has ever been answered with data.
    pub has_worked: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Refused,
    Silence,
}

impl Read {
    pub fn due(&self) -> (Class, Instant) {
        let class = match self.pace {
            _ if self.wanted => Class::Wanted,
            Pace::Power => Class::Power,
            Pace::Status => Class::Status,
            Pace::Sensors => Class::Sensors,
            Pace::Settings if self.unread => Class::Unread,
            Pace::Settings => Class::Settings,
        };
        (class, self.due)
    }

    pub fn want(&mut self, now: Instant) {
        (self.wanted, self.due) = (true, self.due.min(now));
    }

    pub fn has_failed(&self) -> bool {
        self.failures > 0
    }

    pub fn succeed(&mut self, sent: Instant) {
        (self.wanted, self.unread, self.has_worked) = (false, false, true);
        (self.failures, self.due) = (0, sent + self.interval);
    }

    /// Returns whether the read has now failed often enough to count as unanswerable.
    pub fn fail(&mut self, failure: Failure, standby: bool, now: Instant) -> bool {
        self.failures = self.failures.saturating_add(1);
        let strikes = match (standby, failure) {
            (true, Failure::Refused) => 1,
            (true, Failure::Silence) => 2,
            (false, _) => STRIKES,
        };
        let out = self.failures >= strikes;
        self.wanted &= !out && failure == Failure::Silence;
        self.due = now
            + match (out, failure) {
                _ if self.pace == Pace::Power => self.interval,
                (false, Failure::Silence) => Duration::ZERO,
                (false, Failure::Refused) => self.interval.min(RETRY),
                _ if standby => self.interval.max(LONGEST_REST),
                _ if self.has_worked => self.interval.max(SHORTEST_REST),
                // It may only have been starting up, so the first rests are short.
                _ => (SHORTEST_REST * 4u32.pow((self.failures - strikes).min(3).into()))
                    .min(LONGEST_REST),
            };
        out
    }
}

#[derive(Debug)]
pub struct Polls(pub Vec<Read>);

impl Polls {
    pub fn new(display: &DisplayConfig, intervals: Intervals, now: Instant) -> Self {
        let read = |(feature, pace)| Read {
            feature,
            pace,
            interval: intervals.of(pace),
            due: now,
            wanted: false,
            unread: true,
            failures: 0,
            oddities: 0,
            logged: false,
            has_worked: false,
        };
        Self(polled(display).into_iter().map(read).collect())
    }

    /// The read that carries this feature, if it is polled.
    pub fn carrying(&mut self, feature: &Feature) -> Option<&mut Read> {
        self.0.iter_mut().find(|read| read.feature.shares_frame_with(feature))
    }

    /// A read other than power's: data from it shows that a display has warmed up.
    pub fn witness(&self) -> usize {
        let usable = |read: &Read| read.feature.property != Property::Power;
        let proven = self.0.iter().position(|read| usable(read) && read.has_worked);
        proven.or_else(|| self.0.iter().position(usable)).unwrap_or(HEARTBEAT)
    }

    /// The display may hold anything now.
    pub fn read_everything(&mut self, now: Instant) {
        for read in &mut self.0 {
            (read.failures, read.unread, read.due) = (0, true, read.due.min(now));
        }
    }

    /// The display may answer what it did not before.
    pub fn forgive(&mut self, now: Instant) {
        for read in self.0.iter_mut().filter(|read| read.has_failed()) {
            (read.failures, read.due) = (0, read.due.min(now));
        }
    }
}
