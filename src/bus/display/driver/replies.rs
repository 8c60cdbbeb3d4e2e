//! What a reply, or the lack of one, does to a driver's polls and commands.

use std::time::{Duration, Instant};

use tracing::warn;

use super::{DisplayDriver, POWER_ON_WAIT};
use crate::bus::display::exchange::{Exchange, Purpose, Reply, TimeoutCause};
use crate::bus::display::journal::Response;
use crate::bus::display::life_cycle::Observation;
use crate::bus::display::misses::Miss;
use crate::bus::display::polls::{Failure, HEARTBEAT, ReadId};
use crate::bus::display::queue::QueuedCommand;
use crate::bus::display::second_reading::{self, Doubts};
use crate::bus::display::work::TimedOut;
use crate::bus::display::{clock, timers};
use crate::bus::messages::BusEvent;
use crate::bus::phase::{Phase, Presence};
use crate::bus::write::{Outcome, Write};
use crate::config::clue;
use crate::host::Now;
use crate::sicp::{Body, Feature, Frame, Kind, Power, Property, Value};

/// From a write to reading it back. A slider's next value comes sooner, and puts it off.
const READ_BACK_DELAY: Duration = Duration::from_secs(2);
/// Between the tries at a display that answers, but is not ready.
const UNREADY_PAUSE: Duration = Duration::from_millis(500);
/// The same for one that is deaf, where each try has taken a timeout already.
const DEAF_PAUSE: Duration = Duration::from_millis(100);
/// Between heartbeats while a power command has yet to be borne out.
const PROOF_PAUSE: Duration = Duration::from_secs(1);
/// Between readings of a signal that may be about to come.
const SIGNAL_PAUSE: Duration = Duration::from_secs(3);

impl DisplayDriver {
    /// Takes a frame from this display, and returns whether it ended the exchange under way.
    pub fn hear(&mut self, frame: Frame, now: Now) -> bool {
        self.journal.note_response(Response::Frame(frame), now.instant);
        self.inspected_until = None;
        let Some((exchange, reply)) = self.exchanges.hear(frame, now.instant) else {
            self.note(Observation::Heard, now.instant);
            return false;
        };
        let was_read = exchange.request.frame.kind == Kind::Read;
        self.data.note_reply(exchange.purpose, reply, now.instant);
        match (was_read, reply) {
            (true, _) => self.misses.hear_read_answered(),
            (false, Reply::Data { .. }) => self.misses.note_write(),
            (false, Reply::Refused) => {}
        }
        match (exchange.purpose, reply) {
            (Purpose::Poll(read), Reply::Data { body, doubtful }) => {
                // A late acknowledgement of power can look just like the reading that proves it.
                let would_prove = read == HEARTBEAT && self.life.awaits_proof();
                if doubtful && (would_prove || self.cache.differs(&self.polls[read].feature, body))
                {
                    self.note(Observation::Heard, now.instant);
                    self.polls[read].want(now.instant);
                } else {
                    self.take_reading(read, body, exchange.sent, now);
                }
            }
            (Purpose::Poll(read), Reply::Refused) => self.take_refused_read(read, now),
            (Purpose::Command(command), Reply::Data { body, doubtful }) if was_read => {
                self.note(Observation::Data, now.instant);
                let current = if doubtful { None } else { Some(body) };
                self.put_back(QueuedCommand { current, ..command });
            }
            (Purpose::Command(command), Reply::Data { body, .. }) => {
                self.take_acknowledgement(command, body, now)
            }
            (Purpose::Command(command), Reply::Refused) => {
                // A second refusal, from a display that has answered in between, is meant.
                let is_meant = command.retry_at.is_some() && !self.life.excuses_refusals();
                let observation = if command.is_power() || is_meant {
                    Observation::Heard
                } else {
                    Observation::RefusedWrite
                };
                self.note(observation, now.instant);
                self.retry_or_fail(command, Outcome::Refused, now.instant);
            }
            (Purpose::Repeat(power), Reply::Data { .. }) => {
                self.note(Observation::SwitchedAgain(power), now.instant)
            }
            (Purpose::Repeat(_), Reply::Refused) => self.note(Observation::Heard, now.instant),
        }
        if self.life.awaits_proof() {
            let pause = if was_read { PROOF_PAUSE } else { UNREADY_PAUSE };
            self.polls[HEARTBEAT].bring_forward(now.instant + pause);
        }
        true
    }

    /// A serial server may still hold replies from before it was connected.
    pub fn expect_leftovers(&mut self, now: Instant) {
        self.exchanges.doubt_readings(now);
    }

