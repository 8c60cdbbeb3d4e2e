//! A link that goes down, goes mute, or is told to stop.

use super::rig::{QUIET, Rig, chain, seconds};
use crate::simulator::{Behaviour, Character};

#[test]
fn nothing_is_carried_out_after_an_outage() {
    let mut rig = Rig::new(&chain(QUIET, "", &["nex"])).after_first_reads();
    rig.publish("d1/set", r#"{"volume": 1, "dimming": 2}"#);
    rig.run(0.001);
    rig.plug(0, false);
    rig.publish("d1/power/set", "OFF");
    assert_eq!(rig.statuses(), ["unreachable"; 3]);
    assert_eq!(rig.get("d1/availability"), "offline");
    rig.run(5.0);
    rig.plug(0, true);
    rig.run_until(0.1, |rig| rig.get("d1/availability") == "online");
    rig.run(5.0);
    assert_eq!(rig.writes(), ["001VOLW0010"]);
    assert_eq!([rig.get("d1/volume"), rig.get("d1/dimming")], ["1", "80"]);
}

#[test]
fn a_queue_for_a_dead_display_fails_as_a_whole() {
    let mut rig = Rig::new(&chain(QUIET, "", &["nex"])).after_first_reads();
    rig.control("cut 1");
    rig.publish("d1/set", r#"{"volume": 1, "dimming": 2, "mute": true, "source": "DP1"}"#);
    rig.run(2.1);
    assert_eq!(rig.statuses(), ["timeout"; 4]);
}

#[test]
fn a_mute_link_is_suspected_unless_its_displays_are_asleep() {
    let character = Character { standby: Behaviour::Silent, ..Character::default() };
    let mut rig = Rig::with(&chain("", "", &["nex"]), &character).after_first_reads();
    rig.control("fault lost");
    rig.run_until(6.0, |rig| rig.buses[0].scheduler.half_open_at().is_some());
    assert!(rig.buses[0].scheduler.half_open_at().unwrap() < rig.now + seconds(3.0));

    rig.control("fault lost=0");
    rig.set("d1/power", "OFF");
    rig.run(600.0);
    assert_eq!(rig.buses[0].scheduler.half_open_at(), None);
}

#[test]
fn stopping_finishes_the_exchange_and_cancels_the_rest() {
    let mut rig = Rig::new(&chain(QUIET, "", &["nex"])).after_first_reads();
    rig.publish("d1/set", r#"{"volume": 1, "dimming": 2}"#);
    rig.run(0.001);
    rig.buses[0].scheduler.handle_stop();
    assert!(!rig.buses[0].scheduler.is_finished());
    rig.run_until(0.03, |rig| rig.buses[0].scheduler.is_finished());
    assert_eq!((rig.statuses(), rig.writes().len()), (vec!["cancelled", "ok"], 1));
}
