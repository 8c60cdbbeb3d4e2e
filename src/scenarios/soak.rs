//! A day of random commands and faults on a mixed chain.

use std::collections::{BTreeMap, HashSet};

use serde_json::json;

use super::causes::Causes;
use super::rig::{Rig, chain, seconds};
use crate::config::DeviceId;
use crate::sicp::tests::nth_value;
use crate::sicp::{Address, Feature, Kind, Property, Series, Value};
use crate::simulator::{Behaviour, Character, PowerWrite};

const FAULTS: [&str; 8] =
    ["lost", "noise", "truncated", "doubled", "split", "late", "stray", "echo"];
const BEHAVIOURS: [Behaviour; 4] =
    [Behaviour::Answers, Behaviour::SaysOff, Behaviour::Refuses, Behaviour::Silent];

struct Soak {
    rig: Rig,
    random: fastrand::Rng,
    sent: u64,
    /// Key presses asked of each display, and those that it took.
    keys: [(usize, usize); 8],
    /// Every value that a display has stood by in a reply.
    held: HashSet<(usize, Property, String)>,
    results: BTreeMap<u64, &'static str>,
    /// The share of replies that each of the [`FAULTS`] strikes.
    fault_rates: [f64; 8],
    causes: Causes,
}

impl Soak {
    fn new(seed: u64) -> Self {
        let groups = "[[group]]\nname = 'all'\ndisplays = ['d1', 'd2', 'd3', 'd4', 'd5', 'd6', 'd7', 'd8']\nstagger = '1s'\n\
                      [[group]]\nname = 'wall'\ndisplays = ['d1', 'd3', 'd4', 'd8']\ncolumns = 2\n\
                      [[group]]\nname = 'pair'\ndisplays = ['d2', 'd5']\ncolumns = 2";
        let mut rig =
            Rig::new(&(chain("poll.status = '20s'", "", &Series::ALL.map(Series::name)) + groups));
        let mut random = fastrand::Rng::with_seed(seed);
        for id in 1..=8 {
            rig.display(id).character = Character {
                standby: BEHAVIOURS[id % 4],
                warming: BEHAVIOURS[random.usize(..4)],
                warmup: seconds(random.f64() * 20.0),
                delay: seconds(random.f64() * 0.03),
                ..Character::default()
            };
        }
        Self {
            rig,
            random,
            sent: 0,
            keys: [(0, 0); 8],
            held: HashSet::new(),
            results: BTreeMap::new(),
            fault_rates: [0.0; 8],
            causes: Causes::default(),
        }
    }

    fn command(&mut self) {
        let index = DeviceId(self.random.usize(..self.rig.site.devices.len()));
        let site = self.rig.site.clone();
        let device = &site.devices[index];
        // The first few are the everyday ones, power among them.
        let reach = if self.random.bool() { 4 } else { device.capabilities.len() };
        let capability = &device.capabilities[self.random.usize(..reach)];
        let value = capability.domain.text(nth_value(&capability.domain, self.random.u32(..)));
        for member in site.members(index).into_iter().filter(|_| capability.property.is_key()) {
            self.keys[member.0].0 += 1;
        }
        self.send(&device.topic, capability.property, &value);
    }

    fn send(&mut self, topic: &str, property: Property, value: &str) {
        self.sent += 1;
        let payload = json!({property.name(): value, "id": self.sent});
        self.rig.publish(&format!("{topic}/set"), payload.to_string());
    }

    fn mishap(&mut self) {
        let (id, fault) = (self.random.usize(1..=8), self.random.usize(..8));
        match self.random.usize(..18) {
            0 => self.rig.control(&format!("cut {id}")),
            1..=3 => self.rig.control(&format!("restore {id}")),
            4 | 5 => {
                let rate = self.random.f64() * 0.2;
                self.set_fault(fault, rate)
            }
            6 | 7 => self.set_fault(fault, 0.0),
            8 => self
                .rig
                .control(&format!("poke {id:03}PWRW{}0", ["-ON", "OFF"][self.random.usize(..2)])),
            9 => self.rig.control(&format!("poke {id:03}VOLW{:03}0", self.random.u8(..=100))),
            10 | 11 => self.rig.plug(0, self.random.usize(..5) > 0),
            12 | 13 => self.rig.control(&format!("poke {id:03}SGSW00{}0", self.random.u8(1..=2))),
            14 | 15 => self.rig.control(&format!("poke {id:03}TPSW0{}0", self.random.u8(60..99))),
            _ => {
                let ignores = self.random.usize(..4) == 0;
                self.rig.display(id).character.power =
                    if ignores { PowerWrite::Ignores } else { PowerWrite::Obeys };
            }
        }
    }

    fn set_fault(&mut self, fault: usize, rate: f64) {
        self.fault_rates[fault] = rate;
        self.rig.control(&format!("fault {}={rate}", FAULTS[fault]));
    }

