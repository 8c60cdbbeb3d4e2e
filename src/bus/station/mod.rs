//! One display as its bus sees it.
//!
//! This file takes its orders. [`asking`] decides what to send it, [`hearing`] matches what comes
//! back, [`reading`] weighs it, and [`knowing`] keeps what is believed.

mod asking;
mod clock;
mod hearing;
mod knowing;
mod polls;
mod queue;
mod reading;
mod vitals;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

pub use asking::Work;
pub use clock::TOLERANCE as CLOCK_TOLERANCE;
pub use hearing::Lapse;
use polls::Polls;
pub use polls::polled;
use queue::{Command, Full, Queue};
use vitals::Vitals;

use super::wire::Grip;
use super::{Event, Outcome, Presence, Report, Write};
use crate::config::{DisplayConfig, Intervals};
use crate::sicp::{Feature, Frame, Property, Request, Series, SetId, Value, Values};

/// The settings that all stations of a bus share.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub timeout: Duration,
    pub retries: u8,
    pub warmup: Duration,
    pub frame_time: Duration,
    pub intervals: Intervals,
}

#[derive(Debug)]
pub struct Station {
    /// Its index in the config.
    pub display: usize,
    pub id: SetId,
    pub series: Series,
    name: String,
    sync_clock: bool,
    rules: Rules,

    vitals: Vitals,
    values: Values,
    loud: Option<u16>,
    ticker: clock::Ticker,

    queue: Queue,
    polls: Polls,
    /// Properties that someone has asked for, to be reported once read.
    asked: Vec<Property>,

    /// The one request that awaits its answer.
    flight: Option<Flight>,
    /// Requests given up on, whose answers may yet come.
    overdue: VecDeque<(Request, Instant)>,
    last_reply: Option<(Frame, Instant)>,
    rest_until: Instant,
    /// How long it usually takes from sending a request to having the reply.
    reply_time: Duration,
    /// Garbage came while it was awaited: perhaps its reply, late and run into another.
    garbled: bool,
    /// Until when a frame may be pieced together from the parts of two, so that a reading needs a
    /// second that agrees.
    noisy_until: Instant,
    /// The last reading taken in noise.
    unconfirmed: Option<Frame>,

    reported: Report,
    outbox: Vec<Event>,
}

#[derive(Debug)]
struct Flight {
    request: Request,
    purpose: Purpose,
    grip: Grip,
    sent: Instant,
    /// A reply that had the right command but not the data written.
    contradiction: Option<Frame>,
}

#[derive(Clone, Copy, Debug)]
enum Purpose {
    /// With the index of the read.
    Poll(usize),
    Command(Command),
}

impl Station {
    pub fn new(display: usize, config: &DisplayConfig, rules: Rules, now: Instant) -> Self {
        let mut values = Values::default();
        for feature in config.series.features() {
            if feature.read.is_none() || config.skip.contains(&feature.property) {
                values.settle(feature.property);
            }
        }
        Self {
            display,
            id: config.id,
            series: config.series,
            name: config.name.clone(),
            sync_clock: config.sync_clock,
            rules,
            vitals: Vitals::new(rules, now),
            values,
            loud: None,
            ticker: clock::Ticker::default(),
            queue: Queue::default(),
            polls: Polls::new(config, rules.intervals, now),
            asked: Vec::new(),
            flight: None,
            overdue: VecDeque::new(),
            last_reply: None,
            rest_until: now,
            reply_time: 2 * rules.frame_time,
            garbled: false,
            noisy_until: now,
            unconfirmed: None,
            reported: Report::default(),
            outbox: Vec::new(),
        }
    }

    pub fn submit(&mut self, write: Write) {
        // What waits behind a power on is as good as held.
        let cancels = self.is_starting() && write.switches_off();
        match self.queue.push(write) {
            Ok(Some(older)) => self.finish(older.write, Outcome::Superseded),
            Ok(None) => {}
            Err(Full) => self.finish(write, Outcome::Busy),
        }
        if cancels && (self.holds_commands() || self.is_cold(write.not_before)) {
            self.fail_until_power(&Outcome::SwitchedOff);
        }
    }

    fn holds_commands(&self) -> bool {
        self.vitals.warmup.as_ref().is_some_and(|warmup| warmup.holds_commands())
    }

    /// Ends the waiting commands, except a power command and what follows it.
    fn fail_until_power(&mut self, outcome: &Outcome) {
        let failed = self.queue.take_before_power();
        self.finish_all(failed, outcome);
    }

