//! Any series, with any character, under any script of commands and restarts, against the truth.
//!
//! `CASES=50000 cargo test --release characters` tries more, and `FIRST_CASE=7 CASES=1` just one.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;
use serde_json::{Value as Json, json};

use super::rig::{Rig, chain, seconds};
use crate::bus::Presence;
use crate::config::DeviceId;
use crate::sicp::tests::nth_value;
use crate::sicp::{Address, Kind, Property, Series, Value};
use crate::simulator::Behaviour::{Answers, Refuses, SaysOff, SaysOn, Silent};
use crate::simulator::{Character, PowerWrite};

/// Shorter than the defaults, so that a case is quick. No character exceeds them.
const LIMITS: &str = "warmup = '12s'\ncooldown = '10s'\nsettle = '3s'";

/// Long enough for a reversed transition, its repeats and the verdict after them.
const QUIET_TIME: f64 = 50.0;

/// Cases of a kind that the first few hundred do not reach.
const RARE: [u64; 8] = [11023, 24512, 24514, 26228, 27897, 32083, 33569, 45419];

const VALUES: [Property; 3] = [Property::Source, Property::Volume, Property::Mute];

fn pick<T: Copy>(random: &mut Rng, options: &[T]) -> T {
    options[random.usize(..options.len())]
}

fn character(random: &mut Rng) -> Character {
    let mut up_to =
        |limit: f64| seconds(if random.u8(..4) == 0 { 0.0 } else { random.f64() * limit });
    let (warmup, cooldown, settle) = (up_to(11.0), up_to(9.5), up_to(2.5));
    let (boot_delay, write_time, delay_spread) = (up_to(0.5), up_to(0.12), up_to(0.27));
    let warming = pick(random, &[Answers, SaysOff, Refuses, Silent]);
    let is_slow = random.u8(..4) == 0;
    Character {
        standby: pick(random, &[Answers, SaysOff, Refuses, Silent]),
        cooling: pick(random, &[Answers, SaysOn, SaysOff, Refuses, Silent]),
        warming,
        warmup,
        cooldown,
        // ON, then OFF, is just what a display says that someone has switched off again.
        boot_delay: if warming == SaysOff { Duration::ZERO } else { boot_delay },
        settle,
        power_in_transition: pick(
            random,
            &[PowerWrite::Obeys, PowerWrite::Ignores, PowerWrite::Refuses, PowerWrite::Silent],
        ),
        delay: seconds(if is_slow { 0.03 } else { 0.0 }),
        delay_spread: if is_slow { delay_spread } else { Duration::ZERO },
        write_time,
        drops_while_busy: random.bool(),
        step: pick(random, &[None, None, Some(5)]),
        ignores_unknown: random.bool(),
        ..Character::default()
    }
}

/// The last value that was asked of one property of a display.
#[derive(Clone, Copy)]
struct Wish {
    id: u64,
    value: Value,
    /// Whether the display was meant to be on from then on, so that nothing excuses a failure.
    while_on: bool,
}

#[derive(Default)]
struct Account {
    wishes: BTreeMap<Property, Wish>,
    keys: Vec<u64>,
    /// The bridge was restarted while it still had a power command to repeat, which it forgets,
    /// or before it had a state to publish of a display that cannot be asked for its power.
    lost_track: bool,
    /// The bridge was restarted during a warm-up in which the display says OFF, and believes it.
    seems_off: bool,
}

struct Case {
    rig: Rig,
    random: Rng,
    sent: u64,
    accounts: Vec<Account>,
    /// What was done, for the message of a failure.
    story: String,
}

