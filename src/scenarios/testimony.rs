//! What a simulated display has lately said on the wire, which is all that a bridge can go by.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use crate::sicp::{Address, Body, Kind, Power, Property, Value};
use crate::simulator::Exchange;
use crate::simulator::Model;

/// A value is outdated by this many sound replies: the bridge may want an odd one confirmed, and
/// a later reply may still run into one on the line.
const CONVINCING: usize = 3;

/// For this long after a missing reply, the next may be that one come late, and is not sound.
const LATE_REPLY: Duration = Duration::from_secs(2);

/// Replies in a row that must go missing before a display counts as silent, at default retries.
const SILENCE: usize = 3;

/// For how long a power command outweighs contrary readings: a cooldown, then a warm-up.
const TRANSITIONS: Duration = Duration::from_secs(62);

pub struct Testimony {
    model: Model,
    /// For each property, the values in its replies that are not outdated, and if each was sound.
    said: BTreeMap<Property, VecDeque<(Value, bool)>>,
    /// What it was told to switch to, each until a much later reply has outdated it.
    told: Vec<(Value, Instant)>,
    /// Values that were outdated since `begin_period`, and so were good for a part of it.
    outdated: Vec<(Property, Value)>,
    missing_replies: usize,
    last_missing: Option<Instant>,
    fell_silent: bool,
}

impl Testimony {
    pub fn new(model: Model) -> Self {
        let (said, told, outdated) = Default::default();
        Self {
            model,
            said,
            told,
            outdated,
            missing_replies: 0,
            last_missing: None,
            fell_silent: false,
        }
    }

    pub fn begin_period(&mut self) {
        self.outdated.clear();
        self.fell_silent = self.missing_replies >= SILENCE;
    }

    /// Takes an exchange with this display, and whether the wire was free of any fault meanwhile.
    pub fn record(
        &mut self,
        &Exchange { at, request, reply, is_intact }: &Exchange,
        is_undisturbed: bool,
    ) {
        assert_ne!(request.address, Address::All, "a broadcast has no replies to go by");
        self.missing_replies = if is_intact { 0 } else { self.missing_replies + 1 };
        self.fell_silent |= self.missing_replies >= SILENCE;
        if !is_intact {
            self.last_missing = Some(at);
        }
        let may_be_late = self.last_missing.is_some_and(|missing| at < missing + LATE_REPLY);
        let is_sound =
            is_intact && if request.kind == Kind::Write { is_undisturbed } else { !may_be_late };
        // Its silence afterwards may be all that shows it to have taken the command.
        if (&request.command, request.kind) == (b"PWR", Kind::Write) {
            self.tell(request.body, at);
        }
        let Some(reply) = reply.filter(|reply| reply.kind == Kind::Reply) else { return };
        if request.kind == Kind::Read && !self.model.series().reads(Property::Power) {
            // Data shows a display awake, unless it is one that answers in standby.
            self.say(Property::Power, Value::ON, false, at);
        }
        for feature in self.model.series().features_in(request) {
            let Some(value) = feature.decode(reply.body) else { continue };
            self.say(feature.property, value, is_sound, at);
        }
    }

    /// A command or one of its own timers has told it to switch.
    pub fn tell(&mut self, body: Body, at: Instant) {
        let power = Value::Switch(&body == b"-ON0");
        self.told.retain(|&(other, _)| other != power);
        self.told.push((power, at));
    }

    fn say(&mut self, property: Property, value: Value, is_sound: bool, at: Instant) {
        let said = self.said.entry(property).or_default();
        if is_sound || said.back() != Some(&(value, false)) {
            said.push_back((value, is_sound));
        }
        // Nothing checks an acknowledgement of what cannot be read, so each replaces the last.
        let convincing = if self.model.series().reads(property) { CONVINCING } else { 1 };
        while said.iter().skip(1).filter(|&&(_, is_sound)| is_sound).count() >= convincing {
            self.outdated.extend(said.pop_front().map(|(value, _)| (property, value)));
        }
        if property == Property::Power && is_sound {
            let over = self.told.extract_if(.., |&mut (_, told_at)| at > told_at + TRANSITIONS);
            self.outdated.extend(over.map(|(value, _)| (property, value)));
        }
    }

    /// The values that a bridge may have had reason to show in this period.
    pub fn values(&self, property: Property) -> Vec<Value> {
        let said = self.said.get(&property).into_iter().flatten().map(|&(value, _)| value);
        let told = self.told.iter().filter(|_| property == Property::Power).map(|told| told.0);
        let outdated = self.outdated.iter().filter(|old| old.0 == property).map(|old| old.1);
        let mut values: Vec<_> = said.chain(told).chain(outdated).collect();
        if property == Property::PowerState {
            let word = |power| if Power::of(power) == Some(Power::On) { "on" } else { "off" };
            values.extend(self.values(Property::Power).into_iter().map(word).map(Value::choice));
        }
        values
    }

    /// Whether it has said nothing but this.
    pub fn is_sure_of(&self, property: Property, value: Option<Value>) -> bool {
        self.values(property).iter().all(|&said| Some(said) == value)
    }

    /// Whether so many replies in a row went missing in this period that it counted as silent.
    pub fn fell_silent(&self) -> bool {
        self.fell_silent
    }
}