    fn run(&mut self, duration: f64) {
        let is_loss = |(name, _): &(&&str, f64)| ["lost", "truncated", "late"].contains(name);
        let loss = FAULTS.iter().zip(self.fault_rates).filter(is_loss).map(|(_, rate)| rate).sum();
        self.causes.observe(&mut self.rig, loss);
        self.rig.run(duration);
        self.causes.observe(&mut self.rig, loss);
        self.causes.audit(&self.rig);
        self.audit();
    }

    /// Checks what has happened since the last call.
    fn audit(&mut self) {
        for exchange in &self.rig.wire {
            let (Address::Display(id), Some(reply)) = (exchange.request.address, exchange.reply)
            else {
                continue;
            };
            let display = usize::from(id.get()) - 1;
            // A series that cannot be asked for power shows by any data that it has been woken.
            let hides_power = Series::ALL[display].feature(Property::Power).unwrap().read.is_none();
            if hides_power && (exchange.request.kind, reply.kind) == (Kind::Read, Kind::Reply) {
                self.held.insert((display, Property::Power, Value::ON.to_string()));
            }
            for feature in Series::ALL[display]
                .features_in(exchange.request)
                .filter(|_| reply.kind == Kind::Reply)
            {
                self.keys[display].1 += usize::from(feature.property.is_key());
                self.held.extend(
                    feature
                        .decode(reply.body)
                        .map(|value| (display, feature.property, value.to_string())),
                );
                if let (Property::Power, Some(Value::Switch(on))) =
                    (feature.property, feature.decode(reply.body))
                {
                    self.held.insert((
                        display,
                        Property::PowerState,
                        if on { "on" } else { "off" }.into(),
                    ));
                }
            }
        }
        for (DeviceId(display), snapshot) in
            self.rig.snapshots.iter().filter(|(device, _)| device.0 < 8)
        {
            for &Feature { property, .. } in Series::ALL[*display].features() {
                let published = snapshot
                    .values
                    .get(property)
                    .map(|value| (*display, property, value.to_string()));
                assert!(
                    published.as_ref().is_none_or(|entry| self.held.contains(entry)),
                    "never held: {published:?}"
                );
            }
        }
        for (_, result) in &self.rig.results {
            let id = result.id.as_ref().unwrap().as_u64().unwrap();
            assert_eq!(
                self.results.insert(id, result.status.into()),
                None,
                "a second result: {result:?}"
            );
        }
        assert!(self.keys.iter().all(|(asked, taken)| taken <= asked), "a key was repeated");
        // Once nothing is pending, a press that failed can no longer excuse a later repeat.
        if self.results.len() as u64 == self.sent {
            self.keys = [(0, 0); 8];
        }
        self.rig.forget();
    }

    fn assert_converges(&mut self) {
        (0..FAULTS.len()).for_each(|fault| self.set_fault(fault, 0.0));
        for id in 1..=8 {
            self.rig.control(&format!("restore {id}"));
            self.rig.display(id).character.power = PowerWrite::Obeys;
        }
        self.rig.plug(0, true);
        self.run(120.0);
        assert_eq!(self.results.len() as u64, self.sent);

        self.send("all", Property::Power, "ON");
        self.send("pair", Property::Source, "PC");
        (0..70).for_each(|_| self.run(10.0));
        assert_eq!([self.results[&(self.sent - 1)], self.results[&self.sent]], ["ok"; 2]);
        for (id, series) in (1..).zip(Series::ALL) {
            let (snapshot, now) = (self.rig.snapshot(&format!("d{id}")), self.rig.now);
            let display = self.rig.display(id);
            for feature in series.features().iter().filter(|feature| !feature.property.ticks()) {
                let Some(read) = feature.read_request(display.id) else { continue };
                let truth = feature.decode(display.handle(read.frame, now).unwrap().body);
                assert_eq!(
                    snapshot.values.get(feature.property),
                    truth,
                    "{series} {}",
                    feature.property
                );
            }
        }
    }
}

/// `SOAK_SEED=7 cargo test soak` tries another day.
#[test]
fn a_day_of_commands_and_faults_keeps_every_promise() {
    let mut soak = Soak::new(std::env::var("SOAK_SEED").map_or(1, |seed| seed.parse().unwrap()));
    let end = soak.rig.now + seconds(24.0 * 3600.0);
    while soak.rig.now < end {
        if soak.random.usize(..6) == 0 {
            soak.mishap()
        } else {
            soak.command()
        }
        let pause = soak.random.f64() * [0.05, 1.0, 20.0][soak.random.usize(..3)];
        soak.run(pause);
        // Left alone, whatever is wrong has time to become a problem.
        if soak.random.usize(..500) == 0 {
            (0..20).for_each(|_| soak.run(10.0));
        }
    }
    soak.assert_converges();
    soak.causes.assert_problems_were_true();
    for status in
        ["ok", "invalid", "refused", "timeout", "unreachable", "superseded", "cancelled", "partial"]
    {
        assert!(soak.results.values().any(|&other| other == status), "the day had no {status}");
    }
}
