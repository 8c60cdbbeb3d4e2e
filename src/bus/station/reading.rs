//! Whether to believe a reading, and what to do about a read that fails.

use std::time::Instant;

use tracing::warn;

use super::knowing::keeps_in_standby;
use super::polls::{Failure, HEARTBEAT};
use super::{Station, clock};
use crate::bus::{Now, Write};
use crate::sicp::{Body, Feature, Property, Value};

impl Station {
    /// `doubtful` says that the reply might be a late one to an earlier request, or made of noise.
    pub(super) fn learn_reading(
        &mut self,
        index: usize,
        body: Body,
        sent: Instant,
        doubtful: bool,
        now: Now,
    ) {
        let feature = self.polls.0[index].feature;
        let is_news = |mate: &Feature| mate.decode(body) != self.values.get(mate.property);
        if doubtful && self.mates(feature).any(is_news) {
            return self.polls.0[index].want(now.instant);
        }
        if index == HEARTBEAT && self.polls.0[index].has_failed() {
            self.polls.forgive(now.instant);
        }
        self.polls.0[index].succeed(sent);
        if !self.is_stale(feature, body, now.instant) && self.is_credible(index, body, now.instant)
        {
            self.store(feature, body, now.instant);
            self.keep_time(feature, body, now);
        } else if self.polls.0[index].oddities == 1 {
            return;
        }
        self.answer_asked_for(feature);
    }

    /// Follows a warm-up by its readings, and tells whether this one is a leftover OFF.
    fn is_stale(&mut self, feature: &Feature, body: Body, now: Instant) -> bool {
        let only_power = self.polls.witness() == HEARTBEAT;
        let Some(warmup) = &mut self.vitals.warmup else { return false };
        let is_power = feature.property == Property::Power;
        if is_power && !warmup.says_on && feature.decode(body) != Some(Value::ON) {
            warmup.pause(now);
            return true;
        }
        warmup.says_on |= is_power;
        if !warmup.awake && (!is_power || only_power) {
            warmup.awake = true;
            warmup.balks = false;
            self.polls.forgive(now);
        }
        false
    }

    /// A value that no manual lists may be noise, so it is read again before it counts.
    fn is_credible(&mut self, index: usize, body: Body, now: Instant) -> bool {
        let odd = self.mates(self.polls.0[index].feature).find(|mate| mate.decode(body).is_none());
        let read = &mut self.polls.0[index];
        read.oddities = if odd.is_some() { read.oddities.saturating_add(1) } else { 0 };
        if read.oddities == 1 {
            read.want(now);
            return false;
        }
        if let Some(odd) = odd.filter(|_| !read.logged) {
            read.logged = true;
            let (name, data) = (&self.name, body[..3].escape_ascii());
            warn!(
                "{name} reports its {} as \"{data}\", which no manual lists; it stays unknown",
                odd.property
            );
        }
        true
    }

    fn keep_time(&mut self, feature: &Feature, body: Body, now: Now) {
        let property = feature.property;
        if self.sync_clock
            && property.ticks()
            && self.queue.position(property).is_none()
            && clock::needs_setting(property, feature.decode(body), now)
        {
            self.submit(Write { ticket: None, property, value: None, not_before: now.instant });
        }
    }

    pub(super) fn learn_failure(&mut self, index: usize, failure: Failure, now: Instant) {
        if let Some(warmup) = self.vitals.warmup.as_mut().filter(|warmup| !warmup.awake) {
            return warmup.pause(now);
        }
        let standby = self.is_off();
        let read = &mut self.polls.0[index];
        let (feature, had_worked) = (read.feature, read.has_worked);
        // Silence on the heartbeat is about the display, not the read.
        let hopeless =
            (index, failure) != (HEARTBEAT, Failure::Silence) && read.fail(failure, standby, now);
        if hopeless
            && index == HEARTBEAT
            && !had_worked
            && !standby
            && !std::mem::replace(&mut read.logged, true)
        {
            let (name, series) = (&self.name, self.series);
            warn!(
                "{name} answers, but gives no {}; is it in standby, or not a {series}?",
                feature.property
            );
        }
        if !hopeless && failure == Failure::Silence {
            return;
        }
        for mate in self.mates(feature) {
            if hopeless && had_worked && !(standby && keeps_in_standby(mate)) {
                self.values.set(mate.property, None);
            }
            self.values.settle(mate.property);
        }
        self.answer_asked_for(feature);
    }

    fn answer_asked_for(&mut self, feature: &'static Feature) {
        let series = self.series;
        self.answer_asked(|asked| series.frame_mates(feature).any(|mate| mate.property == asked));
    }
}
