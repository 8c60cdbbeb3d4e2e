//! Any series, with any character, under any script of commands and restarts, against the truth.
//!
//! `CASES=50000 cargo test --release characters` tries more, and `FIRST_CASE=7 CASES=1` just one.
//! A seed that finds a fault becomes a scenario in `rare_cases`.

use std::time::Duration;

use fastrand::Rng;

use super::case::{Case, Setup, VALUES};
use super::rig::seconds;
use super::tally::Tally;
use crate::config::DeviceId;
use crate::sicp::tests::nth_value;
use crate::sicp::{Property, Value};
use crate::simulator::Behaviour::{Answers, Refuses, SaysOff, SaysOn, Silent};
use crate::simulator::{Character, Model, PowerWrite};
use crate::site::Site;

const CASES: u64 = 300;

fn pick<T: Copy>(random: &mut Rng, options: &[T]) -> T {
    options[random.usize(..options.len())]
}

/// One that keeps within the limits of a case.
pub fn character(random: &mut Rng) -> Character {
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

fn any_case(random: &mut Rng) -> Case {
    let broadcasts = random.u8(..3) == 0;
    let choice = [Model::Sv, Model::En, Model::Ed, Model::Unified];
    let choice = if broadcasts { &choice[..random.usize(3..=4)] } else { &Model::REAL };
    let series: Vec<_> = (0..random.usize(1..=3)).map(|_| pick(random, choice).name()).collect();
    let setup =
        Setup { poll: pick(random, &[2, 5]), broadcasts, stagger: pick(random, &[0, 0, 1]) };
    let displays: Vec<_> = series.into_iter().map(|series| (series, character(random))).collect();
    Case::new(setup, &displays)
}

fn step(case: &mut Case, random: &mut Rng) {
    let device = DeviceId(random.usize(..case.rig.site.devices.len()));
    let (on, off) = ((Property::Power, Value::ON), (Property::Power, Value::OFF));
    let mut values: Vec<_> =
        VALUES.iter().filter_map(|&p| any_value(&case.rig.site, device, p, random)).collect();
    random.shuffle(&mut values);
    values.truncate(random.usize(1..=3));
    match random.usize(..12) {
        0 | 1 => case.send(device, &[on]),
        2 | 3 => case.send(device, &[off]),
        4 | 5 => case.send(device, &values),
        6 => case.send(device, &[vec![on], values].concat()),
        7 => case.send(device, &[values, vec![off]].concat()),
        8 => values.into_iter().chain([on]).for_each(|value| case.send(device, &[value])),
        9 | 10 => {
            for _ in 0..random.usize(1..5) {
                let key = pick(random, &["source", "down", "enter"]);
                case.send(device, &[(Property::Remote, Value::choice(key))]);
            }
        }
        _ => case.restart(1.0 + random.f64() * 3.0, pick(random, &[0.0, 4.0])),
    }
    let pause = random.f64() * pick(random, &[0.1, 1.0, 5.0, 15.0, 40.0]);
    case.rig.run(pause);
}

fn any_value(
    site: &Site,
    device: DeviceId,
    property: Property,
    random: &mut Rng,
) -> Option<(Property, Value)> {
    let domain = &site.devices[device].capability(property)?.domain;
    // On dn these two are one value.
    let is_volume = |&member: &DeviceId| site.mutes_by_volume(member);
    let shares = property == Property::Mute && site.members(device).iter().any(is_volume);
    (!shares).then(|| (property, nth_value(domain, random.u32(..))))
}

#[test]
fn every_character_is_served_right_under_every_script() {
    let variable = |name, default| std::env::var(name).map_or(default, |n| n.parse().unwrap());
    let (first, count) = (variable("FIRST_CASE", 0), variable("CASES", CASES));
    let mut tally = Tally::default();
    for seed in first..first + count {
        let mut random = Rng::with_seed(seed);
        let mut case = any_case(&mut random);
        case.tell(format!("case {seed} begins"));
        case.tally = tally;
        for _ in 0..random.usize(2..10) {
            step(&mut case, &mut random);
        }
        case.judge();
        tally = std::mem::take(&mut case.tally);
    }
    if count >= CASES {
        tally.assert_excuses_at_most(&[
            ("power succeeds", 2),
            ("a value succeeds", 25),
            ("a success is true", 14),
            ("what is shown is true", 2),
            ("power at a stop", 12),
            ("never offline", 6),
            ("no key is lost", 12),
            ("death is found", 6),
        ]);
    }
}