    pub fn hear_garbage(&mut self, now: Instant) {
        self.exchanges.hear_garbage(now);
    }

    fn take_reading(&mut self, read: ReadId, body: Body, sent: Instant, now: Now) {
        let feature = &self.polls[read].feature.clone();
        if read == HEARTBEAT && self.polls[read].has_failed() {
            self.polls.retry_failed(now.instant);
        }
        self.polls[read].succeed(sent);
        let series = self.config.series.clone();
        let odd = series.frame_mates(feature).find(|mate| mate.decode(body).is_none());
        if !self.polls[read].is_credible(odd.is_none(), now.instant) {
            return self.note(Observation::Heard, now.instant);
        }
        if let Some(odd) = odd.filter(|_| self.polls[read].may_log()) {
            warn!("{}: {}", self.config.name, clue(&series, odd, body));
        }
        if feature.property == Property::Power {
            self.take_power_reading(feature, body, now.instant);
        } else {
            self.note(Observation::Data, now.instant);
            if self.awaits_second_reading(read, body) {
                return self.polls[read].want(now.instant);
            }
            self.polls[read].doubts = Doubts::default();
            self.cache.store(feature, body, now.instant);
            self.sync_clock(feature, body, now);
            self.recheck_signal(feature, now.instant);
        }
        self.answer_asked_for(feature);
    }

    fn awaits_second_reading(&mut self, read: ReadId, body: Body) -> bool {
        let feature = &self.polls[read].feature.clone();
        let Some(value) = feature.decode(body) else { return false };
        let known = self.cache.values().get(feature.property);
        second_reading::is_needed(feature.property, known, value, self.is_in_wall)
            && !self.polls[read].doubts.are_settled_by(value)
    }

    /// A signal that is missing for a moment must not stand for a whole round of a full chain.
    fn recheck_signal(&mut self, feature: &Feature, now: Instant) {
        if feature.property == Property::Signal
            && matches!(self.life.phase(), Phase::Starting | Phase::Settling)
            && self.cache.values().option(Property::Signal) != Some("normal")
            && let Some(read) = self.read_of(Property::Signal)
        {
            read.read_back_at(now + SIGNAL_PAUSE);
        }
    }

    fn take_power_reading(&mut self, feature: &Feature, body: Body, now: Instant) {
        let power = feature.decode(body).and_then(Power::of);
        self.note(power.map_or(Observation::Heard, Observation::Says), now);
        match power {
            None => self.note(Observation::PowerUnreadable, now),
            // With nothing else to ask, this is all that can show a display awake.
            Some(Power::On) if self.polls.wakefulness_read() == HEARTBEAT => {
                self.note(Observation::Data, now)
            }
            Some(Power::On) => {}
            Some(Power::Off) => self.misses.probe_from(now + UNREADY_PAUSE),
        }
        // A reading that the life cycle takes for a leftover is not stored.
        if self.life.power() == power {
            self.cache.store(feature, body, now);
        }
    }

    fn take_refused_read(&mut self, read: ReadId, now: Now) {
        let observation = if read == HEARTBEAT || self.life.is_warming_up() {
            Observation::RefusedHeartbeat { timer: self.due_timer(now) }
        } else {
            Observation::Heard
        };
        self.note(observation, now.instant);
        self.fail_read(read, Failure::Refused, now.instant);
    }

    fn fail_read(&mut self, id: ReadId, failure: Failure, now: Instant) {
        let silence = failure == Failure::Silence;
        if self.life.is_warming_up() || (silence && self.life.excuses_silence(now)) {
            self.misses.probe_from(now + if silence { DEAF_PAUSE } else { UNREADY_PAUSE });
            return self.polls[id].postpone(now + UNREADY_PAUSE);
        }
        // Silence on the heartbeat is about the display, not the read.
        if id == HEARTBEAT && silence {
            return;
        }
        let away = self.away();
        let read = &mut self.polls[id];
        let (feature, has_worked) = (&read.feature.clone(), read.answered().is_some());
        let is_set_aside = read.fail(failure, away, self.data.time(), now);
        if is_set_aside && feature.property == Property::Power {
            self.note(Observation::PowerUnreadable, now);
        } else if is_set_aside && has_worked {
            self.cache.forget(feature, away);
        }
        if is_set_aside || !silence {
            self.cache.mark_checked(feature);
            self.answer_asked_for(feature);
        }
    }

