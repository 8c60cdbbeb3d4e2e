//! A day of random commands and faults on a mixed chain.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use serde_json::json;

use super::causes::Causes;
use super::rig::{Rig, chain, seconds};
use super::tally::{Tally, excuse};
use super::testimony::Testimony;
use crate::config::DeviceId;
use crate::sicp::tests::nth_value;
use crate::sicp::{Address, Frame, Kind, Property, Value, Values};
use crate::simulator::{Behaviour, Character, Model, PowerWrite};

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
    testimonies: [Testimony; 8],
    /// As of the last audit.
    published: [Values; 8],
    tally: Tally,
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
            Rig::new(&(chain("poll.status = '20s'", "", &Model::REAL.map(Model::name)) + groups));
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
            testimonies: Model::REAL.map(Testimony::new),
            published: Default::default(),
            tally: Tally::default(),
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
            6 | 7 => (0..FAULTS.len()).for_each(|fault| self.set_fault(fault, 0.0)),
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
        self.testimonies.iter_mut().for_each(Testimony::begin_period);
        self.causes.observe(&mut self.rig, &self.testimonies, loss);
        let began = self.rig.now;
        self.rig.run(duration);
        self.listen(began);
        self.causes.observe(&mut self.rig, &self.testimonies, loss);
        self.causes.audit(&self.rig, &mut self.tally);
        self.audit_values();
        self.audit_results();
    }

    fn listen(&mut self, since: Instant) {
        for (display, testimony) in
            self.rig.buses[0].chain.displays.iter().zip(&mut self.testimonies)
        {
            if let Some((at, power)) = display.due_timer(since, self.rig.now) {
                testimony.tell(power, at);
            }
        }
        for exchange in &self.rig.wire {
            let Address::Display(id) = exchange.request.address else { continue };
            let display = usize::from(id.get()) - 1;
            // One that is still on its way may yet meet an unplugged adapter.
            let has_arrived = exchange.at + seconds(0.1) < self.rig.now;
            self.testimonies[display].record(exchange, has_arrived && self.fault_rates == [0.0; 8]);
            let is_taken = exchange.reply.is_some_and(|reply| reply.kind == Kind::Reply);
            self.keys[display].1 += usize::from(is_taken && &exchange.request.command == b"RMT");
        }
    }

    /// Each value that was published since the last call, or still is, is one that its display
    /// has lately given.
    fn audit_values(&mut self) {
        let state = self.rig.state();
        for (index, testimony) in self.testimonies.iter().enumerate() {
            let display = DeviceId(index);
            let published = self.rig.snapshots.iter().filter(|(device, _)| *device == display);
            let published =
                published.map(|(_, snapshot)| snapshot).chain([state.snapshot(display)]);
            let published: Vec<_> = published.map(|snapshot| &snapshot.values).collect();
            let is_asked = |request: Frame| {
                request.address == Address::Display(self.rig.site.config.displays[index].id)
            };
            // Only what was asked for can have been outdated.
            let requests = self.rig.wire.iter().map(|exchange| exchange.request);
            let asked = requests
                .filter(|&r| is_asked(r))
                .flat_map(|r| Model::REAL[index].series().features_in(r));
            let mut properties: BTreeSet<_> = asked.map(|feature| feature.property).collect();
            let changes = |property: &Property| {
                let before = self.published[index].get(*property);
                published.iter().any(|values| values.get(*property) != before)
            };
            if published.iter().any(|&values| *values != self.published[index]) {
                properties.extend(
                    Model::REAL[index].series().features.iter().map(|f| f.property).filter(changes),
                );
            }
            for property in properties {
                let said = testimony.values(property);
                let is_torn = |value| said.contains(&value);
                let check = match property {
                    Property::Power => "power",
                    Property::Mute => "mute",
                    _ => "other values",
                };
                let excuse = excuse([
                    (is_torn(Value::ON) && is_torn(Value::OFF), "it has lately said both"),
                    (property == Property::Clock, "a clock that only ticks is not published"),
                ]);
                if !self.tally.judges(check, excuse) {
                    continue;
                }
                for value in published.iter().filter_map(|values| values.get(property)) {
                    let (id, time) = (index + 1, self.rig.now - self.rig.began);
                    assert!(
                        said.contains(&value),
                        "{time:?}: {property} of d{id} is {value}, but it said {said:?}"
                    );
                }
            }
            self.published[index] = state.snapshot(display).values.clone();
        }
    }

    /// Checks the results since the last call.
    fn audit_results(&mut self) {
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
        for (id, series) in (1..).zip(Model::REAL) {
            let (snapshot, now) = (self.rig.snapshot(&format!("d{id}")), self.rig.now);
            let display = self.rig.display(id);
            for feature in
                series.series().features.iter().filter(|feature| !feature.property.ticks())
            {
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
        if soak.random.usize(..100) == 0 {
            (0..40).for_each(|_| soak.run(10.0));
        }
    }
    soak.assert_converges();
    soak.causes.assert_problems_were_true();
    // Commands come every few seconds, and a problem is judged only two minutes after a change.
    soak.tally.assert_excuses_at_most(&[
        ("power", 60),
        ("mute", 35),
        ("other values", 4),
        ("offline", 72),
        ("link_down", 20),
        ("no_signal", 82),
        ("hot", 93),
        ("not_obeying", 75),
        ("wrong_series", 50),
        ("uneven", 97),
    ]);
    for status in
        ["ok", "invalid", "refused", "timeout", "unreachable", "superseded", "cancelled", "partial"]
    {
        assert!(soak.results.values().any(|&other| other == status), "the day had no {status}");
    }
}
