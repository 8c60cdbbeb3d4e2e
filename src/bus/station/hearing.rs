//! Matches replies and silences to the request that they answer.

use std::time::Instant;

use super::polls::{Failure, HEARTBEAT};
use super::queue::Command;
use super::{Flight, Purpose, Station};
use crate::bus::wire::Grip;
use crate::bus::{Event, Now, Outcome, Presence};
use crate::sicp::{Answer, Body, Frame, Kind, Request};

/// How many requests, and for how many timeouts, a late answer is watched for.
const OVERDUE_COUNT: usize = 4;
const OVERDUE_TIMEOUTS: u32 = 10;

/// A request that got no answer in time.
pub struct Lapse {
    pub request: Frame,
    pub sent: Instant,
    pub grip: Grip,
    /// Whether it was the last try at a command.
    pub failed_command: bool,
    /// Whether the display should have answered, for all that was known.
    pub unexpected: bool,
}

impl Station {
    /// Takes a frame from this display, and returns whether it ended the exchange under way.
    pub fn hear(&mut self, frame: Frame, now: Now) -> bool {
        let first_contact = self.presence() == Presence::Unknown;
        self.note_life(now.instant);
        let answered = self.match_to_flight(frame, now);
        self.last_reply = Some((frame, now.instant));
        // Even a display that is silent in standby acknowledges power, so only reads count.
        if self.is_off() && answered == Some(Kind::Read) {
            if first_contact && self.reads_power() && frame.kind == Kind::Reply {
                self.vitals.switch_off(false, now.instant);
            }
            self.vitals.hear_in_standby(now.instant);
        }
        answered.is_some()
    }

    /// Returns the kind of the request that the frame answered.
    fn match_to_flight(&mut self, frame: Frame, now: Now) -> Option<Kind> {
        self.overdue.retain(|&(_, until)| now.instant < until);
        let late = self.overdue.iter().position(|(request, _)| request.answer(frame).is_some());
        let late = late.and_then(|at| self.overdue.remove(at)).map(|(request, _)| request);

        let flight = self.flight.as_mut()?;
        let data = match flight.request.answer(frame)? {
            Answer::Other(other) => {
                flight.contradiction = Some(other).filter(|_| late.is_none());
                return None;
            }
            // A refusal does not say what it refuses. Let the timeout ask again.
            Answer::Refused if late.is_some_and(|late| late != flight.request) => return None,
            Answer::Refused => None,
            Answer::Data(body) => Some(body),
        };
        let flight = self.flight.take()?;
        let took = now.instant - flight.sent;
        self.reply_time = took.max((self.reply_time * 7 + took) / 8);
        let unconfirmed =
            now.instant < self.noisy_until && self.unconfirmed.replace(frame) != Some(frame);
        let doubtful = late.is_some() || unconfirmed;
        match (flight.purpose, data) {
            (Purpose::Poll(index), Some(body)) => {
                self.learn_reading(index, body, flight.sent, doubtful, now)
            }
            (Purpose::Poll(index), None) => {
                self.learn_failure(index, Failure::Refused, now.instant)
            }
            (Purpose::Command(command), Some(body)) if flight.request.frame.kind == Kind::Read => {
                self.put_back(Command { current: Some(body).filter(|_| !doubtful), ..command });
            }
            (Purpose::Command(command), Some(body)) => self.acknowledge(command, body, now.instant),
            (Purpose::Command(command), None) => {
                self.turn_down(command, Outcome::Refused, now.instant)
            }
        }
        Some(flight.request.frame.kind)
    }

    fn acknowledge(&mut self, command: Command, body: Body, now: Instant) {
        self.learn_acknowledgement(&command, body, now);
        self.finish(command.write, Outcome::Ok);
    }

    /// A command that the display did not take is held during warm-up, and otherwise fails.
    fn turn_down(&mut self, command: Command, outcome: Outcome, now: Instant) {
        let command = Command { current: None, ..command };
        // Only a refusal shows that a key was not pressed.
        let repeatable = !command.is_key() || outcome == Outcome::Refused;
        let unproven = self.vitals.warmup.as_mut().filter(|warmup| !warmup.obeys);
        match unproven {
            Some(warmup) if repeatable && !command.is_power() => {
                warmup.balks = true;
                warmup.pause(now);
                self.put_back(command);
            }
            _ if outcome == Outcome::Refused => self.finish(command.write, outcome),
            _ if repeatable && command.failures < self.rules.retries => {
                self.put_back(Command { failures: command.failures + 1, ..command });
            }
            _ => self.give_up(command, outcome, now),
        }
    }

    /// Ends a command that got no acknowledgement, and may have been carried out all the same.
    fn give_up(&mut self, command: Command, outcome: Outcome, now: Instant) {
        self.finish(command.write, outcome);
        // Reading back our own setting of the clock would only bring on another.
        if command.write.ticket.is_some() {
            self.want(command.write.property, now);
        }
        if command.write.switches_on() && self.presence() == Presence::Asleep {
            self.vitals.switch_on(!self.reads_power(), now);
        } else if self.vitals.is_silent() && !self.is_warming_up() {
            self.fail_until_power(&Outcome::Timeout);
        }
    }

    /// When something happens to it even if nothing is heard.
    pub fn next_deadline(&self) -> Option<Instant> {
        let reply = self.flight.as_ref().map(|flight| flight.sent + self.rules.timeout);
        reply.into_iter().chain(self.vitals.warmup.as_ref().map(|warmup| warmup.until)).min()
    }

    pub fn handle_deadline(&mut self, now: Instant) -> Option<Lapse> {
        if self.vitals.warmup.take_if(|warmup| now >= warmup.until).is_some() {
            self.polls.forgive(now);
        }
        let Flight { request, purpose, grip, sent, contradiction } =
            self.flight.take_if(|flight| now >= flight.sent + self.rules.timeout)?;
        let unexpected = self.presence() == Presence::Answering
            && !self.is_warming_up()
            && !self.vitals.may_be_asleep(self.is_off(), now);
        self.garbled &= grip == Grip::Brief;
        let said_something_else = self.last_reply.is_some_and(|(_, at)| at > sent);
        if contradiction.is_none() {
            self.remember_overdue(request, now);
        }
        if !said_something_else {
            self.note_silence(matches!(purpose, Purpose::Poll(HEARTBEAT)), now);
        }
        match purpose {
            Purpose::Poll(HEARTBEAT) if said_something_else => {
                self.learn_failure(HEARTBEAT, Failure::Refused, now)
            }
            Purpose::Poll(index) => self.learn_failure(index, Failure::Silence, now),
            Purpose::Command(command) => {
                self.turn_down(
                    command,
                    contradiction.map_or(Outcome::Timeout, Outcome::Contradicted),
                    now,
                );
            }
        }
        let timed_out =
            |event: &Event| matches!(event, Event::Done { outcome: Outcome::Timeout, .. });
        let failed_command = self.outbox.iter().any(timed_out);
        Some(Lapse { request: request.frame, sent, grip, failed_command, unexpected })
    }

    /// Garbage is on the wire.
    pub fn hear_garbage(&mut self, now: Instant) {
        self.noisy_until = now + self.rules.timeout;
        let lent = |flight: &Flight| now > flight.sent + self.usual_wait();
        self.garbled |= self.flight.as_ref().is_some_and(lent);
    }

    pub(super) fn remember_overdue(&mut self, request: Request, now: Instant) {
        if self.overdue.len() == OVERDUE_COUNT {
            self.overdue.pop_front();
        }
        self.overdue.push_back((request, now + self.rules.timeout * OVERDUE_TIMEOUTS));
    }
}
