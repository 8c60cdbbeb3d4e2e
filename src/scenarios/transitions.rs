//! Displays that take their time: deaf, slow to switch, or not quite truthful.

use jiff::civil::datetime;

use super::rig::{FLAT_OUT, Rig, chain, group_of, seconds};
use crate::sicp::{Power, Property, Value};
use crate::simulator::Behaviour::{Answers, Refuses, SaysOff, SaysOn, Silent};
use crate::simulator::{Character, PowerWrite};

/// One that reads its power, one under another name, and two that cannot.
const KINDS: [&str; 4] = ["nex", "sv", "oled", "en"];

const EXCHANGE: f64 = 0.02708;

fn one(series: &str, character: &Character) -> Rig {
    Rig::with(&chain("", "", &[series]), character).after_first_reads()
}

fn silent_in_standby() -> Character {
    Character { standby: Silent, warming: Silent, ..Character::default() }
}

/// Switched off a while ago.
fn off(mut rig: Rig) -> Rig {
    rig.set(if rig.site.find("g").is_some() { "g/power" } else { "d1/power" }, "OFF");
    rig.run(100.0);
    rig.forget();
    rig
}

#[test]
fn a_display_deaf_after_a_source_switch_gets_everything_in_order() {
    let mut rig = one("nex", &Character { settle: seconds(2.0), ..Character::default() });
    rig.publish("d1/set", r#"{"source": "DP1", "volume": 5, "dimming": 6}"#);
    rig.run_until(2.8, |rig| rig.results.len() == 3);
    assert_eq!([rig.get("d1/volume"), rig.get("d1/dimming")], ["5", "6"]);

    rig.publish("d1/source/set", "DP2");
    for key in ["menu", "down", "source", "down", "enter", "exit"] {
        rig.publish("d1/remote/set", key);
    }
    rig.run(20.0);
    assert_eq!(rig.statuses(), ["ok"; 10]);
    let keys = rig.writes().into_iter().filter(|write| write.contains("RMT"));
    assert_eq!(keys.map(|key| key[7..10].to_owned()).collect::<String>(), "MENDOWSOUDOWENTEXI");
    assert_eq!(
        (rig.display(1).presses, rig.history("d1/availability")),
        (6, vec!["online".into()])
    );
}

#[test]
fn a_display_that_says_on_while_it_shuts_down_is_off_and_online_throughout() {
    let character = Character { cooling: SaysOn, cooldown: seconds(3.0), ..silent_in_standby() };
    for series in KINDS {
        let mut rig =
            Rig::with(&chain("poll.status = '1s'", "", &[series]), &character).after_first_reads();
        rig.set("d1/power", "OFF");
        rig.run(300.0);
        assert_eq!(rig.history("d1/power"), ["OFF"], "{series}");
        assert_eq!(rig.history("d1/availability"), ["online"], "{series}");
    }
}

#[test]
fn answers_while_it_cools_teach_nothing_about_standby_even_across_a_restart() {
    let character = Character { cooling: Answers, cooldown: seconds(10.0), ..silent_in_standby() };
    for (series, restarts) in KINDS.into_iter().flat_map(|series| [(series, false), (series, true)])
    {
        let mut rig =
            Rig::with(&chain("poll.status = '2s'", "", &[series]), &character).after_first_reads();
        rig.set("d1/power", "OFF");
        rig.run(2.0);
        if restarts {
            rig.restart();
        }
        rig.run(100.0);
        assert_eq!((rig.get("d1/power"), rig.went_offline[0]), ("OFF".into(), false), "{series}");
    }
}

#[test]
fn a_display_that_dozes_for_longer_than_its_cooldown_raises_one_false_alarm_only() {
    let mut rig = one(
        "nex",
        &Character { cooling: Answers, cooldown: seconds(600.0), ..silent_in_standby() },
    );
    for expected in ["offline", "online", "online"] {
        rig.set("d1/power", "OFF");
        rig.run(3000.0);
        assert_eq!(rig.get("d1/availability"), expected);
        assert_eq!(rig.set("d1/power", "ON").status, "ok");
        rig.run(100.0);
    }
}

#[test]
fn power_is_tried_through_a_transition_and_the_newest_wish_wins() {
    for series in KINDS {
        for manner in [PowerWrite::Silent, PowerWrite::Refuses, PowerWrite::Ignores] {
            let character = Character {
                cooling: Silent,
                warmup: seconds(12.0),
                cooldown: seconds(12.0),
                power_in_transition: manner,
                ..silent_in_standby()
            };
            let mut rig = one(series, &character);
            for wishes in [&["OFF", "ON"][..], &["OFF"], &["ON", "OFF"], &["ON", "OFF", "ON"]] {
                for wish in wishes {
                    rig.publish("d1/power/set", wish);
                    rig.run(2.0);
                }
                rig.run(100.0);
                let wish = wishes[wishes.len() - 1];
                assert_eq!(rig.statuses().last(), Some(&"ok"), "{series} {manner:?} {wishes:?}");
                assert_eq!(rig.display(1).is_on(), wish == "ON", "{series} {manner:?} {wishes:?}");
                assert_eq!(rig.get("d1/power"), wish);
            }
            assert_eq!(rig.history("d1/availability"), ["online"], "{series} {manner:?}");
        }
    }
}

#[test]
fn on_is_sent_again_while_a_cooling_display_reads_off() {
    let character = Character {
        cooling: SaysOff,
        cooldown: seconds(8.0),
        power_in_transition: PowerWrite::Ignores,
        ..Character::default()
    };
    let mut rig = one("nex", &character);
    rig.set("d1/power", "OFF");
    rig.run(1.0);
    rig.set("d1/power", "ON");
    rig.run(10.0);
    assert!(rig.display(1).is_on());
    assert_eq!(rig.history("d1/power"), ["OFF", "ON"]);
}

#[test]
fn a_display_that_never_obeys_is_shown_as_it_is_when_its_time_is_up() {
    for (wish, power, before) in [("ON", Power::On, "OFF"), ("OFF", Power::Off, "ON")] {
        let mut rig = one("nex", &Character::default());
        rig.set("d1/power", before);
        rig.run(100.0);
        rig.display(1).character.power = PowerWrite::Ignores;
        rig.set("d1/power", wish);
        let took = rig.run_until(32.0, |rig| rig.snapshot("d1").disobeys == Some(power));
        assert!(took >= 29.0 && rig.get("d1/power") == before);
        rig.forget();
        rig.run(600.0);
        assert_eq!(rig.writes(), [""; 0]);

        rig.display(1).character.power = PowerWrite::Obeys;
        rig.set("d1/power", wish);
        rig.run_until(2.0, |rig| {
            rig.snapshot("d1").disobeys.is_none() && rig.get("d1/power") == wish
        });
    }
}

#[test]
fn a_display_that_answers_and_then_boots_stays_online() {
    let character =
        Character { boot_delay: seconds(0.5), warmup: seconds(15.0), ..silent_in_standby() };
    for series in KINDS {
        let mut rig = off(one(series, &character));
        rig.publish("d1/set", r#"{"power": "ON", "volume": 5}"#);
        rig.run(3.0);
        assert_eq!(rig.set("d1/mute", "ON").status, "ok");
        rig.run(60.0);
        assert_eq!(rig.history("d1/availability"), ["online"], "{series}");
    }
}

#[test]
fn a_scene_in_any_order_switches_on_first() {
    for standby in [Answers, SaysOff, Refuses, Silent] {
        for (name, bus_keys) in [("d1", ""), ("g", ""), ("g", "broadcast = true")] {
            let character = Character { standby, warmup: seconds(5.0), ..silent_in_standby() };
            let config = chain("", bus_keys, &["sv", "en"]) + &group_of(2, "");
            let mut rig = off(Rig::with(&config, &character).after_first_reads());
            for (property, value) in [("source", "PC"), ("volume", "5"), ("power", "ON")] {
                rig.publish(&format!("{name}/{property}/set"), value);
                rig.run(0.95);
            }
            rig.run(10.0);
            assert!(rig.writes()[0].contains("PWRW-ON"), "{standby:?} {:?}", rig.writes());
            let held = [Property::Source, Property::Volume].map(|property| rig.truth(1, property));
            assert_eq!(held, [Some(Value::choice("PC")), Some(Value::Number(5))], "{standby:?}");
        }
    }
}

#[test]
fn a_value_for_a_display_that_stays_off_goes_after_two_seconds() {
    let mut rig = off(one("nex", &Character::default()));
    rig.publish("d1/volume/set", "5");
    assert!(rig.run_until(2.1, |rig| rig.statuses() == ["ok"]) >= 2.0);
}

#[test]
fn a_sleeper_that_died_is_offline_once_a_power_on_has_had_its_warm_up() {
    for series in KINDS {
        let mut rig = off(one(series, &silent_in_standby()));
        rig.control("cut 1");
        for _ in 0..3 {
            rig.publish("d1/power/set", "ON");
            rig.run(9.5);
        }
        assert_eq!([rig.get("d1/power"), rig.get("d1/availability")], ["OFF", "online"]);
        rig.run_until(4.0, |rig| rig.get("d1/availability") == "offline");
        rig.run(100.0);
        assert_eq!(rig.statuses(), ["superseded", "superseded", "timeout"], "{series}");
        assert_eq!(rig.get("d1/availability"), "offline");
    }
}

#[test]
fn no_broadcast_goes_to_displays_that_may_be_busy() {
    let busy =
        Character { write_time: seconds(0.1), drops_while_busy: true, ..Character::default() };
    let slower = Character { write_time: seconds(0.4), ..busy.clone() };
    let deaf = Character { settle: seconds(2.0), ..Character::default() };
    for (character, broadcasts) in [(busy, 3), (slower, 1), (deaf, 1)] {
        let config = chain("", "broadcast = true", &["en"; 4]) + &group_of(4, "");
        let mut rig = Rig::with(&config, &character).after_first_reads();
        rig.publish("g/set", r#"{"source": "PC", "mute": "ON", "power": "OFF"}"#);
        rig.run(5.0);
        for id in 1..=4 {
            let held = [Property::Mute, Property::Power].map(|property| rig.truth(id, property));
            assert_eq!(held, [Some(Value::ON), Some(Value::OFF)], "{character:?}");
        }
        assert_eq!(rig.writes().iter().filter(|w| w.starts_with("000")).count(), broadcasts);
    }
}

#[test]
fn a_write_is_read_back_once_for_a_whole_slider() {
    let character = Character { step: Some(5), ..Character::default() };
    let mut rig =
        Rig::with(&chain("poll.status = '1h'", "", &["nex"]), &character).after_first_reads();
    for value in 20..=47 {
        rig.publish("d1/volume/set", value.to_string());
        rig.run(0.3);
    }
    assert_eq!(rig.get("d1/volume"), "47");
    rig.run_until(4.7, |rig| rig.get("d1/volume") == "45");
    rig.run(60.0);
    assert_eq!(rig.times("VOSR").len(), 1);
}

#[test]
fn a_displays_own_timers_explain_its_silence() {
    for (series, standby) in [("nex", Silent), ("oled", Silent), ("dn", Silent), ("oled", Refuses)]
    {
        let character = Character {
            standby,
            cooling: SaysOn,
            cooldown: seconds(3.0),
            warmup: seconds(15.0),
            obeys_timers: true,
            ..silent_in_standby()
        };
        let mut rig = one(series, &character);
        // The display's clock, which is not the host's, has just passed noon on a Wednesday.
        let enable = match series {
            "dn" => r#""off_repeat": "Mon-Fri", "on_repeat": "Daily""#,
            _ => r#""off_timer_enabled": true, "on_timer_enabled": true"#,
        };
        rig.publish("d1/set", format!(r#"{{"off_time": "12:05", "on_time": "12:15", {enable}}}"#));
        rig.run(600.0);
        assert_eq!(rig.get("d1/power"), "OFF", "{series} {standby:?}");
        rig.run(400.0);
        assert_eq!(rig.get("d1/power"), "ON", "{series} {standby:?}");
        assert_eq!(rig.history("d1/availability"), ["online"], "{series} {standby:?}");

        rig.control("cut 1");
        rig.run_until(8.0, |rig| rig.get("d1/availability") == "offline");
    }
}

#[test]
fn a_timer_that_was_due_before_a_power_on_does_not_explain_the_silence_after_it() {
    let mut rig = one("oled", &Character { obeys_timers: true, ..silent_in_standby() });
    rig.publish("d1/set", r#"{"off_time": "12:05", "off_timer_enabled": true}"#);
    rig.run(900.0);
    rig.set("d1/power", "ON");
    rig.control("cut 1");
    rig.run_until(40.0, |rig| rig.get("d1/availability") == "offline");
}

#[test]
fn silence_at_the_time_of_a_timer_that_is_not_enabled_is_an_alarm() {
    for (series, timer) in [("nex", "{}"), ("dn", r#"{"off_repeat": "Sat-Sun"}"#)] {
        let mut rig = one(series, &Character::default());
        rig.publish("d1/set", timer);
        rig.set("d1/off_time", "12:01");
        rig.run(53.0);
        rig.control("cut 1");
        rig.run_until(8.0, |rig| rig.get("d1/availability") == "offline");
    }
}

#[test]
fn a_series_that_cannot_say_so_is_on_when_it_gives_data_again() {
    for (series, standby) in [("oled", Silent), ("en", Silent), ("oled", Refuses)] {
        let mut rig = off(one(series, &Character { standby, ..Character::default() }));
        rig.control("poke 001PWRW-ON0");
        rig.run_until(8.0, |rig| rig.get("d1/power") == "ON");
    }
}

#[test]
fn a_late_broker_still_brings_back_standby_and_the_unmuted_volume() {
    let character = Character { cooling: SaysOn, cooldown: seconds(8.0), ..silent_in_standby() };
    for (since_off, late) in [(1.0, 3.0), (1.0, 300.0), (100.0, 3.0), (100.0, 300.0)] {
        let config = chain("", "", &["dn", "en", "nex"]) + &group_of(3, "");
        let mut rig = Rig::with(&config, &character).after_first_reads();
        rig.set("d1/volume", "44");
        rig.set("d1/mute", "ON");
        rig.set("g/power", "OFF");
        rig.run(since_off);
        rig.stop();
        rig.start_again(1.0);
        rig.run(late);
        rig.recover();
        rig.run(100.0);
        assert_eq!(rig.went_offline, [false; 4], "{since_off} {late}");
        assert_eq!(["d1", "d2", "d3"].map(|name| rig.get(&format!("{name}/power"))), ["OFF"; 3]);
        rig.publish("d1/set", r#"{"power": "ON", "mute": "OFF"}"#);
        rig.run(10.0);
        assert_eq!(rig.truth(1, Property::Volume), Some(Value::Number(44)));
    }
}

#[test]
fn a_clock_set_around_midnight_leaves_the_date_right() {
    for host in -20..20 {
        for display in [-3600, -8, 8, 3600] {
            let midnight = datetime(2026, 6, 2, 0, 0, 0, 0);
            let mut rig = Rig::new(&(chain("", "", &["dn"]) + "sync_clock = true"));
            rig.local = midnight + jiff::SignedDuration::from_secs(host);
            let shown = rig.local + jiff::SignedDuration::from_secs(display);
            rig.control(&format!("poke 001CTMW<{:02X}><06><1A>1", shown.day()));
            let [h, m, s] = [shown.hour(), shown.minute(), shown.second()];
            rig.control(&format!("poke 001CTMW<{h:02X}><{m:02X}><{s:02X}>0"));
            rig.run(70.0);
            let date = rig.truth(1, Property::Date);
            assert_eq!(date, Some(Value::Date(midnight.date())), "{host} {display}");
        }
    }
}

#[test]
fn a_stagger_respects_a_broadcast_off_that_has_not_been_read_back() {
    for pause in [0.0, 0.05] {
        let config = chain("", "broadcast = true", &["sv"; 3]) + &group_of(3, "stagger = '2s'");
        let mut rig = Rig::new(&config).after_first_reads();
        rig.publish("g/power/set", "OFF");
        rig.run(pause);
        rig.publish("g/power/set", "ON");
        rig.run(10.0);
        let first_on = |id| rig.times(&format!("00{id}PWRW-ON"))[0];
        assert!(
            first_on(3) - first_on(2) > seconds(1.9) && first_on(2) - first_on(1) > seconds(1.5)
        );
    }
}

#[test]
fn a_display_may_have_limits_of_its_own() {
    let character = Character { warmup: seconds(50.0), delay: seconds(0.7), ..silent_in_standby() };
    let config = chain("", "", &["nex"]) + "warmup = '60s'\ntimeout = '1s'";
    let mut rig = off(Rig::with(&config, &character).after_first_reads());
    rig.publish("d1/set", r#"{"power": "ON", "volume": 5}"#);
    rig.run(55.0);
    assert_eq!((rig.statuses(), rig.went_offline[0]), (vec!["ok"; 2], false));
}

#[test]
fn a_group_takes_a_value_at_the_speed_of_the_wire() {
    let mut rig =
        Rig::new(&(chain(FLAT_OUT, "", &["nex"; 50]) + &group_of(50, ""))).after_first_reads();
    rig.publish("g/volume/set", "5");
    rig.run_until(51.1 * EXCHANGE, |rig| rig.statuses() == ["ok"]);
}

#[test]
fn a_group_is_served_in_the_order_in_which_it_wakes() {
    let character = Character { warmup: seconds(6.0), ..silent_in_standby() };
    let config = chain("", "", &["nex"; 50]) + &group_of(50, "");
    let mut rig = Rig::with(&config, &character).after_first_reads();
    for night in [3.0, 40.0] {
        rig.set("g/power", "OFF");
        rig.run(night);
        rig.forget();
        rig.publish("g/set", r#"{"power": "ON", "source": "DP1", "volume": 5}"#);
        rig.run_until(1.12 * (6.0 + 100.0 * EXCHANGE), |rig| rig.statuses() == ["ok"; 3]);
        rig.run(31.0);
    }
}
