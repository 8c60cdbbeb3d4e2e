//! The display that is being measured: reading, writing and watching it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::look::{Look, Reply, Spell, Trend};
use super::wire::{Stop, Wire};
use crate::bus::{Heard, Reading, Readings};
use crate::sicp::{Power, Property, Series, SetId, Value, WireAnswer, WireRequest};

/// For a request that may have been lost.
const TRIES: usize = 3;
/// The least time from one look to the next.
const PACE: Duration = Duration::from_millis(100);
/// What a look allows on top of the reply time that it knows, for the host and the adapter.
const JITTER: Duration = Duration::from_millis(80);

#[derive(Clone)]
pub struct Setup {
    pub id: SetId,
    pub series: Arc<Series>,
    pub baud: u32,
    /// The longest that a reply may take.
    pub timeout: Duration,
    /// The longest that a display may look the same while it is still starting or stopping.
    pub watch: Duration,
}

impl Setup {
    /// How long it must stay ready after a source switch. It may answer before it goes deaf.
    pub fn calm_after_source(&self) -> Duration {
        self.watch.min(Duration::from_secs(3))
    }

    /// Likewise after a power command.
    pub fn calm_after_power(&self) -> Duration {
        self.watch.min(Duration::from_secs(10))
    }

    /// How long a display gets that is known to be on its way, and does not show it.
    pub fn longest_transition(&self) -> Duration {
        2 * self.watch
    }

    /// When any one wait is given up.
    pub fn patience(&self) -> Duration {
        self.longest_transition() + Duration::from_secs(60)
    }
}

pub struct Subject<'a, W> {
    pub wire: &'a mut W,
    pub setup: &'a Setup,
    pub slowest_reply: Duration,
    last_seen_on: Option<Instant>,
    last_seen_off: Option<Instant>,
    /// The reads that make up a look, each with the time to wait for it.
    power_probe: Option<(WireRequest, Duration)>,
    other_probe: Option<(WireRequest, Duration)>,
}

impl<'a, W: Wire> Subject<'a, W> {
    pub fn new(wire: &'a mut W, setup: &'a Setup) -> Self {
        let mut subject = Self {
            wire,
            setup,
            slowest_reply: Duration::ZERO,
            last_seen_on: None,
            last_seen_off: None,
            power_probe: None,
            other_probe: None,
        };
        subject.choose_probes(Readings::unread(setup.id, &setup.series).all.iter());
        subject
    }

    pub fn now(&self) -> Instant {
        self.wire.now()
    }

    /// Sends every read of the series, and from then on looks with those that work.
    pub async fn survey(&mut self) -> Result<Readings, Stop> {
        let mut readings = Readings::unread(self.setup.id, &self.setup.series);
        // A read is not repeated at once, or a late reply would pass for a quick one. New data
        // may mean that it has only now finished starting, so the rest then get their tries anew.
        let mut fruitless = 0;
        while fruitless < TRIES - 1 {
            fruitless = if self.read_missing(&mut readings).await? { 0 } else { fruitless + 1 };
            if !readings.any_reply() {
                break;
            }
        }
        let is_useful = |it: &&Reading| match it.feature.property {
            Property::Power => it.value().is_ok(),
            _ => it.brought_data(),
        };
        if readings.all.iter().any(|it| is_useful(&it)) {
            self.choose_probes(readings.all.iter().filter(is_useful));
        }
        Ok(readings)
    }

    /// Sends each read that has brought no data yet, and returns whether any now has.
    async fn read_missing(&mut self, readings: &mut Readings) -> Result<bool, Stop> {
        let mut has_news = false;
        for at in 0..readings.all.len() {
            if at >= Readings::PATIENCE && !readings.any_reply() {
                break;
            }
            if readings.all[at].brought_data() {
                continue;
            }
            let heard = self.ask(readings.all[at].request).await?;
            let is_late = |it: &Reading| {
                it.reply.is_none()
                    && heard.others.iter().any(|&frame| it.request.answer(frame).is_some())
            };
            if readings.all[..at].iter().any(is_late) {
                return Err(Stop::LateReply);
            }
            readings.all[at].take_in(&heard);
            has_news |= readings.all[at].brought_data();
        }
        Ok(has_news)
    }

