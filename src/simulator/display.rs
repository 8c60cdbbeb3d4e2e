//! One simulated display.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use jiff::civil::{Date, DateTime, Time, datetime};

use super::dialect::{self, Model, Slot};
use super::timers::Timer;
use super::{Behaviour, Character, PowerWrite};
use crate::sicp::{Address, Body, Frame, Kind, SetId};

const POWER: Slot = (*b"PWR", b'0');

#[derive(Debug)]
pub struct Display {
    pub id: SetId,
    pub model: Model,
    pub character: Character,
    pub has_mains: bool,
    /// How many of the remote's keys it has taken.
    pub presses: usize,
    memory: BTreeMap<Slot, Body>,
    /// What the clock was last set to, and when.
    clock: (DateTime, Instant),
    born: Instant,
    /// When it was last switched on or off.
    switched: Option<Instant>,
    /// Until when it hears nothing.
    deaf_until: Instant,
    /// Up to when its timers have been run.
    timers_run: Instant,
}

impl Display {
    pub fn new(id: SetId, model: Model, character: Character, now: Instant) -> Self {
        Self {
            id,
            model,
            character,
            has_mains: true,
            presses: 0,
            memory: BTreeMap::new(),
            clock: (datetime(2020, 1, 1, 12, 0, 0, 0), now),
            born: now,
            switched: None,
            deaf_until: now,
            timers_run: now,
        }
    }

    /// Between the end of this request and the start of its reply.
    pub fn time_for(&self, request: Frame) -> Duration {
        self.character.time_for(request, self.id.get())
    }

    /// Acts on a frame seen on the wire, and returns the reply if there is one.
    pub fn handle(&mut self, request: Frame, now: Instant) -> Option<Frame> {
        self.run_timers(now);
        if !self.has_mains || request.sender().is_some() || now < self.deaf_until {
            return None;
        }
        let body = match request.address {
            Address::Display(id) if id == self.id => self.obey(request, now)?,
            Address::Only if &request.command == b"SID" && dialect::has_set_id(self.model) => {
                self.renumber(request)
            }
            Address::All if dialect::obeys_broadcast(self.model, &request.command) => {
                self.obey(request, now);
                return None;
            }
            _ => return None,
        };
        let (command, kind, body) = match body {
            Ok(body) => (dialect::reply_command(self.model, request.command), Kind::Reply, body),
            Err(Refused) => (request.command, Kind::Refusal, Frame::REFUSAL),
        };
        Some(Frame { address: Address::Display(self.id), command, kind, body })
    }

    fn obey(&mut self, request: Frame, now: Instant) -> Option<Result<Body, Refused>> {
        let answer = self.answer(request, now)?;
        let done = now + self.time_for(request);
        let switches_source = answer.is_ok()
            && request.kind == Kind::Write
            && matches!((&request.command, &request.body), (b"MIN", _) | (b"RMT", b"SOU0"));
        if switches_source && !self.character.settle.is_zero() {
            self.deaf_until = done + self.character.settle;
        } else if self.character.drops_while_busy {
            self.deaf_until = done;
        }
        Some(answer)
    }

    fn answer(&mut self, request: Frame, now: Instant) -> Option<Result<Body, Refused>> {
        let lacking = self.character.lacks.contains(&request.command);
        let slot = dialect::slot(self.model, request).filter(|_| !lacking);
        let (writes, is_power) = (request.kind == Kind::Write, slot == Some(POWER));
        if writes && is_power {
            let Character { power, power_in_transition, .. } = self.character;
            match if self.is_in_transition(now) { power_in_transition } else { power } {
                PowerWrite::Obeys => {}
                PowerWrite::Ignores => return Some(Ok(dialect::stored(POWER, request.body))),
                PowerWrite::Refuses => return Some(Err(Refused)),
                PowerWrite::Silent => return None,
            }
        } else {
            match self.behaviour(now) {
                Behaviour::SaysOn if is_power => return Some(Ok(*b"-ON#")),
                Behaviour::SaysOff if is_power => return Some(Ok(*b"OFF#")),
                Behaviour::Answers | Behaviour::SaysOn => {}
                Behaviour::SaysOff | Behaviour::Refuses => return Some(Err(Refused)),
                Behaviour::Silent => return None,
            }
        }
        let Some(slot) = slot else {
            return (!self.character.ignores_unknown).then_some(Err(Refused));
        };
        Some(if !writes {
            Ok(self.recall(slot, now))
        } else if dialect::accepts(self.model, slot, request.body) {
            self.presses += usize::from(&slot.0 == b"RMT");
            self.store(slot, self.rounded(slot, request.body).unwrap_or(request.body), now);
            Ok(dialect::stored(slot, request.body))
        } else {
            Err(Refused)
        })
    }