impl Case {
    fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let broadcasts = random.u8(..3) == 0;
        let choice = [Series::Sv, Series::En, Series::Ed, Series::Unified];
        let choice = if broadcasts { &choice[..random.usize(3..=4)] } else { &Series::ALL };
        let series: Vec<_> =
            (0..random.usize(1..=3)).map(|_| pick(&mut random, choice).name()).collect();
        let members: Vec<_> = (1..=series.len()).map(|id| format!("d{id}")).collect();
        let config = chain(
            &format!("poll.status = '{}s'", pick(&mut random, &[2, 5])),
            &format!("{LIMITS}\nbroadcast = {broadcasts}"),
            &series,
        ) + &format!(
            "[[group]]\nname = 'all'\ndisplays = {members:?}\nstagger = '{}s'\n",
            pick(&mut random, &[0, 0, 1])
        );
        let (mut rig, mut story) = (Rig::new(&config), config);
        for id in 1..=series.len() {
            rig.display(id).character = character(&mut random);
            story += &format!("d{id}: {:?}\n", rig.display(id).character);
        }
        rig.run(3.0);
        let accounts = series.iter().map(|_| Account::default()).collect();
        Self { rig, random, sent: 0, accounts, story }
    }

    fn step(&mut self) {
        let device = DeviceId(self.random.usize(..self.rig.site.devices.len()));
        let (on, off) = ((Property::Power, Value::ON), (Property::Power, Value::OFF));
        let mut values: Vec<_> = VALUES.iter().filter_map(|&p| self.any_value(device, p)).collect();
        self.random.shuffle(&mut values);
        values.truncate(self.random.usize(1..=3));
        match self.random.usize(..12) {
            0 | 1 => self.send(device, &[on]),
            2 | 3 => self.send(device, &[off]),
            4 | 5 => self.send(device, &values),
            6 => self.send(device, &[vec![on], values].concat()),
            7 => self.send(device, &[values, vec![off]].concat()),
            8 => values.into_iter().chain([on]).for_each(|value| self.send(device, &[value])),
            9 | 10 => {
                for _ in 0..self.random.usize(1..5) {
                    let key = pick(&mut self.random, &["source", "down", "enter"]);
                    self.send(device, &[(Property::Remote, Value::Choice(key))]);
                }
            }
            _ => self.restart(),
        }
        let pause = self.random.f64() * pick(&mut self.random, &[0.1, 1.0, 5.0, 15.0, 40.0]);
        self.rig.run(pause);
    }

    fn any_value(&mut self, device: DeviceId, property: Property) -> Option<(Property, Value)> {
        let domain = &self.rig.site.devices[device].capability(property)?.domain;
        // On dn these two are one value.
        let is_volume = |&member: &DeviceId| self.rig.site.mutes_by_volume(member);
        let shares =
            property == Property::Mute && self.rig.site.members(device).iter().any(is_volume);
        (!shares).then(|| (property, nth_value(domain, self.random.u32(..))))
    }

    fn send(&mut self, device: DeviceId, values: &[(Property, Value)]) {
        self.sent += 1;
        let id = self.sent;
        for &(property, value) in values {
            for member in self.rig.site.members(device) {
                let Account { wishes, keys, .. } = &mut self.accounts[member.0];
                if (property, value) == (Property::Power, Value::OFF) {
                    wishes.values_mut().for_each(|wish| wish.while_on = false);
                }
                let is_on = wishes.get(&Property::Power).is_none_or(|wish| wish.value == Value::ON);
                if property.is_key() {
                    keys.push(id);
                } else {
                    wishes.insert(property, Wish { id, value, while_on: is_on });
                }
            }
        }
        let mut payload: Json = values.iter().map(|(p, v)| (p.name(), v.to_string())).collect();
        payload["id"] = json!(id);
        let topic = format!("{}/set", self.rig.site.devices[device].topic);
        self.tell(format!("{topic} {payload}"));
        self.rig.publish(&topic, payload.to_string());
    }

    fn restart(&mut self) {
        let (downtime, broker_late) =
            (1.0 + self.random.f64() * 3.0, pick(&mut self.random, &[0.0, 4.0]));
        self.tell(format!("restart after {downtime:.2} s, with the broker {broker_late} s late"));
        self.rig.stop();
        for index in 0..self.accounts.len() {
            let is_on = Value::Switch(self.rig.display(index + 1).is_on());
            let snapshot = self.rig.snapshot(&format!("d{}", index + 1));
            let published = snapshot.values.get(Property::Power);
            let now = self.rig.now;
            let display = self.rig.display(index + 1);
            let says_off = display.is_in_transition(now) && display.character.warming == SaysOff;
            let account = &mut self.accounts[index];
            account.seems_off |= says_off;
            let wished = account.wishes.get(&Property::Power).map(|wish| wish.value);
            account.lost_track |= [wished, published].iter().flatten().any(|&power| power != is_on);
            let is_unpublished = snapshot.presence == Presence::Unknown && wished.is_some();
            account.lost_track |= is_unpublished && !display.series.reads(Property::Power);
        }
        self.rig.start_again(downtime);
        self.rig.run(broker_late);
        self.rig.recover();
    }

    fn tell(&mut self, what: String) {
        self.story += &format!("{:8.3} {what}\n", (self.rig.now - self.rig.began).as_secs_f64());
    }

    /// How a value of a command ended for one display.
    fn status(&self, id: u64, property: Property, display: &str) -> &'static str {
        let mut results = self.rig.results.iter().map(|(_, result)| result).filter(|result| {
            result.id.as_deref() == Some(&json!(id))
                && result.property.as_deref() == Some(property.name())
        });
        let (Some(result), None) = (results.next(), results.next()) else {
            panic!("{property} of command {id} has not exactly one result");
        };
        let own = result.failed.get(display).copied();
        own.unwrap_or(if result.failed.is_empty() { result.status } else { crate::api::Status::Ok })
            .into()
    }

    fn check(&mut self, index: usize) {
        let name = format!("d{}", index + 1);
        let account = std::mem::take(&mut self.accounts[index]);
        let statuses = account.keys.iter().map(|&id| self.status(id, Property::Remote, &name));
        let acknowledged = statuses.filter(|&status| status == "ok").count();
        let presses = self.rig.display(index + 1).presses;
        assert!(presses <= account.keys.len(), "{name} had a key pressed twice");
        assert!(presses >= acknowledged || self.was_broadcast(b"RMT"), "{name} lost a key");
        if account.lost_track {
            return;
        }

        assert!(!self.rig.went_offline[index], "{name} has mains, but was offline");
        let (snapshot, series) = (self.rig.snapshot(&name), self.rig.display(index + 1).series);
        let is_on = self.rig.display(index + 1).is_on();
        for property in [Property::Power].into_iter().chain(VALUES) {
            let (published, truth) =
                (snapshot.values.get(property), self.rig.truth(index + 1, property));
            let wish = account.wishes.get(&property);
            let status = wish.map(|wish| self.status(wish.id, property, &name));
            let is_coarse = property == Property::Volume
                && self.rig.display(index + 1).character.step.is_some();
            // A display that is off may or may not take a broadcast, and nothing says which.
            let unheard = property != Property::Power
                && self.was_broadcast(&series.feature(property).unwrap().write.unwrap())
                && wish.is_some_and(|wish| !wish.while_on);
            if let (Some(wish), Some(status)) = (wish, status) {
                let succeeded = ["ok", "sent"].contains(&status);
                let must_work =
                    property == Property::Power || (wish.while_on && !account.seems_off);
                assert!(
                    succeeded || status == "cancelled" || !must_work,
                    "{name}: {property} ended as {status}"
                );
                let done = truth == Some(wish.value) || is_coarse || unheard;
                assert!(!succeeded || done, "{name}: {property} is {status}, but {truth:?}");
            }
            let can_be_asked = series.reads(property) && (is_on || property == Property::Power);
            let acknowledged = matches!(status, Some("ok" | "sent")) && !is_coarse && !unheard;
            if can_be_asked
                || (acknowledged && (published.is_some() || property == Property::Power))
            {
                assert_eq!(published, truth, "{name}: {property}");
            }
        }
        assert_eq!(snapshot.disobeys, None, "{name}");
    }

    fn was_broadcast(&self, command: &[u8; 3]) -> bool {
        let mut requests = self.rig.wire.iter().map(|exchange| exchange.request);
        requests.any(|r| (r.address, &r.command, r.kind) == (Address::All, command, Kind::Write))
    }

    /// One that is silent in standby anyway is found when it is wanted on.
    fn check_that_death_is_found(&mut self) {
        let display = self.rig.display(1);
        let is_silent = !display.is_on() && display.character.standby == Silent;
        self.tell("d1 loses its mains".into());
        self.rig.control("cut 1");
        if is_silent {
            self.send(DeviceId(0), &[(Property::Power, Value::ON)]);
        }
        self.rig.run_until(25.0, |rig| rig.get("d1/availability") == "offline");
    }
}

impl Drop for Case {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}\n{}", self.rig.transcript(), self.story);
        }
    }
}

#[test]
fn every_character_is_served_right_under_every_script() {
    let variable = |name, default| std::env::var(name).map_or(default, |n| n.parse().unwrap());
    let first: u64 = variable("FIRST_CASE", 0);
    for seed in (first..first + variable("CASES", 300)).chain(RARE) {
        let mut case = Case::new(seed);
        case.tell(format!("case {seed} begins"));
        for _ in 0..case.random.usize(2..10) {
            case.step();
        }
        case.rig.run(QUIET_TIME);
        let lost_track = case.accounts[0].lost_track;
        (0..case.accounts.len()).for_each(|index| case.check(index));
        if !lost_track {
            case.check_that_death_is_found();
        }
    }
}
