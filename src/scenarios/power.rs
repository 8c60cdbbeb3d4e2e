//! Standby, warm-up and mains.

use super::rig::{Rig, chain, seconds};
use crate::simulator::Behaviour::{self, Answers, Refuses, SaysOff, Silent};
use crate::simulator::Character;

/// One that reads its power, one under another name, and two that cannot.
const KINDS: [&str; 4] = ["nex", "sv", "oled", "en"];

fn in_standby(series: &str, standby: Behaviour, warming: Behaviour, warmup: f64) -> Rig {
    let character = Character { standby, warming, warmup: seconds(warmup), ..Character::default() };
    let mut rig = Rig::with(&chain("", "", &[series, "nex"]), &character).after_first_reads();
    assert_eq!(rig.set("d1/power", "OFF").status, "ok");
    rig.run(700.0);
    assert_eq!(rig.history("d1/availability"), ["online"], "{series} {standby:?}");
    assert_eq!(rig.history("d1/power"), ["OFF"], "{series} {standby:?}");
    rig.forget();
    rig
}

#[test]
fn in_standby_a_display_is_polled_only_for_what_it_answers() {
    for series in KINDS {
        for standby in [SaysOff, Refuses, Silent] {
            let mut rig = in_standby(series, standby, Answers, 0.0);
            rig.run(1800.0);
            let requests = rig.wire.iter().map(|exchange| exchange.request.to_string());
            let distinct: std::collections::BTreeSet<_> =
                requests.filter(|r| r.starts_with("001")).collect();
            assert_eq!(distinct.len(), 1, "{series} {standby:?}: {distinct:?}");
        }
    }
}

#[test]
fn in_standby_measurements_are_kept_only_while_they_are_answered() {
    for (standby, temperature) in
        [(Answers, "38"), (SaysOff, "None"), (Refuses, "None"), (Silent, "None")]
    {
        let rig = in_standby("nex", standby, Answers, 0.0);
        assert_eq!(
            [rig.get("d1/temperature"), rig.get("d1/volume")],
            [temperature, "30"],
            "{standby:?}"
        );
    }
}

#[test]
fn silence_in_standby_is_an_alarm_only_for_a_display_seen_to_answer_in_it() {
    for series in KINDS {
        for (standby, expected) in [(Answers, "offline"), (Refuses, "offline"), (Silent, "online")]
        {
            let mut rig = in_standby(series, standby, Answers, 0.0);
            rig.control("cut 1");
            rig.run(20.0);
            assert_eq!(rig.get("d1/availability"), expected, "{series} {standby:?}");
        }
    }
}

#[test]
fn answering_while_it_shuts_down_is_not_answering_in_standby() {
    let mut rig = Rig::new(&chain("", "", &["nex"])).after_first_reads();
    rig.set("d1/power", "OFF");
    rig.run(8.0);
    rig.display(1).character.standby = Silent;
    rig.run(60.0);
    assert_eq!(rig.history("d1/availability"), ["online"]);
}

#[test]
fn a_sleeping_display_stays_off_and_online_across_a_restart() {
    for series in KINDS {
        let mut rig = in_standby(series, Silent, Answers, 0.0);
        rig.restart();
        rig.run(60.0);
        assert!(!rig.history("d1/availability").contains(&"offline".into()), "{series}");
        assert_eq!(
            [rig.get("d1/power"), rig.get("d1/availability")],
            ["OFF", "online"],
            "{series}"
        );
    }
}

#[test]
fn a_display_woken_by_its_own_timer_raises_no_alarm_the_next_night() {
    for series in KINDS {
        let mut rig = in_standby(series, Silent, SaysOff, 10.0);
        rig.control("poke 001PWRW-ON0");
        rig.run(600.0);
        rig.set("d1/power", "OFF");
        rig.run(60.0);
        assert!(!rig.history("d1/availability").contains(&"offline".into()), "{series}");
    }
}

#[test]
fn power_is_tried_even_while_a_display_is_offline() {
    let mut rig =
        Rig::with(&chain("", "", &["nex"]), &Character { standby: Silent, ..Character::default() });
    rig.control("poke 001PWRWOFF0");
    rig = rig.after_first_reads();
    assert_eq!(rig.get("d1/availability"), "offline");
    assert_eq!(rig.set("d1/power", "ON").status, "ok");
    assert_eq!(rig.get("d1/availability"), "online");
}

