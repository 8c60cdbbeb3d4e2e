//! One simulated display.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use jiff::civil::{Date, DateTime, Time, datetime};

use super::dialect::{self, Slot};
use crate::sicp::{Address, Body, Command, Frame, Kind, Series, SetId};

const POWER: Slot = (*b"PWR", b'0');

/// What a display does while it is not fully on. No manual says, so the bridge must bear each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Behaviour {
    /// Carries on as if it were on
    #[default]
    Answers,
    /// Reports that it is off, and refuses the rest
    SaysOff,
    /// Refuses everything
    Refuses,
    /// Answers nothing
    Silent,
}

/// How a display behaves where the manuals leave it open. It always takes a power write.
#[derive(Clone, Debug, Default)]
pub struct Character {
    pub standby: Behaviour,
    pub warming: Behaviour,
    pub warmup: Duration,
    /// Between the end of a request and the start of the reply.
    pub delay: Duration,
    /// Whether a command that the series lacks gets silence rather than a refusal.
    pub ignores_unknown: bool,
    /// Whether temperature and lux wander.
    pub drifts: bool,
    /// Commands that this unit lacks although its series has them.
    pub lacks: Vec<Command>,
}

#[derive(Debug)]
pub struct Display {
    pub id: SetId,
    pub series: Series,
    pub character: Character,
    pub has_mains: bool,
    memory: BTreeMap<Slot, Body>,
    /// What the clock was last set to, and when.
    clock: (DateTime, Instant),
    born: Instant,
    warm_at: Instant,
}

impl Display {
    pub fn new(id: SetId, series: Series, character: Character, now: Instant) -> Self {
        let clock = (datetime(2020, 1, 1, 12, 0, 0, 0), now);
        let memory = BTreeMap::new();
        Self { id, series, character, has_mains: true, memory, clock, born: now, warm_at: now }
    }

    /// Acts on a frame seen on the wire, and returns the reply if there is one.
    pub fn handle(&mut self, request: Frame, now: Instant) -> Option<Frame> {
        if !self.has_mains || request.sender().is_some() {
            return None;
        }
        let body = match request.address {
            Address::Display(id) if id == self.id => self.obey(request, now)?,
            Address::Only if &request.command == b"SID" && dialect::has_set_id(self.series) => {
                self.renumber(request)
            }
            Address::All if dialect::obeys_broadcast(self.series, &request.command) => {
                self.obey(request, now);
                return None;
            }
            _ => return None,
        };
        let (command, kind, body) = match body {
            Ok(body) => (dialect::reply_command(self.series, request.command), Kind::Reply, body),
            Err(Refused) => (request.command, Kind::Refusal, Frame::REFUSAL),
        };
        Some(Frame { address: Address::Display(self.id), command, kind, body })
    }

    fn obey(&mut self, request: Frame, now: Instant) -> Option<Result<Body, Refused>> {
        let lacking = self.character.lacks.contains(&request.command);
        let slot = dialect::slot(self.series, request).filter(|_| !lacking);
        let writes = request.kind == Kind::Write;
        if !(writes && slot == Some(POWER)) {
            match self.behaviour(now) {
                Behaviour::Answers => {}
                Behaviour::SaysOff if slot == Some(POWER) => return Some(Ok(*b"OFF#")),
                Behaviour::SaysOff | Behaviour::Refuses => return Some(Err(Refused)),
                Behaviour::Silent => return None,
            }
        }
        let Some(slot) = slot else {
            return (!self.character.ignores_unknown).then_some(Err(Refused));
        };
        Some(if !writes {
            Ok(self.recall(slot, now))
        } else if dialect::accepts(self.series, slot, request.body) {
            self.store(slot, request.body, now);
            Ok(dialect::stored(slot, request.body))
        } else {
            Err(Refused)
        })
    }

    fn renumber(&mut self, request: Frame) -> Result<Body, Refused> {
        if request.kind == Kind::Write {
            let digits = str::from_utf8(&request.body[..3]).map_err(|_| Refused)?;
            self.id = digits.parse().map_err(|_| Refused)?;
        }
        Ok(digits(format!("{:03}#", self.id)))
    }

    fn behaviour(&self, now: Instant) -> Behaviour {
        if !self.is_on() {
            self.character.standby
        } else if now < self.warm_at {
            self.character.warming
        } else {
            Behaviour::Answers
        }
    }

    fn is_on(&self) -> bool {
        self.memory.get(&POWER) != Some(b"OFF#")
    }

    /// Changes a slot with no checks, as the remote control or the weather would.
    pub fn store(&mut self, slot: Slot, body: Body, now: Instant) {
        let was_on = self.is_on();
        self.memory.insert(slot, dialect::stored(slot, body));
        if self.is_on() && !was_on {
            self.warm_at = now + self.character.warmup;
        }
        if &slot.0 == b"CTM" {
            let [a, b, c, _] = body.map(|byte| byte as i8);
            let shown = self.clock(now);
            let set = match slot.1 {
                b'1' => {
                    Date::new(2000 + i16::from(c), b, a).map(|date| date.to_datetime(shown.time()))
                }
                _ => Time::new(a, b, c, 0).map(|time| shown.date().to_datetime(time)),
            };
            self.clock = (set.unwrap_or(shown), now);
        }
    }

    /// What a read of the slot would return.
    pub fn recall(&self, slot: Slot, now: Instant) -> Body {
        let wave = |period: f64| {
            let seconds = now.saturating_duration_since(self.born).as_secs_f64();
            (seconds / period + f64::from(self.id.get())).sin()
        };
        match (&slot.0, slot.1) {
            (b"CTM", b'1') => {
                let date = self.clock(now).date();
                [date.day() as u8, date.month() as u8, (date.year() % 100) as u8, b'1']
            }
            (b"CTM", _) => {
                let time = self.clock(now).time();
                [time.hour() as u8, time.minute() as u8, time.second() as u8, b'0']
            }
            (b"SGS", _) if !self.is_on() => *b"000#",
            (b"TPS", _) if self.character.drifts => {
                digits(format!("{:03.0}#", 38.0 + 5.0 * wave(15.0)))
            }
            (b"LUX", _) if self.character.drifts => {
                digits(format!("{:04.0}", 320.0 + 120.0 * wave(25.0)))
            }
            _ => self
                .memory
                .get(&slot)
                .copied()
                .unwrap_or_else(|| dialect::initial(self.series, slot)),
        }
    }

    fn clock(&self, now: Instant) -> DateTime {
        let (shown, at) = self.clock;
        shown.saturating_add(now.saturating_duration_since(at))
    }
}

struct Refused;

fn digits(text: String) -> Body {
    text.as_bytes().try_into().unwrap_or(*b"????")
}
