//! What a station knows of its display, and how answers, silences and writes change that.

use std::time::Instant;

use tracing::{info, warn};

use super::clock::Ticker;
use super::queue::Command;
use super::{Purpose, Station};
use crate::bus::{Memory, Outcome, Presence, Write};
use crate::sicp::{Body, Feature, Pace, Property, Value};

impl Station {
    pub(super) fn note_life(&mut self, now: Instant) {
        let was_missing = self.presence() == Presence::Absent && self.vitals.is_silent();
        if self.vitals.hear(self.reads_power(), now) {
            self.polls.read_everything(now);
        }
        if was_missing {
            info!("{} is answering again", self.name);
        }
    }

    pub(super) fn note_silence(&mut self, on_heartbeat: bool, now: Instant) {
        if self.is_warming_up() {
            return;
        }
        let (was_silent, was_in_question) = (self.vitals.is_silent(), self.vitals.in_question);
        self.vitals.miss(on_heartbeat, now);
        if self.garbled {
            self.vitals.probe_at = now;
        }
        if !self.vitals.is_silent() {
            return;
        }
        let before = self.presence();
        self.vitals.judge_silence(self.is_off(), now);
        let asleep = self.presence() == Presence::Asleep;
        if asleep {
            self.values.set(Property::Power, Some(Value::OFF));
        } else if !was_silent || before != Presence::Absent {
            warn!("{} (ID {}) is not answering", self.name, self.id);
        }
        self.forget_the_present(asleep);
        if was_in_question {
            self.fail_until_power(&Outcome::Timeout);
        }
        self.answer_asked(|_| true);
    }

    /// Drops the readings that go stale once a display cannot be asked. Its settings keep, and a
    /// display in standby keeps its controls too.
    pub(super) fn forget_the_present(&mut self, in_standby: bool) {
        for feature in self.series.features() {
            let fleeting =
                feature.read.is_some() && feature.property.describe().pace != Pace::Settings;
            if fleeting && !(in_standby && keeps_in_standby(feature)) {
                self.values.set(feature.property, None);
            } else {
                self.values.settle(feature.property);
            }
        }
    }

    pub(super) fn store(&mut self, feature: &'static Feature, body: Body, now: Instant) {
        let power_before = self.values.get(Property::Power);
        for mate in self.mates(feature) {
            let (property, value) = (mate.property, mate.decode(body));
            if let (Property::Clock, Some(Value::Time(time))) = (property, value)
                && !self.ticker.is_news(time, now)
                && self.values.get(property).is_some()
                && !self.asked.contains(&property)
            {
                continue;
            }
            self.values.set(property, value);
        }
        self.remember_loudness();
        match (power_before, self.values.get(Property::Power)) {
            (before, after) if before == after => {}
            (_, Some(Value::OFF)) => self.vitals.switch_off(true, now),
            (Some(Value::OFF), Some(Value::ON)) if self.vitals.warmup.is_none() => {
                self.vitals.switch_on(true, now);
            }
            _ => self.polls.forgive(now),
        }
    }

    fn remember_loudness(&mut self) {
        if self.series.feature(Property::Mute).is_some_and(Feature::mutes_by_volume) {
            let volume = self.values.get(Property::Volume).and_then(Value::number);
            self.loud = volume.filter(|&volume| volume > 0).or(self.loud);
        }
    }

    pub(super) fn learn_acknowledgement(&mut self, command: &Command, body: Body, now: Instant) {
        let Some(feature) = self.series.feature(command.write.property) else { return };
        if let Some(current) = command.current {
            // Muting by volume must restore the volume that was, even if no poll had seen it.
            self.store(feature, current, now);
        }
        if command.is_power() {
            if command.write.switches_on() && command.was_cold {
                self.vitals.switch_on(!self.reads_power(), now);
            } else if command.write.switches_off()
                && self.vitals.warmup.take().is_some_and(|warmup| warmup.holds_commands())
            {
                self.fail_until_power(&Outcome::SwitchedOff);
            }
        } else if let Some(warmup) = self.vitals.warmup.as_mut().filter(|warmup| !warmup.obeys) {
            (warmup.awake, warmup.obeys) = (true, true);
            self.polls.forgive(now);
        }
        if feature.property == Property::Clock {
            self.ticker = Ticker::default();
        }
        if !command.is_key() {
            self.store(feature, body, now);
        }
    }

    /// A write has gone out to ID 000: read it back, or take it as sent.
    pub fn learn_broadcast(&mut self, write: Write, now: Instant) {
        if write.switches_on() && self.is_cold(now) {
            self.vitals.switch_on(!self.reads_power(), now);
        } else if write.switches_off() {
            if !self.reads_power() && !self.is_off() {
                self.vitals.switch_off(true, now);
            }
            self.vitals.tell_off(now);
        }
        // A poll still under way would tell of the time before.
        if let Some(flight) =
            self.flight.take_if(|flight| matches!(flight.purpose, Purpose::Poll(_)))
        {
            self.remember_overdue(flight.request, now);
        }
        let stateful = self.series.feature(write.property).is_some() && !write.property.is_key();
        if !self.want(write.property, now) && stateful {
            self.values.set(write.property, write.value);
        }
        self.finish(write, Outcome::Sent);
    }

    /// Takes what an earlier run knew and this one cannot find out.
    pub fn recover(&mut self, memory: &Memory, now: Instant) {
        let never_heard = self.last_reply.is_none();
        // A display in standby may not say that it is off, nor how it was left.
        let in_standby = memory.was_online
            && memory.values.get(Property::Power) == Some(Value::OFF)
            && self.values.get(Property::Power) != Some(Value::ON);
        for feature in self.series.features() {
            let property = feature.property;
            let kept = in_standby && keeps_in_standby(feature) && !property.ticks();
            if (kept || feature.read.is_none())
                && self.values.get(property).is_none()
                && let Some(value) = memory.values.get(property)
            {
                self.values.set(property, Some(value));
            }
        }
        self.loud = self.loud.or(memory.loud);
        if never_heard {
            self.vitals.recall(memory.was_online);
            if self.vitals.is_silent() {
                self.vitals.judge_silence(self.is_off(), now);
            }
        }
    }
}

/// Controls stay as they were left; measurements do not.
pub(super) fn keeps_in_standby(feature: &Feature) -> bool {
    feature.write.is_some() || feature.property == Property::PowerState
}
