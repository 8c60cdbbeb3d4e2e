//! Replies that are spoilt on their way.

use super::rig::{FLAT_OUT, QUIET, Rig, chain};
use crate::simulator::Model;
use crate::simulator::PowerWrite;

#[test]
fn no_fault_publishes_a_wrong_value_or_shifts_later_replies() {
    for fault in
        ["noise", "doubled", "split", "stray", "echo", "lost=0.05", "truncated=0.05", "late=0.03"]
    {
        let mut rig = Rig::new(&chain(FLAT_OUT, "", &["nex", "unified"]));
        // On unified these two replies look alike.
        rig.control("poke 002NTAW-ON0");
        rig.control("poke 002VOLW0110");
        rig = rig.after_first_reads();
        rig.control(&format!("fault {fault}"));
        for volume in 50..70 {
            assert_eq!(rig.set("d1/volume", &volume.to_string()).status, "ok", "{fault}");
            rig.publish("d2/get", "");
            rig.run(2.0);
        }
        assert_eq!(
            rig.history("d1/volume"),
            (50..70).map(|n| n.to_string()).collect::<Vec<_>>(),
            "{fault}"
        );
        assert_eq!(rig.history("d1/availability"), ["online"], "{fault}");
        for (topic, held) in
            [("d2/volume", "11"), ("d2/on_timer_enabled", "ON"), ("d2/off_timer_enabled", "OFF")]
        {
            assert_eq!(rig.history(topic), [held], "{fault} {topic}");
        }
    }
}

#[test]
fn one_lost_reply_does_not_make_a_display_offline_even_without_retries() {
    let mut rig = Rig::new(&chain(FLAT_OUT, "retries = 0", &["nex"])).after_first_reads();
    rig.control("fault lost");
    rig.run_until(1.0, |rig| !rig.wire.is_empty());
    rig.control("fault lost=0");
    rig.run(5.0);
    assert_eq!(rig.buses[0].scheduler.stats().timeouts, 1);
    assert!(rig.snapshots.is_empty());
}

#[test]
fn a_late_reading_does_not_undo_a_later_write() {
    let mut rig = Rig::new(&chain(QUIET, "", &["nex"])).after_first_reads();
    rig.control("fault lost");
    rig.publish("d1/get", "volume");
    rig.run(0.1);
    rig.control("fault lost=0");
    rig.set("d1/volume", "70");
    rig.run_until(1.0, |rig| rig.times("VOSR").len() == 2);
    rig.inject("001VOS#030#");
    rig.run(1.0);
    assert_eq!(rig.history("d1/volume"), ["70"]);
}

#[test]
fn a_late_acknowledgement_of_power_is_no_reading_even_after_a_contrary_one() {
    // On sv the two look alike.
    let mut rig = Rig::new(&chain(QUIET, "", &["sv"])).after_first_reads();
    rig.display(1).character.power = PowerWrite::Ignores;
    rig.set("d1/power", "OFF");
    rig.run_until(5.0, |rig| rig.times("PWRW").len() == 2 && rig.times("PWSR").len() > 2);
    rig.display(1).character.power = PowerWrite::Silent;
    rig.run_until(5.0, |rig| rig.times("PWRW").len() == 3);
    let reads = rig.times("PWSR").len();
    rig.run_until(5.0, |rig| rig.times("PWSR").len() == reads + 2);
    rig.inject("001PWR#OFF#");
    rig.run(35.0);
    assert_eq!(rig.kinds("d1"), ["not_obeying"]);
}

#[test]
fn a_doubled_acknowledgement_of_power_is_no_reading_however_slow_the_double() {
    let mut rig = Rig::new(&chain(QUIET, "", &["sv"])).after_first_reads();
    rig.display(1).character.power = PowerWrite::Ignores;
    rig.set("d1/power", "OFF");
    rig.run_until(5.0, |rig| rig.times("PWSR").len() == 1);
    rig.inject("001PWR#OFF#");
    rig.run(35.0);
    assert_eq!(rig.kinds("d1"), ["not_obeying"]);
}

#[test]
fn a_neighbours_reply_answers_nothing() {
    let mut rig = Rig::new(&chain(QUIET, "", &["nex", "nex"])).after_first_reads();
    rig.publish("d1/get", "volume");
    rig.run(0.005);
    rig.inject("002VOS#099#");
    rig.run(1.0);
    assert!(rig.snapshots.is_empty());
    assert_eq!(rig.reads.len(), 1);
}

#[test]
fn a_doubled_acknowledgement_does_not_answer_the_next_key() {
    let mut rig = Rig::new(&chain(QUIET, "", &["nex"])).after_first_reads();
    rig.control("fault doubled");
    (0..2).for_each(|_| rig.publish("d1/remote/set", "up"));
    rig.run(0.02);
    rig.control("cut 1");
    rig.run(7.0);
    assert_eq!(rig.statuses(), ["ok", "timeout"]);
}

#[test]
fn a_display_that_acknowledges_something_else_has_refused() {
    let mut rig = Rig::new(&chain(QUIET, "retries = 0", &["nex"])).after_first_reads();
    rig.control("fault lost");
    rig.publish("d1/volume/set", "90");
    rig.run(0.03);
    rig.inject("001VOL#080#");
    rig.run(0.5);
    assert_eq!(rig.statuses(), ["refused"]);
    assert_eq!(rig.results[0].1.error.as_deref(), Some("the display answered 001VOL#080# instead"));
}

#[test]
fn an_unlisted_value_is_unknown_and_the_display_alive() {
    let mut rig = Rig::new(&chain("", "", &["nex"])).after_first_reads();
    rig.control("poke 001SGSWCOM0");
    rig.run(30.0);
    assert_eq!([rig.get("d1/signal"), rig.get("d1/availability")], ["None", "online"]);
    rig.control("poke 001SGSW0020");
    rig.run_until(6.0, |rig| rig.get("d1/signal") == "no_signal");
}

#[test]
fn the_halves_of_two_replies_do_not_make_a_reading() {
    let mut rig = Rig::new(&chain(QUIET, "", &["sv"])).after_first_reads();
    rig.publish("d1/get", "color_dvi_brightness");
    rig.run(0.005);
    rig.inject_bytes(b"\x0f001FCP#0\x0f001FCD#1790\r");
    rig.run(1.0);
    assert!(rig.snapshots.is_empty());
    assert_eq!(rig.reads.len(), 1);
}

#[test]
fn a_display_that_ignores_a_command_is_not_offline() {
    let mut rig = Rig::new(&chain("", "", &["nex"])).after_first_reads();
    rig.display(1).character.lacks.push(*b"VOL");
    rig.display(1).character.ignores_unknown = true;
    rig.publish("d1/set", r#"{"volume": 1, "dimming": 2}"#);
    rig.run(5.0);
    assert_eq!(rig.statuses(), ["timeout", "ok"]);
    assert_eq!(rig.history("d1/availability"), ["online"]);
}

#[test]
fn a_heartbeat_answered_under_another_name_holds_up_no_other_read() {
    let mut rig = Rig::new(&chain("", "", &["nex"]));
    rig.display(1).model = Model::Sv;
    rig.run(60.0);
    assert!(!rig.times("TPSR").is_empty() && rig.times("PWSR").len() <= 12);
    assert_eq!([rig.get("d1/power"), rig.get("d1/availability")], ["None", "online"]);
}
