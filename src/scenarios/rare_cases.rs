//! Cases that `characters` meets only once in thousands, under the same oracle.

use super::case::{Case, Setup};
use super::rig::seconds;
use crate::simulator::Behaviour::{Refuses, SaysOff, SaysOn, Silent};
use crate::simulator::{Character, PowerWrite};

const BY_ID: Setup = Setup { poll: 2, broadcasts: false, stagger: 0 };
const BROADCAST: Setup = Setup { broadcasts: true, ..BY_ID };
const STAGGERED: Setup = Setup { stagger: 1, ..BROADCAST };

/// `time` is in seconds from the start.
fn wait_until(case: &mut Case, time: f64) -> &mut Case {
    let wait = (case.rig.began + seconds(time)).saturating_duration_since(case.rig.now);
    case.rig.run(wait.as_secs_f64());
    case
}

/// Sends one command, whose values are written `power=ON volume=5`.
fn set(case: &mut Case, time: f64, name: &str, values: &str) {
    let site = case.rig.site.clone();
    let device = site.find(name).unwrap();
    let parse = |pair: &str| {
        let (property, text) = pair.split_once('=').unwrap();
        let capability = site.devices[device].capability_named(property).unwrap();
        (capability.property, capability.domain.value(text).unwrap())
    };
    wait_until(case, time).send(device, &values.split(' ').map(parse).collect::<Vec<_>>());
}

#[test]
fn on_overtakes_off_just_after_a_restart_for_a_display_that_says_on_and_ignores_it() {
    let d1 = Character {
        cooling: SaysOn,
        warmup: seconds(4.12),
        cooldown: seconds(3.54),
        boot_delay: seconds(0.126),
        delay: seconds(0.03),
        delay_spread: seconds(0.11),
        write_time: seconds(0.026),
        power_in_transition: PowerWrite::Ignores,
        drops_while_busy: true,
        ..Character::default()
    };
    let mut case = Case::new(BY_ID, &[("dv", d1)]);
    wait_until(&mut case, 16.59).restart(1.45, 0.0);
    set(&mut case, 18.13, "all", "power=OFF");
    set(&mut case, 18.65, "d1", "power=ON source=DVI mute=OFF volume=24");
    case.judge();
}

#[test]
fn broadcasts_wait_for_a_display_that_is_told_on_again_while_it_boots() {
    let d1 = Character {
        standby: SaysOff,
        warming: Silent,
        cooling: Silent,
        warmup: seconds(2.37),
        boot_delay: seconds(0.325),
        settle: seconds(0.751),
        delay: seconds(0.03),
        delay_spread: seconds(0.119),
        write_time: seconds(0.064),
        power_in_transition: PowerWrite::Ignores,
        drops_while_busy: true,
        ..Character::default()
    };
    let mut case = Case::new(STAGGERED, &[("en", d1)]);
    set(&mut case, 43.25, "all", "power=OFF");
    set(&mut case, 44.19, "d1", "power=ON");
    set(&mut case, 45.05, "all", "volume=10");
    set(&mut case, 45.05, "all", "source=DVI");
    set(&mut case, 45.05, "all", "power=ON");
    case.judge();
}

#[test]
fn broadcasts_wait_for_a_display_that_answers_after_on_and_then_refuses() {
    let d1 = Character {
        standby: Refuses,
        warming: Refuses,
        cooling: Refuses,
        warmup: seconds(8.74),
        boot_delay: seconds(0.327),
        write_time: seconds(0.087),
        power_in_transition: PowerWrite::Silent,
        ..Character::default()
    };
    let d2 = Character {
        standby: SaysOff,
        cooling: Silent,
        warmup: seconds(6.53),
        boot_delay: seconds(0.033),
        settle: seconds(0.429),
        write_time: seconds(0.066),
        power_in_transition: PowerWrite::Refuses,
        drops_while_busy: true,
        ..Character::default()
    };
    let mut case = Case::new(BROADCAST, &[("en", d1), ("ed", d2)]);
    set(&mut case, 3.0, "d2", "power=OFF");
    set(&mut case, 6.21, "d1", "source=AV volume=18 power=OFF");
    set(&mut case, 27.66, "all", "power=ON");
    set(&mut case, 28.13, "all", "mute=ON source=DVI2 volume=72");
    case.judge();
}

#[test]
fn off_gets_through_to_a_slow_display_that_a_source_has_made_deaf_just_after_a_restart() {
    let d1 = Character {
        standby: Refuses,
        warming: SaysOff,
        cooling: Silent,
        warmup: seconds(5.53),
        cooldown: seconds(2.23),
        settle: seconds(2.21),
        delay: seconds(0.03),
        delay_spread: seconds(0.175),
        write_time: seconds(0.104),
        power_in_transition: PowerWrite::Refuses,
        ..Character::default()
    };
    let mut case = Case::new(Setup { poll: 5, ..BY_ID }, &[("en", d1)]);
    wait_until(&mut case, 16.72).restart(3.06, 0.0);
    set(&mut case, 19.8, "d1", "source=AV volume=41 mute=ON power=OFF");
    set(&mut case, 26.99, "d1", "remote=enter");
    case.judge();
}