    fn choose_probes<'r>(&mut self, usable: impl Iterator<Item = &'r Reading> + Clone) {
        let timeout = self.setup.timeout;
        let probe = |it: &Reading| (it.request, it.time.map_or(timeout, |time| time + JITTER));
        let power = usable.clone().find(|it| it.feature.property == Property::Power);
        let others =
            usable.filter(|it| power.is_none_or(|power| power.request.frame != it.request.frame));
        self.power_probe = power.map(probe);
        self.other_probe = others.min_by_key(|it| it.time).map(probe);
    }

    pub async fn read(&mut self, property: Property) -> Result<Option<Value>, Stop> {
        let Some(feature) = self.setup.series.feature(property) else { return Ok(None) };
        let Some(request) = feature.read_request(self.setup.id) else { return Ok(None) };
        Ok(match self.ask(request).await?.answer {
            Some((WireAnswer::Data(body), ..)) => feature.decode(body),
            _ => None,
        })
    }

    pub async fn write(&mut self, property: Property, value: Value) -> Result<Reply, Stop> {
        let Setup { id, series, .. } = self.setup;
        let request = series.plain_write(*id, property, value);
        let request = request.ok_or(Stop::DidNot("have a command for that in its series"))?;
        Ok(reply(&self.ask(request).await?))
    }

    /// Tries again after silence.
    pub async fn switch(&mut self, power: Power) -> Result<Reply, Stop> {
        for _ in 0..TRIES {
            match self.write(Property::Power, power.into()).await? {
                Reply::Silence => {}
                reply => return Ok(reply),
            }
        }
        Ok(Reply::Silence)
    }

    /// Returns how long it was deaf afterwards, or None if it refused.
    pub async fn switch_source(&mut self, source: Value) -> Result<Option<Duration>, Stop> {
        let deadline = self.now() + self.setup.patience();
        while self.now() < deadline {
            match self.write(Property::Source, source).await? {
                Reply::Silence => {}
                Reply::Refusal => return Ok(None),
                Reply::Data => {
                    let deaf = self.until_ready(self.now(), self.setup.calm_after_source()).await?;
                    return deaf.map(Some).ok_or(Stop::DidNot("answer after a source switch"));
                }
            }
        }
        Err(Stop::DidNot("acknowledge a source switch"))
    }

    /// How long after `start` it became ready, to stay so for `calm`. None if it never did.
    pub async fn until_ready(
        &mut self,
        start: Instant,
        calm: Duration,
    ) -> Result<Option<Duration>, Stop> {
        let spell =
            self.watch(start, |spell| spell.look.is_ready() && spell.length >= calm).await?;
        Ok(spell.map(|spell| spell.began))
    }

    /// Looks until a spell is the one that is awaited, or patience runs out.
    pub async fn watch(
        &mut self,
        start: Instant,
        is_awaited: impl Fn(&Spell) -> bool,
    ) -> Result<Option<Spell>, Stop> {
        let mut trend = Trend::new(start);
        while self.now() < start + self.setup.patience() {
            if let Some(spell) = self.look(&mut trend).await?.filter(&is_awaited) {
                return Ok(Some(spell));
            }
        }
        Ok(None)
    }

    /// Adds one look to the trend.
    pub async fn look(&mut self, trend: &mut Trend) -> Result<Option<Spell>, Stop> {
        let (at, mut look) = (self.now(), Look { power: None, reply: Reply::Data });
        if let Some((request, wait)) = self.power_probe {
            let heard = self.wire.ask(request, wait).await?;
            look.reply = reply(&heard);
            if let Some((WireAnswer::Data(body), ..)) = heard.answer {
                let feature = self.setup.series.feature(Property::Power);
                let is_on = feature.and_then(|it| it.decode(body)) == Some(Value::ON);
                look.power = Some(if is_on { Power::On } else { Power::Off });
            }
        }
        if let (Some((request, wait)), Reply::Data) = (self.other_probe, look.reply) {
            look.reply = reply(&self.wire.ask(request, wait).await?);
        }
        self.wire.pause_until(at + PACE).await?;
        let spell = trend.see(look, at);
        match spell {
            Some(_) if !look.is_ready() => self.last_seen_off = Some(at),
            Some(spell) if spell.length >= self.setup.calm_after_power() => {
                self.last_seen_on = Some(at);
            }
            _ => {}
        }
        Ok(spell)
    }

    /// Whether a look since then has shown it steadily ready, or else not ready.
    pub fn was_seen(&self, power: Power, since: Instant) -> bool {
        let last = if power == Power::On { self.last_seen_on } else { self.last_seen_off };
        last.is_some_and(|last| last > since)
    }

    async fn ask(&mut self, request: WireRequest) -> Result<Heard, Stop> {
        let heard = self.wire.ask(request, self.setup.timeout).await?;
        if let Some((.., time)) = heard.answer {
            self.slowest_reply = self.slowest_reply.max(time);
        }
        Ok(heard)
    }
}

fn reply(heard: &Heard) -> Reply {
    match heard.answer {
        Some((WireAnswer::Data(_), ..)) => Reply::Data,
        Some(_) => Reply::Refusal,
        None => Reply::Silence,
    }
}