    fn take_acknowledgement(&mut self, command: QueuedCommand, body: Body, now: Now) {
        let QueuedCommand { write, current, .. } = command;
        if command.is_power() {
            self.switched_at = Some(now.instant);
        }
        if write.switches_off() && self.holds_commands() {
            self.cancel_held();
        }
        self.note(
            write.power().map_or(Observation::Acknowledged, Observation::Switched),
            now.instant,
        );
        let feature = self.config.series.feature(write.property);
        if let Some(feature) = feature.filter(|_| !command.is_key() && !command.is_power()) {
            if write.property == Property::Clock {
                self.cache.expect_new_time();
            }
            // Muting by volume must restore the volume that was, even if no poll had seen it.
            for body in current.into_iter().chain([body]) {
                self.cache.store(feature, body, now.instant);
            }
            self.read_back(write, now);
        }
        self.finish(write, Outcome::Ok);
    }

    fn read_back(&mut self, write: Write, now: Now) {
        // Reading back our own setting of the clock would only bring on another.
        if write.ticket.is_some()
            && let Some(read) = self.read_of(write.property)
        {
            read.read_back_at(now.instant + READ_BACK_DELAY);
        }
        // A clock that is set across midnight leaves its date behind, or ahead.
        let safe_at = clock::date_is_safe_at(now);
        let may_shift_date =
            write.property == Property::Clock || (write.property.ticks() && safe_at > now.instant);
        if self.config.sync_clock
            && may_shift_date
            && let Some(date) = self.read_of(Property::Date)
        {
            date.bring_forward(safe_at);
        }
    }

    fn sync_clock(&mut self, feature: &Feature, body: Body, now: Now) {
        let property = feature.property;
        if !self.config.sync_clock || !property.ticks() {
            return;
        }
        let safe_at = clock::date_is_safe_at(now);
        if property == Property::Date && safe_at > now.instant {
            if let Some(date) = self.read_of(property) {
                date.bring_forward(safe_at);
            }
        } else if self.queue.position(property).is_none()
            && clock::needs_setting(property, feature.decode(body), now)
        {
            self.submit(Write { ticket: None, property, value: None, not_before: now.instant });
        }
    }

    /// A command that the display did not take is tried again, or fails.
    fn retry_or_fail(&mut self, command: QueuedCommand, outcome: Outcome, now: Instant) {
        let command = QueuedCommand { current: None, ..command };
        let refused = outcome == Outcome::Refused;
        let excused = (command.is_power() && self.life.is_in_transition(now))
            || self.life.excuses_refusals()
            || (outcome == Outcome::Timeout && self.life.excuses_silence(now));
        // A display that does not answer may be off, with its power on about to come.
        let awaits_power_on = self.presence() != Presence::Answering
            && !command.is_power()
            && now < command.write.not_before + POWER_ON_WAIT;
        // Only a refusal shows that a key was not pressed.
        if command.is_key() && !refused {
            self.give_up(command, outcome, now);
        } else if excused {
            let retry_at = Some(now + if refused { UNREADY_PAUSE } else { DEAF_PAUSE });
            self.put_back(QueuedCommand { retry_at, ..command });
        } else if refused {
            self.note_rejection(command.write, now);
            self.finish(command.write, outcome);
        } else if command.failures < self.retries || awaits_power_on {
            let failures = command.failures.saturating_add(1);
            self.put_back(QueuedCommand { failures, retry_at: None, ..command });
        } else {
            self.give_up(command, outcome, now);
        }
    }

    /// Ends a command that got no acknowledgement, and may have been carried out all the same.
    fn give_up(&mut self, command: QueuedCommand, outcome: Outcome, now: Instant) {
        // Only a reading can show whether it has.
        if self.config.series.reads(Property::Power) {
            self.note_rejection(command.write, now);
        }
        self.finish(command.write, outcome);
        if command.write.ticket.is_some() {
            self.want(command.write.property, now);
        }
        if self.misses.is_silent() && !self.life.excuses_silence(now) {
            self.time_out_waiting(now);
        }
    }

    fn note_rejection(&mut self, write: Write, now: Instant) {
        if let Some(power) = write.power().filter(|_| self.presence() == Presence::Answering) {
            self.note(Observation::PowerRejected(power), now);
        }
    }

    /// Ends the commands that a silent display would only ignore in turn.
    fn time_out_waiting(&mut self, now: Instant) {
        let waits = self.awaits_power_on();
        let is_due =
            |command: &QueuedCommand| !waits || command.write.not_before + POWER_ON_WAIT <= now;
        let failed = self.queue.take_before_power(is_due);
        self.finish_all(failed, &Outcome::Timeout);
    }

    /// When something happens to it even if nothing is heard.
    pub fn next_deadline(&self) -> Option<Instant> {
        self.exchanges.deadline().into_iter().chain(self.life.deadline()).min()
    }