    /// What a display with coarse steps makes of a volume or a dimming.
    fn rounded(&self, (name, _): Slot, body: Body) -> Option<Body> {
        let step = self.character.step.filter(|_| [b"VOL", b"DIM"].contains(&&name))?;
        let number: u8 = str::from_utf8(&body[..3]).ok()?.parse().ok()?;
        Some(digits(format!("{:03}0", number.checked_div(step)? * step)))
    }

    fn renumber(&mut self, request: Frame) -> Result<Body, Refused> {
        if request.kind == Kind::Write {
            let digits = str::from_utf8(&request.body[..3]).map_err(|_| Refused)?;
            self.id = digits.parse().map_err(|_| Refused)?;
        }
        Ok(digits(format!("{:03}#", self.id)))
    }

    fn behaviour(&self, now: Instant) -> Behaviour {
        match (self.is_on(), self.is_in_transition(now)) {
            (true, true) => self.character.warming,
            (true, false) => Behaviour::Answers,
            (false, true) => self.character.cooling,
            (false, false) => self.character.standby,
        }
    }

    /// Whether it is warming up or cooling down.
    pub fn is_in_transition(&self, now: Instant) -> bool {
        let Character { boot_delay, warmup, cooldown, .. } = self.character;
        let span =
            if self.is_on() { boot_delay..boot_delay + warmup } else { Duration::ZERO..cooldown };
        self.switched.is_some_and(|at| span.contains(&now.saturating_duration_since(at)))
    }

    pub fn is_on(&self) -> bool {
        self.memory.get(&POWER) != Some(b"OFF#")
    }

    fn run_timers(&mut self, now: Instant) {
        let since = std::mem::replace(&mut self.timers_run, now);
        if self.character.obeys_timers
            && self.has_mains
            && let Some((at, power)) = self.due_timer(since, now)
        {
            self.store(POWER, power, at);
        }
    }

    /// The last of its timers to fall due in this time, with the power that it stands for.
    pub fn due_timer(&self, since: Instant, now: Instant) -> Option<(Instant, Body)> {
        let (shown, timers) =
            (self.clock(now), [(b"NTA", b"NTM", b"-ON0"), (b"FTA", b"FTM", b"OFF0")]);
        let fired = timers.into_iter().filter_map(|(switch, time, power)| {
            let time = self.recall((*time, b'0'), now);
            let timer = match self.model {
                Model::Dn => Timer::repeating(time),
                _ => Timer::daily(time).filter(|_| &self.recall((*switch, b'0'), now) == b"-ON#"),
            };
            let ago = shown.duration_since(timer?.last_fired(shown)?).unsigned_abs();
            Some((now.checked_sub(ago).filter(|&at| at > since)?, *power))
        });
        fired.max()
    }

    /// Changes a slot with no checks, as the remote control or the weather would.
    pub fn store(&mut self, slot: Slot, body: Body, now: Instant) {
        let was_on = self.is_on();
        self.memory.insert(slot, dialect::stored(slot, body));
        if self.is_on() != was_on {
            self.switched = Some(now);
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
                .unwrap_or_else(|| dialect::initial(self.model, slot)),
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
