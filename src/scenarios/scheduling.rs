//! Who gets the wire.

use std::collections::BTreeMap;
use std::time::Instant;

use super::rig::{FLAT_OUT, QUIET, Rig, chain, seconds};
use crate::simulator::{Character, Exchange};

const EXCHANGE: f64 = 0.0271;

fn longest_gap(times: &[Instant]) -> f64 {
    assert!(times.len() >= 2);
    times.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap().as_secs_f64()
}

/// How long commands take, sent at odd moments.
fn slowest_command(rig: &mut Rig, count: u32) -> f64 {
    let latency = |n: u32| {
        rig.run(0.1 + f64::from(n % 17) * 0.007);
        let start = rig.now;
        assert_eq!(rig.set("d1/volume", &(n % 100).to_string()).status, "ok");
        (rig.now - start).as_secs_f64()
    };
    (0..count).map(latency).fold(0.0, f64::max)
}

fn live_share(rig: &Rig, duration: f64) -> f64 {
    rig.wire.iter().filter(|exchange| exchange.reply.is_some()).count() as f64 * EXCHANGE / duration
}

#[test]
fn reads_keep_their_intervals_on_a_chain_with_room() {
    let mut rig = Rig::new(&chain("", "", &["nex", "oled", "en"])).after_first_reads();
    rig.run(1200.0);
    let counts = ["001PWSR", "001VOSR", "001TPSR", "001TASR", "002MISR", "003FCDR0000"]
        .map(|read| rig.times(read).len());
    assert_eq!(counts, [240, 240, 40, 2, 240, 240]);
}

/// The longest that any display has gone without one of these reads, since the rig began.
fn oldest_reading(rig: &Rig, commands: &[&str]) -> f64 {
    let mut times: BTreeMap<_, Vec<Instant>> = BTreeMap::new();
    for Exchange { at, request, .. } in &rig.wire {
        if commands.iter().any(|command| command.as_bytes() == request.command) {
            times.entry(request.to_bytes()).or_insert(vec![rig.began]).push(*at);
        }
    }
    assert_eq!(times.len(), commands.len() * rig.site.config.displays.len());
    times
        .into_values()
        .map(|times| longest_gap(&[times, vec![rig.now]].concat()))
        .fold(0.0, f64::max)
}

#[test]
fn a_full_chain_has_every_power_state_first_then_keeps_each_reading_within_its_age() {
    // The worst case: the temperature has changed at nearly every poll, and so is read twice.
    let character = Character { drifts: true, ..Character::default() };
    let mut rig = Rig::with(&chain("", "", &["nex"; 100]), &character);
    rig.run_until(2.8, |rig| (1..=100).rev().all(|id| rig.get(&format!("d{id}/power")) == "ON"));
    rig.run(1500.0);
    for (commands, limit) in [
        (&["PWS"][..], 10.0),
        (&["MIS", "SGS"], 20.0),
        (&["TPS", "LUX"], 60.0),
        (&["VOS", "MUT", "DIS"], 90.0),
        (&["ADS", "TSS", "DPS"], 900.0),
    ] {
        let oldest = oldest_reading(&rig, commands);
        assert!(oldest < limit, "{commands:?}: {oldest} s");
    }
}

#[test]
fn polling_flat_out_starves_no_slower_class() {
    let mut rig = Rig::new(&chain(FLAT_OUT, "", &["nex"; 100])).after_first_reads();
    rig.run(200.0);
    assert!(longest_gap(&rig.times("050TPSR")) < 60.0);
    assert!(live_share(&rig, 200.0) > 0.99);
}

#[test]
fn a_command_waits_for_one_poll_at_most() {
    let mut rig = Rig::new(&chain(FLAT_OUT, "", &["nex"; 20])).after_first_reads();
    assert!(slowest_command(&mut rig, 100) <= 2.0 * EXCHANGE);
}