    pub fn handle_deadline(&mut self, now: Now) -> Option<TimedOut> {
        if self.life.deadline().is_some_and(|deadline| now.instant >= deadline) {
            if self.life.phase() != Phase::Settling {
                self.polls[HEARTBEAT].bring_forward(now.instant);
            } else {
                self.misses.end_settling();
            }
            self.note(Observation::Deadline, now.instant);
            self.misses.recount(now.instant);
        }
        let (Exchange { request, purpose, hold, sent }, cause) =
            self.exchanges.expire(now.instant)?;
        let response =
            if cause == TimeoutCause::Garbage { Response::Garbage } else { Response::Nothing };
        self.journal.note_response(response, now.instant);
        let unexpected = self.presence() == Presence::Answering && self.life.should_answer();
        // Garbage in answer to a write is probably its acknowledgement, spoilt.
        if cause == TimeoutCause::Garbage
            && request.frame.kind == Kind::Write
            && let Purpose::Command(QueuedCommand { write, retry_at, .. }) = purpose
            && (retry_at.is_none() || write.switches_off())
            && matches!(self.presence(), Presence::Answering | Presence::Unknown)
        {
            let observation =
                write.power().map_or(Observation::WriteUnacknowledged, Observation::PowerGarbled);
            self.note(observation, now.instant);
        }
        if matches!(cause, TimeoutCause::Nothing | TimeoutCause::Garbage) {
            self.take_silence(purpose, now);
        }
        match (purpose, cause) {
            (Purpose::Poll(HEARTBEAT), TimeoutCause::OtherFrame) => {
                self.data.note_other_frame(self.exchanges.last_frame(), now.instant);
                self.fail_read(HEARTBEAT, Failure::Refused, now.instant)
            }
            (Purpose::Poll(read), _) => self.fail_read(read, Failure::Silence, now.instant),
            (Purpose::Command(command), TimeoutCause::Contradiction(reply)) => {
                self.retry_or_fail(command, Outcome::Contradicted(reply), now.instant)
            }
            (Purpose::Command(command), _) => {
                self.retry_or_fail(command, Outcome::Timeout, now.instant)
            }
            (Purpose::Repeat(_), _) => {}
        }
        let timed_out =
            |event: &BusEvent| matches!(event, BusEvent::Done { outcome: Outcome::Timeout, .. });
        let failed_command = self.outbox.iter().any(timed_out);
        Some(TimedOut { request: request.frame, sent, hold, failed_command, unexpected })
    }

    fn take_silence(&mut self, purpose: Purpose, now: Now) {
        if matches!(purpose, Purpose::Command(command) if command.write.switches_on()) {
            self.note(Observation::PowerOnUnanswered, now.instant);
        }
        // A command for a display that was absent already still gets its own tries.
        let commands_waited = self.misses.awaits_heartbeat() || self.life.phase() != Phase::Absent;
        let on_heartbeat = matches!(purpose, Purpose::Poll(HEARTBEAT));
        self.misses.miss(
            if on_heartbeat { Miss::Heartbeat } else { Miss::Other },
            self.config.timing.warmup,
            now.instant,
        );
        if self.exchanges.is_garbled() {
            self.misses.probe_by(now.instant);
        }
        self.note(Observation::Missed, now.instant);
        if self.misses.is_silent() {
            self.note(Observation::Silent { timer: self.due_timer(now) }, now.instant);
            if on_heartbeat && commands_waited && !self.life.excuses_silence(now.instant) {
                self.time_out_waiting(now.instant);
            }
        }
    }

    /// The timer of its own that has been due since its heartbeat was last in order, and since it
    /// last took a power command.
    fn due_timer(&self, now: Now) -> Option<Power> {
        let to = if self.life.is_off() { Power::On } else { Power::Off };
        let since = self.polls[HEARTBEAT].answered()?;
        let since = self.switched_at.map_or(since, |switched| switched.max(since));
        let span = now.instant - since + self.config.timing.limit(to);
        let values = self.cache.values();
        let date = match values.get(Property::Date) {
            Some(Value::Date(date)) => date,
            _ => now.local.date(),
        };
        let shown = date.to_datetime(self.cache.clock(now.instant).unwrap_or(now.local.time()));
        timers::was_due(values, to, shown, span).then_some(to)
    }

    fn answer_asked_for(&mut self, feature: &Feature) {
        let series = self.config.series.clone();
        self.answer_asked(|asked| series.frame_mates(feature).any(|mate| mate.property == asked));
    }
}