    /// Reads a property now, and reports it whether or not it has changed.
    pub fn read(&mut self, property: Property, now: Instant) {
        if !self.asked.contains(&property) {
            self.asked.push(property);
        }
        let listening = !self.vitals.is_silent() && !self.vitals.is_warming_up();
        if !(self.want(property, now) && listening) {
            self.vitals.probe_at = self.vitals.probe_at.min(now + self.rules.timeout);
            self.answer_asked(|asked| asked == property);
        }
    }

    /// Has a property read soon, and returns whether it can be.
    fn want(&mut self, property: Property, now: Instant) -> bool {
        let read = self.series.feature(property).and_then(|feature| self.polls.carrying(feature));
        read.map(|read| read.want(now)).is_some()
    }

    /// The host's clock has jumped, as it does for daylight saving.
    pub fn check_clock(&mut self, now: Instant) {
        if self.sync_clock {
            self.want(Property::Clock, now);
            self.want(Property::Date, now);
        }
    }

    /// Ends every waiting command, so that none is carried out late.
    pub fn fail_queued(&mut self, outcome: &Outcome) {
        let queued = self.queue.take_all();
        self.finish_all(queued, outcome);
        self.answer_asked(|_| true);
    }

    pub fn lose_link(&mut self) {
        if let Some(Flight { purpose: Purpose::Command(command), .. }) = self.flight.take() {
            self.finish(command.write, Outcome::Unreachable);
        }
        self.vitals.lose_link();
        // A display that sleeps through the outage is still off afterwards.
        self.forget_the_present(self.is_off());
        self.fail_queued(&Outcome::Unreachable);
    }

    pub fn gain_link(&mut self, now: Instant) {
        self.vitals.probe_at = self.vitals.probe_at.min(now);
    }

    pub fn has_commands(&self) -> bool {
        !self.queue.is_empty() || self.awaits_command()
    }

    pub fn awaits_command(&self) -> bool {
        matches!(self.flight, Some(Flight { purpose: Purpose::Command(_), .. }))
    }

    pub fn presence(&self) -> Presence {
        self.vitals.presence
    }

    fn is_warming_up(&self) -> bool {
        self.vitals.is_warming_up()
    }

    /// Whether it is warming up, or has a power on waiting.
    pub fn is_starting(&self) -> bool {
        let power = self.queue.position(Property::Power).and_then(|at| self.queue.get(at));
        self.holds_commands() || power.is_some_and(|power| power.write.switches_on())
    }

    /// Whether a power on would start a warm-up: it does unless the display itself says it is on.
    pub fn is_cold(&self, now: Instant) -> bool {
        let says_on = self.reads_power() && self.values.get(Property::Power) == Some(Value::ON);
        !says_on || self.presence() != Presence::Answering || self.vitals.is_told_off(now)
    }

    fn is_off(&self) -> bool {
        self.values.get(Property::Power) == Some(Value::OFF)
    }

    fn reads_power(&self) -> bool {
        self.series.feature(Property::Power).is_some_and(|power| power.read.is_some())
    }

    fn mates(&self, feature: &'static Feature) -> impl Iterator<Item = &'static Feature> + use<> {
        self.series.frame_mates(feature)
    }

    pub fn finish(&mut self, write: Write, outcome: Outcome) {
        match write.ticket {
            Some(ticket) => {
                self.outbox.push(Event::Done { display: self.display, ticket, outcome })
            }
            None => tracing::debug!("{}: setting its {}: {outcome}", self.name, write.property),
        }
    }

    fn finish_all(&mut self, commands: Vec<Command>, outcome: &Outcome) {
        for command in commands {
            self.finish(command.write, outcome.clone());
        }
    }

    fn answer_asked(&mut self, settled: impl Fn(Property) -> bool) {
        let display = self.display;
        let answered = self.asked.extract_if(.., |property| settled(*property));
        self.outbox.extend(answered.map(|property| Event::Read { display, property }));
    }

    /// Hands over what has happened since the last call.
    pub fn drain_events(&mut self, events: &mut VecDeque<Event>) {
        let (presence, warming_up) = (self.presence(), self.is_warming_up());
        let report = Report { presence, warming_up, values: self.values.clone(), loud: self.loud };
        if report != self.reported {
            self.reported = report.clone();
            events.push_back(Event::Report { display: self.display, report });
        }
        events.extend(self.outbox.drain(..));
    }
}