#[test]
fn dead_displays_cost_little_wire_and_little_waiting() {
    let mut rig = Rig::new(&chain(FLAT_OUT, "", &["nex"; 20]));
    [5, 10, 15, 20].into_iter().for_each(|id| rig.control(&format!("cut {id}")));
    rig = rig.after_first_reads();
    rig.run(120.0);
    assert!(live_share(&rig, 120.0) > 0.9, "{}", live_share(&rig, 120.0));
    assert!(slowest_command(&mut rig, 500) < 0.085);
}

#[test]
fn a_display_is_noticed_within_ten_seconds_of_returning_however_many_are_dead() {
    for dead in [1, 50, 100] {
        let mut rig = Rig::new(&chain(FLAT_OUT, "", &["nex"; 100]));
        for round in 0..6 {
            (1..=dead).for_each(|id| rig.control(&format!("cut {id}")));
            rig.run(60.0 + 1.3 * f64::from(round));
            assert_eq!(rig.get("d1/availability"), "offline");
            rig.control("restore 1");
            rig.run_until(10.0, |rig| rig.get("d1/availability") == "online");
        }
    }
}

#[test]
fn a_slow_display_is_found_on_a_busy_chain_and_stays_online() {
    for (delay, dead_at_first) in
        [(0.06, false), (0.4, false), (0.06, true), (0.25, true), (0.4, true)]
    {
        let mut rig = Rig::new(&chain(FLAT_OUT, "", &["nex"; 10]));
        rig.display(3).character.delay = seconds(delay);
        if dead_at_first {
            rig.control("cut 3");
            rig.run(31.0);
            rig.control("restore 3");
        }
        rig.run_until(10.0, |rig| rig.get("d3/power") == "ON");
        rig.forget();
        rig.run(60.0);
        assert_eq!(rig.set("d3/volume", "9").status, "ok");
        assert_eq!(rig.history("d3/availability"), ["online"]);
    }
}

#[test]
fn a_read_that_is_always_refused_or_ignored_is_set_aside() {
    for ignores in [false, true] {
        let mut rig = Rig::new(&chain("", "", &["nex"]));
        rig.display(1).character.lacks.push(*b"SGS");
        rig.display(1).character.ignores_unknown = ignores;
        rig.run(3600.0);
        assert!(rig.times("SGSR").len() <= 6);
        assert_eq!(rig.history("d1/availability"), ["online"]);
    }
}

#[test]
fn of_a_sliders_values_the_newest_wins_at_once() {
    let mut rig = Rig::new(&chain(FLAT_OUT, "", &["nex"; 20])).after_first_reads();
    for value in 1..=100 {
        rig.run(0.01);
        rig.publish("d1/volume/set", value.to_string());
    }
    rig.run_until(0.085, |rig| rig.get("d1/volume") == "100");
    let statuses = rig.statuses();
    assert_eq!(statuses.len(), 100);
    assert_eq!(
        statuses.iter().filter(|&&status| status == "superseded").count(),
        100 - rig.writes().len()
    );
}

#[test]
fn a_flood_of_commands_starves_neither_polls_nor_other_displays() {
    for flooded_is_dead in [false, true] {
        let mut rig = Rig::new(&chain("", "", &["nex"; 3])).after_first_reads();
        rig.display(1).has_mains = !flooded_is_dead;
        for n in 0..6000 {
            rig.publish("d1/volume/set", (n % 100).to_string());
            rig.publish("d1/dimming/set", (n % 100).to_string());
            rig.run(0.005);
        }
        assert!(longest_gap(&rig.times("003PWSR")) < 6.0);
        assert_eq!(rig.get("d1/availability") == "offline", flooded_is_dead);
        rig.publish("d2/mute/set", "ON");
        rig.run_until(4.0 * EXCHANGE, |rig| rig.get("d2/mute") == "ON");
    }
}

#[test]
fn a_gap_follows_every_exchange() {
    let mut rig = Rig::new(&chain(QUIET, "gap = '50ms'", &["nex"]));
    rig.run(1.0);
    assert!(rig.times("R").windows(2).all(|pair| pair[1] - pair[0] >= seconds(0.077)));
    assert_eq!(rig.wire.len(), 13);
}
