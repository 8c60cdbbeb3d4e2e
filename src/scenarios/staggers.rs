//! The members of a group with a stagger come on that far apart, however they are told.

use std::time::Instant;

use super::rig::{QUIET, Rig, chain, group_of};
use crate::sicp::{Property, Value};

/// Four displays, of which `g` has the first three.
fn config(more: &str) -> String {
    chain(QUIET, "broadcast = true", &["sv"; 4]) + &group_of(3, "stagger = '10s'") + "\n" + more
}

fn dark(more: &str) -> Rig {
    let mut rig = Rig::new(&config(more)).after_first_reads();
    for id in 1..=4 {
        rig.set(&format!("d{id}/power"), "OFF");
    }
    rig.run(60.0);
    rig.forget();
    rig
}

fn switch_on(rig: &mut Rig, names: &[&str]) {
    for name in names {
        rig.publish(&format!("{name}/power/set"), "ON");
        rig.run(0.01);
    }
}

/// Lets all turns pass. For each display, the seconds from the first power on to its own first.
fn starts(rig: &mut Rig) -> [Option<u64>; 4] {
    rig.run(60.0);
    let first = rig.times("PWRW-ON")[0];
    let since_first = |at: &Instant| (*at - first).as_secs_f64().round() as u64;
    [1, 2, 3, 4].map(|id| {
        let start = rig.times(&format!("00{id}PWRW-ON")).first().map(since_first);
        assert_eq!(rig.truth(id, Property::Power) == Some(Value::ON), start.is_some(), "d{id}");
        start
    })
}

#[test]
fn members_that_are_told_one_by_one_take_turns_and_others_do_not_wait() {
    let mut rig = dark("");
    switch_on(&mut rig, &["d3", "d1", "d2", "d4"]);
    assert_eq!(starts(&mut rig), [Some(10), Some(20), Some(0), Some(0)]);
    assert_eq!(rig.statuses(), ["ok"; 4]);
}

#[test]
fn a_member_that_is_also_told_through_its_group_keeps_its_turn() {
    for names in [["g", "d1", "d2", "d3"], ["d1", "d2", "d3", "g"], ["d1", "g", "d3", "d2"]] {
        let mut rig = dark("");
        switch_on(&mut rig, &names);
        assert_eq!(starts(&mut rig), [Some(0), Some(10), Some(20), None], "{names:?}");
        let statuses = rig.statuses();
        assert!(statuses.iter().all(|s| ["ok", "superseded"].contains(s)), "{statuses:?}");
    }
}

#[test]
fn a_wider_group_does_not_broadcast_over_a_stagger() {
    let mut rig = dark("[[group]]\nname = 'all'\ndisplays = ['*']");
    switch_on(&mut rig, &["all"]);
    assert_eq!(starts(&mut rig), [Some(0), Some(10), Some(20), Some(0)]);
}

#[test]
fn a_display_in_two_groups_keeps_the_distance_of_each() {
    let mut rig = dark("[[group]]\nname = 'pair'\ndisplays = ['d2', 'd4']\nstagger = '15s'");
    switch_on(&mut rig, &["d4", "d2", "d1", "d3"]);
    assert_eq!(starts(&mut rig), [Some(0), Some(15), Some(25), Some(0)]);
}

#[test]
fn a_preset_that_names_members_takes_turns_with_a_command() {
    let mut rig = dark("[[preset]]\nname = 'p'\nset.d1.power = 'ON'\nset.d2.power = 'ON'");
    switch_on(&mut rig, &["d3"]);
    rig.run(4.0);
    rig.request("preset", r#"{"name": "p"}"#);
    assert_eq!(starts(&mut rig), [Some(10), Some(20), Some(0), None]);
}

#[test]
fn a_turn_that_is_called_off_is_free_for_another() {
    let mut rig = dark("");
    switch_on(&mut rig, &["d1", "d2"]);
    rig.publish("d2/power/set", "OFF");
    switch_on(&mut rig, &["d3"]);
    assert_eq!(starts(&mut rig), [Some(0), None, Some(10), None]);
}

#[test]
fn turns_outlast_a_reload_that_renames_the_group_and_shifts_the_displays() {
    let mut rig = dark("");
    switch_on(&mut rig, &["d1", "d2"]);
    let newcomer = "[[display]]\nname = 'new'\nid = 9\nseries = 'sv'\n[[display]]";
    let config = config("").replacen("[[display]]", newcomer, 1);
    assert!(config.contains("name = 'g'"));
    rig.reload(&config.replace("name = 'g'", "name = 'h'"));
    switch_on(&mut rig, &["d3"]);
    assert_eq!(starts(&mut rig), [Some(0), Some(10), Some(20), None]);
}

#[test]
fn turns_lost_with_the_link_neither_come_at_once_nor_hold_up_new_ones() {
    let mut rig = dark("");
    switch_on(&mut rig, &["d1", "d2", "d3"]);
    rig.run(1.0);
    rig.plug(0, false);
    rig.run(2.0);
    assert_eq!(rig.statuses(), ["ok", "unreachable", "unreachable"]);
    rig.plug(0, true);
    rig.run(2.0);
    switch_on(&mut rig, &["d3", "d2"]);
    assert_eq!(starts(&mut rig), [Some(0), Some(20), Some(10), None]);
}
