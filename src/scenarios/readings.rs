//! Readings that must not be believed: a reply with a flipped digit, and what is no longer read.

use super::rig::{QUIET, Rig, chain, group_of, seconds};
use crate::sicp::Property;

const NONE: [&str; 0] = [];

/// The next reply to this read is as if `wrong` had been poked, and those after it as if `right` had.
fn spoil_next(rig: &mut Rig, read: &str, wrong: &str, right: &str) {
    let before = rig.times(read).len();
    rig.control(&format!("poke {wrong}"));
    rig.run_until(700.0, |rig| rig.times(read).len() > before);
    rig.control(&format!("poke {right}"));
}

/// Two displays at 68 °C in a wall, polled so seldom that a wrong value would stand for long.
fn warm_wall() -> Rig {
    let mut rig = Rig::new(&(chain(QUIET, "", &["nex"; 2]) + &group_of(2, "columns = 2")));
    rig.control("poke 000TPSW0680");
    rig
}

/// Each property that a problem rests on: its read, a reading that would raise one, and the truth.
const SPOILT: [(&str, &str, &str, &str); 4] = [
    ("temperature", "001TPSR", "001TPSW1680", "001TPSW0680"),
    ("shutdown_temperature", "001TSSR", "001TSDW0700", "001TSDW0800"),
    ("signal", "001SGSR", "001SGSW0030", "001SGSW0010"),
    ("source", "001MISR", "001MINWHD30", "001MINWHD10"),
];

#[test]
fn one_flipped_digit_raises_no_alarm_and_is_never_published() {
    for (property, read, wrong, right) in SPOILT {
        for is_first_reading in [true, false] {
            let mut rig = warm_wall();
            if !is_first_reading {
                rig.run(10.0);
                rig.publish("d1/get", property);
            }
            spoil_next(&mut rig, read, wrong, right);
            rig.run(120.0);
            let mut published = rig.history(&format!("d1/{property}"));
            published.retain(|payload| payload != "None");
            assert_eq!(published, [rig.get(&format!("d2/{property}"))], "{is_first_reading}");
            assert!(rig.events.is_empty(), "{:?}", rig.events);
        }
    }
}

#[test]
fn a_true_change_is_read_again_at_once_and_believed() {
    let mut rig = Rig::new(&chain("", "", &["nex"; 20])).after_first_reads();
    rig.control("poke 001TPSW1410");
    rig.run_until(31.0, |rig| rig.kinds("d1") == ["hot"]);
    let [first, second] = rig.times("001TPSR")[..] else { panic!("{}", rig.transcript()) };
    assert!(second - first < seconds(0.1));
    rig.forget();
    rig.run(61.0);
    assert_eq!(rig.times("001TPSR").len(), 2);
}

#[test]
fn one_flipped_digit_neither_ends_an_alarm_nor_confirms_another_change() {
    let mut rig = Rig::new(&chain("", "", &["nex"])).after_first_reads();
    spoil_next(&mut rig, "TPSR", "001TPSW0410", "001TPSW1410");
    spoil_next(&mut rig, "TPSR", "001TPSW1410", "001TPSW0410");
    rig.run(1.0);
    assert_eq!(rig.history("d1/temperature"), ["41"]);

    rig.control("poke 001TPSW0780");
    rig.run(31.0);
    spoil_next(&mut rig, "TPSR", "001TPSW0380", "001TPSW0780");
    rig.run(60.0);
    assert_eq!((rig.kinds("d1"), rig.events.len()), (vec!["hot"], 1));
}

#[test]
fn a_sensor_that_never_reads_the_same_twice_is_believed_the_third_time() {
    let mut rig = Rig::new(&chain(QUIET, "", &["nex"])).after_first_reads();
    rig.publish("d1/get", "temperature");
    for degrees in 41..=43 {
        spoil_next(&mut rig, "TPSR", &format!("001TPSW0{degrees}0"), "001TPSW0440");
    }
    rig.run(5.0);
    assert_eq!(rig.history("d1/temperature"), ["43"]);
    assert_eq!((rig.times("TPSR").len(), rig.reads.len()), (3, 1));
}

/// It has the problems `no_signal` and `hot`.
fn troubled() -> Rig {
    let mut rig = Rig::new(&chain("", "", &["nex"]));
    rig.control("poke 001TPSW0780");
    rig.control("poke 001SGSW0020");
    rig.run(60.0);
    assert_eq!(rig.kinds("d1"), ["no_signal", "hot"]);
    rig
}

#[test]
fn a_value_that_is_no_longer_offered_is_gone_with_its_problem() {
    let skipped = chain("", "", &["nex"]) + "skip = ['temperature', 'signal']";
    for config in [skipped, chain("", "", &["sv"])] {
        for is_plugged in [true, false] {
            let mut rig = troubled();
            if !is_plugged {
                rig.plug(0, false);
            }
            rig.reload(&config);
            let values = rig.snapshot("d1").values;
            assert_eq!([Property::Temperature, Property::Signal].map(|p| values.get(p)), [None; 2]);
            assert!(!rig.kinds("d1").contains(&"hot"), "{config}");
            rig.run(11.0);
            assert!(!rig.kinds("d1").contains(&"no_signal"), "{config}");
        }
    }
}

#[test]
fn a_limit_that_is_skipped_no_longer_counts_and_counts_again_once_it_is_read() {
    let mut rig = troubled();
    rig.control("poke 001SGSW0010");
    rig.reload(&(chain("", "", &["nex"]) + "skip = ['shutdown_temperature']"));
    rig.run(20.0);
    assert_eq!(rig.kinds("d1"), NONE);
    rig.reload(&chain("", "", &["nex"]));
    rig.run(1.0);
    assert_eq!(rig.kinds("d1"), ["hot"]);
}

#[test]
fn a_value_that_is_offered_again_does_not_come_back_stale() {
    let config = |rest| chain("", "", &["sv"]) + rest + &group_of(1, "");
    let mut rig = Rig::new(&config("")).after_first_reads();
    rig.set("g/volume", "7");
    rig.reload(&config("skip = ['volume']\n"));
    assert_eq!(["d1", "g"].map(|name| rig.snapshot(name).values.get(Property::Volume)), [None; 2]);
    rig.reload(&config(""));
    assert_eq!([rig.get("d1/volume"), rig.get("g/volume")], ["None", "None"]);
}