#[test]
fn keys_are_not_lost_when_on_overtakes_a_broadcast_off() {
    let d1 = Character {
        standby: Silent,
        warming: Refuses,
        cooling: SaysOn,
        warmup: seconds(4.32),
        cooldown: seconds(8.39),
        boot_delay: seconds(0.417),
        settle: seconds(0.647),
        write_time: seconds(0.107),
        drops_while_busy: true,
        ..Character::default()
    };
    let d2 = Character {
        standby: Refuses,
        cooling: Refuses,
        cooldown: seconds(5.56),
        boot_delay: seconds(0.3),
        settle: seconds(0.895),
        delay: seconds(0.03),
        delay_spread: seconds(0.018),
        write_time: seconds(0.027),
        power_in_transition: PowerWrite::Silent,
        drops_while_busy: true,
        ..Character::default()
    };
    let mut case = Case::new(STAGGERED, &[("sv", d1), ("en", d2)]);
    set(&mut case, 3.0, "all", "mute=OFF source=DVI volume=28 power=OFF");
    set(&mut case, 3.06, "d2", "source=DVI volume=3");
    set(&mut case, 3.38, "all", "volume=35 source=AV mute=ON");
    set(&mut case, 3.45, "d1", "power=ON");
    set(&mut case, 8.19, "d1", "power=ON");
    set(&mut case, 9.13, "d1", "remote=enter");
    set(&mut case, 9.13, "d1", "remote=down");
    case.judge();
}

#[test]
fn deafness_from_a_source_switch_during_a_cooldown_is_not_the_shutdown() {
    let d1 = Character {
        standby: Silent,
        warming: Silent,
        cooling: SaysOn,
        warmup: seconds(3.43),
        cooldown: seconds(7.77),
        boot_delay: seconds(0.032),
        settle: seconds(2.49),
        delay: seconds(0.03),
        delay_spread: seconds(0.108),
        power_in_transition: PowerWrite::Ignores,
        ..Character::default()
    };
    let mut case = Case::new(STAGGERED, &[("sv", d1)]);
    set(&mut case, 18.87, "all", "power=OFF");
    set(&mut case, 19.22, "all", "remote=down");
    set(&mut case, 19.22, "all", "remote=down");
    set(&mut case, 19.25, "d1", "source=AV volume=36");
    set(&mut case, 20.02, "all", "volume=47");
    case.judge();
}

#[test]
fn an_off_whose_acknowledgement_collides_with_a_slow_neighbour_s_still_counts() {
    let d1 = Character {
        standby: Refuses,
        warming: Silent,
        cooling: SaysOn,
        warmup: seconds(0.259),
        cooldown: seconds(6.63),
        settle: seconds(1.08),
        power_in_transition: PowerWrite::Silent,
        ..Character::default()
    };
    let d2 = Character {
        cooling: Silent,
        warmup: seconds(2.93),
        cooldown: seconds(2.01),
        boot_delay: seconds(0.162),
        settle: seconds(2.05),
        delay: seconds(0.03),
        delay_spread: seconds(0.038),
        write_time: seconds(0.069),
        drops_while_busy: true,
        ..Character::default()
    };
    let mut case = Case::new(BY_ID, &[("sv", d1), ("ed", d2)]);
    wait_until(&mut case, 52.89).restart(2.89, 0.0);
    set(&mut case, 68.63, "d2", "source=DVI mute=ON volume=76 power=OFF");
    set(&mut case, 68.71, "d1", "power=OFF");
    set(&mut case, 68.73, "d1", "remote=source");
    set(&mut case, 68.73, "d1", "remote=source");
    set(&mut case, 68.73, "d1", "remote=source");
    set(&mut case, 68.73, "d1", "remote=source");
    case.judge();
}

#[test]
fn two_restarts_within_one_reversed_transition_leave_no_false_state() {
    let d1 = Character {
        standby: SaysOff,
        warming: Refuses,
        cooling: Silent,
        warmup: seconds(9.42),
        cooldown: seconds(3.57),
        boot_delay: seconds(0.31),
        settle: seconds(0.159),
        write_time: seconds(0.049),
        drops_while_busy: true,
        ..Character::default()
    };
    let d2 = Character {
        standby: Silent,
        warming: Silent,
        cooling: SaysOn,
        boot_delay: seconds(0.447),
        settle: seconds(1.78),
        write_time: seconds(0.034),
        power_in_transition: PowerWrite::Refuses,
        ..Character::default()
    };
    let mut case = Case::new(Setup { poll: 5, ..BROADCAST }, &[("ed", d1), ("unified", d2)]);
    set(&mut case, 3.0, "all", "volume=55 mute=ON power=OFF");
    wait_until(&mut case, 3.53).restart(1.32, 0.0);
    set(&mut case, 5.2, "all", "power=ON");
    wait_until(&mut case, 5.59).restart(2.36, 4.0);
    case.judge();
}