#[test]
fn commands_are_held_through_any_warm_up_and_nothing_flaps() {
    for series in KINDS {
        for warming in [SaysOff, Refuses, Silent] {
            let mut rig = in_standby(series, Silent, warming, 12.0);
            rig.publish("d1/set", r#"{"remote": "menu", "volume": 55, "power": "ON"}"#);
            rig.run(5.0);
            assert!(rig.snapshot("d1").warming_up);
            rig.publish("d2/mute/set", "ON");
            rig.run_until(0.09, |rig| rig.get("d2/mute") == "ON");
            rig.run_until(9.0, |rig| rig.results.len() == 4);
            rig.run(60.0);
            assert_eq!(rig.statuses(), ["ok"; 4], "{series} {warming:?}");
            assert_eq!(rig.times("RMTW").len(), 1);
            assert_eq!(rig.history("d1/power"), ["ON"], "{series} {warming:?}");
            assert_eq!(rig.history("d1/availability"), ["online"], "{series} {warming:?}");
        }
    }
}

#[test]
fn a_warm_up_with_no_commands_ends_when_the_display_answers() {
    for warming in [SaysOff, Refuses, Silent] {
        let mut rig = in_standby("nex", SaysOff, warming, 12.0);
        rig.set("d1/power", "ON");
        rig.run_until(15.0, |rig| {
            rig.get("d1/temperature") == "38" && !rig.snapshot("d1").warming_up
        });
        assert_eq!(rig.history("d1/power"), ["ON"], "{warming:?}");
        rig.control("poke 001PWRWOFF0");
        rig.run_until(6.0, |rig| rig.get("d1/power") == "OFF");
    }
}

#[test]
fn a_held_command_fails_when_the_warm_up_runs_out() {
    for (warming, status) in [(Refuses, "refused"), (Silent, "timeout")] {
        let mut rig = in_standby("nex", Answers, warming, 1000.0);
        rig.set("d1/power", "ON");
        let start = rig.now;
        assert_eq!(rig.set("d1/volume", "1").status, status);
        assert!((30.0..32.0).contains(&(rig.now - start).as_secs_f64()));
    }
}

#[test]
fn power_off_is_never_held_and_cancels_what_is() {
    for (warming, moment) in [(Refuses, 3.0), (Silent, 3.0), (Silent, 3.3), (Silent, 3.8)] {
        let mut rig = in_standby("nex", Answers, warming, 20.0);
        rig.publish("d1/set", r#"{"power": "ON", "volume": 55, "mute": "ON"}"#);
        rig.run(moment);
        rig.publish("d1/power/set", "OFF");
        rig.run_until(0.09, |rig| rig.get("d1/power") == "OFF");
        rig.run(40.0);
        assert_eq!(rig.statuses(), ["ok", "cancelled", "cancelled", "ok"]);
        assert_eq!(rig.get("d1/volume"), "30");
    }
}

#[test]
fn after_a_mains_cut_everything_is_read_again() {
    let mut rig = Rig::new(&chain("", "", &["nex"])).after_first_reads();
    rig.control("cut 1");
    rig.run_until(8.0, |rig| rig.get("d1/availability") == "offline");
    assert_eq!([rig.get("d1/power"), rig.get("d1/temperature")], ["None", "None"]);
    rig.control("poke 001TSDW0950");
    rig.control("restore 1");
    rig.run_until(10.0, |rig| {
        rig.get("d1/shutdown_temperature") == "95" && rig.get("d1/power") == "ON"
    });
}

#[test]
fn a_nex_in_dpms_is_on() {
    let mut rig = Rig::new(&chain("", "", &["nex"]));
    rig.control("poke 001PWRWDPM0");
    rig.run(1.0);
    assert_eq!([rig.get("d1/power"), rig.get("d1/power_state")], ["ON", "dpms"]);
}

#[test]
fn acknowledging_power_is_not_answering_in_standby() {
    let character = Character { standby: Silent, ..Character::default() };
    let mut rig =
        Rig::with(&chain("poll.status = '5m'", "", &["sv"]), &character).after_first_reads();
    for _ in 0..2 {
        rig.set("d1/power", "OFF");
        rig.run(40.0);
    }
    rig.run(600.0);
    assert_eq!(rig.history("d1/availability"), ["online"]);
}

#[test]
fn a_power_on_whose_acknowledgement_is_lost_is_tried_until_it_has_one() {
    let mut rig = in_standby("nex", Silent, Silent, 10.0);
    rig.control("fault lost");
    rig.publish("d1/set", r#"{"power": "ON", "volume": 55}"#);
    rig.run(3.0);
    rig.control("fault lost=0");
    rig.run(15.0);
    assert_eq!((rig.statuses(), rig.get("d1/power")), (vec!["ok", "ok"], "ON".into()));
}

#[test]
fn a_power_that_cannot_be_read_is_not_trusted_to_be_on() {
    let mut rig = in_standby("en", Refuses, Refuses, 10.0);
    rig.set("d1/power", "ON");
    rig.run(60.0);
    rig.control("poke 001PWRWOFF0");
    rig.set("d1/power", "ON");
    assert_eq!(rig.set("d1/volume", "5").status, "ok");
}
