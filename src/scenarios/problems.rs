//! Each kind of problem, raised and cleared, and the days that raise none.

use serde_json::json;

use super::rig::{Rig, chain, group_of, seconds};
use crate::simulator::Behaviour::{Answers, Refuses, SaysOff, SaysOn, Silent};
use crate::simulator::Model;
use crate::simulator::{Character, PowerWrite};
use crate::site::{EventKind, ProblemSummary};

const NONE: [&str; 0] = [];

fn nex(count: usize, rest: &str) -> Rig {
    Rig::new(&(chain("", "", &vec!["nex"; count]) + rest)).after_first_reads()
}

/// Such as `problem hot d1`.
fn events(rig: &Rig) -> Vec<String> {
    let words = |event| {
        let event = json!(event);
        let words =
            ["event", "kind", "topic", "bus"].map(|key| event[key].as_str().map(String::from));
        words.into_iter().flatten().collect::<Vec<_>>().join(" ")
    };
    rig.events.iter().map(words).collect()
}

/// The same, of problems alone.
fn comings_and_goings(rig: &Rig) -> Vec<String> {
    let is_of_problem = |e: &String| e.starts_with("problem") || e.starts_with("cleared");
    events(rig).into_iter().filter(is_of_problem).collect()
}

/// A display that has ignored a power off.
fn disobeying() -> Rig {
    let mut rig = nex(1, "");
    rig.display(1).character.power = PowerWrite::Ignores;
    rig.set("d1/power", "OFF");
    rig.run_until(35.0, |rig| rig.kinds("d1") == ["not_obeying"]);
    rig
}

fn message(rig: &Rig, name: &str) -> String {
    rig.problems(name)[0].message.clone()
}

#[test]
fn problems_and_events_have_the_documented_shape() {
    let mut rig =
        nex(1, &("sources = { HDMI1 = 'Signage player' }\n".to_owned() + &group_of(1, "")));
    rig.control("poke 001SGSW0020");
    rig.run(40.0);
    let (since, message) = ("2026-06-01T09:00:10Z", "No signal on Signage player");
    assert_eq!(
        json!(rig.problems("d1")),
        json!([{"kind": "no_signal", "since": since, "message": message}])
    );
    let members = &json!(rig.problems("g"))[0];
    assert_eq!([&members["kind"], &members["displays"]], [&json!("members"), &json!(["d1"])]);
    let listed = json!({"topic": "d1", "name": "d1", "kind": "no_signal", "since": since, "message": message});
    assert_eq!(
        json!(ProblemSummary::of(rig.state().all_problems())),
        json!({"count": 1, "problems": [listed]})
    );
    assert_eq!(
        json!(rig.events),
        json!([{"time": "2026-06-01T09:00:40Z", "topic": "d1", "name": "d1", "event": "problem",
            "kind": "no_signal", "message": message}])
    );
    rig.control("poke 001SGSW0010");
    rig.run(20.0);
    assert_eq!(events(&rig), ["problem no_signal d1", "cleared no_signal d1"]);
    assert_eq!([rig.kinds("d1"), rig.kinds("g")], [NONE; 2]);
}

#[test]
fn a_label_with_a_full_stop_is_whole_in_the_event_that_ends_its_problem() {
    let mut rig = nex(1, "sources = { HDMI1 = 'St. Pauli feed' }");
    rig.control("poke 001SGSW0020");
    rig.run(40.0);
    rig.control("poke 001SGSW0010");
    rig.run(20.0);
    let ending = &rig.events[1].message;
    assert!(ending.ends_with(": No signal on St. Pauli feed"), "{ending}");
}

#[test]
fn offline_says_how_much_of_the_chain_fell_silent_together() {
    for (cut, expected) in [
        (&[2, 4][..], "Check its mains"),
        (&[3, 4], "the end of its chain fell silent together, from ID 3"),
        (&[1, 2, 3, 4], "its whole chain"),
    ] {
        let mut rig = nex(4, "");
        cut.iter().for_each(|id| rig.control(&format!("cut {id}")));
        rig.run(20.0);
        assert!(message(&rig, "d4").contains(expected), "{}", message(&rig, "d4"));
        assert!(
            rig.events.iter().all(|event| event.message.contains(expected)),
            "{:?}",
            rig.events
        );
        cut.iter().for_each(|id| rig.control(&format!("restore {id}")));
        rig.run(25.0);
        assert_eq!((rig.events.len(), rig.kinds("d4")), (2 * cut.len(), vec![]));
    }
    let mut rig = nex(3, "");
    for id in [3, 2] {
        rig.control(&format!("cut {id}"));
        rig.run(60.0);
    }
    assert!(["d2", "d3"].iter().all(|name| message(&rig, name).contains("Check its mains")));
}

#[test]
fn a_link_that_is_down_counts_once_and_stands_in_for_offline() {
    let mut rig = nex(3, "");
    rig.control("cut 3");
    rig.run(20.0);
    let offline = rig.problems("d3");
    rig.plug(0, false);
    rig.run(60.0);
    assert_eq!([rig.kinds("d1"), rig.kinds("d3")], [["link_down"]; 2]);
    let all = json!(ProblemSummary::of(rig.state().all_problems()));
    assert_eq!([&all["count"], &all["problems"][0]["bus"]], [&json!(1), &json!("main")]);
    rig.plug(0, true);
    rig.run(30.0);
    assert_eq!((rig.kinds("d1"), rig.problems("d3")), (vec![], offline));
    assert_eq!(
        events(&rig),
        ["problem offline d3", "problem link_down main", "cleared link_down main"]
    );
}

#[test]
fn hot_begins_near_the_shutdown_temperature_or_above_the_limit_and_ends_three_degrees_lower() {
    for (tables, steps) in [
        ("", [(74, false), (75, true), (73, true), (72, false), (95, true)]),
        (
            "problems.hot_above = 60",
            [(60, false), (61, true), (58, true), (57, false), (59, false)],
        ),
    ] {
        let mut rig = Rig::new(&chain(tables, "", &["nex"])).after_first_reads();
        for (temperature, is_hot) in steps {
            rig.control(&format!("poke 001TPSW0{temperature}0"));
            rig.run(31.0);
            assert_eq!(rig.kinds("d1") == ["hot"], is_hot, "{temperature}");
        }
    }
}

#[test]
fn not_obeying_lasts_until_the_display_does_as_it_was_told_or_is_told_otherwise() {
    for cure in ["obey", "change of mind", "a change that it refuses"] {
        let mut rig = nex(1, "");
        rig.display(1).character.power = PowerWrite::Ignores;
        for _ in 0..3 {
            rig.set("d1/power", "OFF");
            rig.run(35.0);
            assert_eq!(message(&rig, "d1"), "It was told to switch off, and is still on");
        }
        rig.display(1).character.power =
            if cure.ends_with("refuses") { PowerWrite::Refuses } else { PowerWrite::Obeys };
        rig.set("d1/power", if cure == "obey" { "OFF" } else { "ON" });
        rig.run(10.0);
        let told = comings_and_goings(&rig);
        assert_eq!(told, ["problem not_obeying d1", "cleared not_obeying d1"], "{cure}");
    }
}

#[test]
fn a_display_that_ignores_a_power_on_and_goes_on_refusing_is_not_obeying() {
    let character = Character { standby: Refuses, ..Character::default() };
    let mut rig = Rig::with(&chain("", "", &["nex"]), &character).after_first_reads();
    rig.set("d1/power", "OFF");
    rig.run(60.0);
    rig.display(1).character.power = PowerWrite::Ignores;
    rig.set("d1/power", "ON");
    rig.run(35.0);
    assert_eq!(message(&rig, "d1"), "It was told to switch on, and is still off");
    rig.run(600.0);
    rig.control("poke 001PWRW-ON0");
    rig.run(15.0);
    assert_eq!(comings_and_goings(&rig), ["problem not_obeying d1", "cleared not_obeying d1"]);
}

#[test]
fn a_display_that_answers_reads_and_turns_power_down_is_not_obeying_once_its_time_is_up() {
    for (series, standby, told, how) in [
        ("nex", Answers, "ON", PowerWrite::Refuses),
        ("nex", Refuses, "ON", PowerWrite::Refuses),
        ("oled", Answers, "ON", PowerWrite::Refuses),
        ("sv", SaysOff, "ON", PowerWrite::Silent),
        ("nex", Answers, "OFF", PowerWrite::Silent),
        ("sv", Silent, "OFF", PowerWrite::Refuses),
    ] {
        let case = format!("{series} {standby:?} {told} {how:?}");
        let mut rig = Rig::new(&chain("", "", &[series])).after_first_reads();
        rig.display(1).character.standby = standby;
        rig.set("d1/power", if told == "ON" { "OFF" } else { "ON" });
        rig.run(60.0);
        rig.display(1).character.power = how;
        rig.publish("d1/power/set", told);
        rig.run(25.0);
        assert!(rig.kinds("d1").is_empty(), "{case}");
        rig.run(50.0);
        assert_eq!(rig.kinds("d1"), ["not_obeying"], "{case}");

        rig.display(1).character.power = PowerWrite::Obeys;
        rig.set("d1/power", told);
        rig.run(45.0);
        assert!(rig.kinds("d1").is_empty(), "{case}");
    }
}

#[test]
fn a_power_command_that_failed_for_want_of_mains_is_not_disobeyed() {
    let mut rig = nex(1, "");
    rig.control("cut 1");
    rig.set("d1/power", "OFF");
    rig.run(20.0);
    rig.control("restore 1");
    rig.run(120.0);
    assert!(rig.kinds("d1").is_empty());
}

#[test]
fn a_display_that_dies_as_it_is_switched_on_is_offline_and_nothing_else() {
    let mut rig = nex(1, "");
    rig.set("d1/power", "OFF");
    rig.run(60.0);
    rig.control("cut 1");
    rig.set("d1/power", "ON");
    rig.run(60.0);
    assert_eq!(comings_and_goings(&rig), ["problem offline d1"]);
}

#[test]
fn not_obeying_outlasts_a_moment_of_silence_and_the_next_acknowledgement() {
    let mut rig = disobeying();
    rig.control("cut 1");
    rig.run_until(10.0, |rig| rig.get("d1/availability") == "offline");
    rig.control("restore 1");
    rig.run(10.0);
    rig.set("d1/power", "OFF");
    rig.run(60.0);
    assert_eq!(comings_and_goings(&rig), ["problem not_obeying d1"]);
}

#[test]
fn not_obeying_a_power_off_ends_when_the_display_refuses_as_in_standby() {
    let mut rig = disobeying();
    rig.display(1).character.standby = Refuses;
    rig.control("poke 001PWRWOFF0");
    rig.run(30.0);
    assert_eq!(rig.kinds("d1"), NONE);
}

#[test]
fn wrong_series_is_raised_whether_the_display_refuses_or_ignores() {
    for (configured, real) in [("sv", Model::Nex), ("nex", Model::Sv), ("dn", Model::Dv)] {
        for ignores_unknown in [false, true] {
            let character = Character { ignores_unknown, ..Character::default() };
            let mut rig = Rig::with(&chain("", "", &[configured]), &character);
            rig.display(1).model = real;
            rig.run_until(120.0, |rig| rig.kinds("d1") == ["wrong_series"]);
            rig.run(7200.0);
            rig.reload(&chain("", "", &[real.name()]));
            rig.run(20.0);
            let expected = ["problem wrong_series d1", "reload", "cleared wrong_series d1"];
            assert_eq!(events(&rig), expected, "{configured} {ignores_unknown}");
        }
    }
}

#[test]
fn a_display_that_refuses_because_its_remote_switched_it_off_is_not_of_the_wrong_series() {
    for series in ["en", "oled", "nex"] {
        let character = Character { standby: Refuses, ..Character::default() };
        let mut rig = Rig::with(&chain("", "", &[series]), &character).after_first_reads();
        rig.set("d1/power", "ON");
        rig.run(60.0);
        for power in ["OFF", "-ON"] {
            rig.control(&format!("poke 001PWRW{power}0"));
            rig.run(7200.0);
        }
        assert_eq!(events(&rig), NONE, "{series}");
    }
}

#[test]
fn refusals_from_before_a_standby_do_not_count_towards_wrong_series() {
    let character = Character { standby: Refuses, ..Character::default() };
    let mut rig = Rig::with(&chain("", "", &["en"]), &character).after_first_reads();
    for _ in 0..2 {
        rig.control("poke 001PWRW-ON0");
        rig.set("d1/volume", "10");
        rig.control("poke 001PWRWOFF0");
        rig.publish("d1/get", "");
        rig.run(3.0);
    }
    rig.set("d1/power", "OFF");
    rig.run(60.0);
    rig.set("d1/power", "ON");
    rig.run(60.0);
    assert!(rig.snapshots.iter().all(|(_, snapshot)| snapshot.knows_series != Some(false)));
}

#[test]
fn a_wall_is_uneven_while_its_members_differ_in_power_or_source() {
    let mut rig = nex(4, &group_of(4, "columns = 2"));
    for (topic, odd, even, expected) in [
        ("d2/power", "OFF", "ON", "differ in power: d2 is OFF"),
        ("d3/source", "DP1", "HDMI1", "differ in source: d3 is on DP1"),
    ] {
        rig.set(topic, odd);
        rig.run(45.0);
        assert!(rig.kinds("g") == ["uneven"] && message(&rig, "g").ends_with(expected));
        rig.set(topic, even);
        rig.run(10.0);
        assert_eq!(rig.kinds("g"), NONE);
    }
    let mut plain = nex(2, &group_of(2, ""));
    plain.set("d1/power", "OFF");
    plain.run(100.0);
    assert_eq!(plain.kinds("g"), NONE);
}

#[test]
fn a_remote_that_switches_a_whole_wall_on_a_crowded_chain_raises_nothing() {
    let wall = "[[group]]\nname = 'g'\ndisplays = ['d1', 'd30', 'd60', 'd90']\ncolumns = 2";
    let mut rig = nex(100, wall);
    for source in ["DP1", "HD1"].repeat(3) {
        for id in [1, 30, 60, 90] {
            rig.control(&format!("poke {id:03}MINW{source}0"));
        }
        rig.run(47.0);
    }
    assert_eq!(rig.messages(EventKind::Source).len(), 4 * 6);
    assert_eq!(comings_and_goings(&rig), NONE);
}

#[test]
fn ordinary_nights_warm_ups_staggers_and_source_switches_raise_nothing() {
    for standby in [Answers, SaysOff, Refuses, Silent] {
        for warming in [Answers, SaysOff, Refuses, Silent] {
            let character = Character {
                standby,
                warming,
                cooling: SaysOn,
                warmup: seconds(20.0),
                cooldown: seconds(10.0),
                settle: seconds(3.0),
                ..Character::default()
            };
            let config = chain("", "", &["nex", "oled", "unified", "nex"])
                + &group_of(4, "columns = 2\nstagger = '45s'");
            let mut rig = Rig::with(&config, &character).after_first_reads();
            for source in ["DP1", "DP2"] {
                rig.set("g/power", "OFF");
                rig.run(900.0);
                rig.publish("g/set", format!(r#"{{"power": "ON", "source": "{source}"}}"#));
                rig.run(200.0);
                rig.control("poke 001SGSW0020");
                rig.set("g/source", "HDMI2");
                rig.run(20.0);
                rig.control("poke 001SGSW0010");
                rig.run(100.0);
            }
            let events = events(&rig);
            let ordinary =
                |event: &String| event.starts_with("power") || event.starts_with("source");
            assert!(events.len() > 20 && events.iter().all(ordinary), "{character:?} {events:?}");
        }
    }
}

#[test]
fn what_comes_and_goes_is_one_problem_or_none() {
    let mut rig = nex(2, "");
    for _ in 0..20 {
        for (line, duration) in [("cut 2", 20.0), ("restore 2", 8.0)] {
            rig.control(line);
            rig.run(duration);
        }
    }
    for _ in 0..20 {
        for plugged in [false, true] {
            rig.plug(0, plugged);
            rig.run(2.0);
        }
    }
    rig.run(60.0);
    assert_eq!(events(&rig), ["problem offline d2", "cleared offline d2"]);
}

#[test]
fn neither_a_moment_of_silence_nor_an_ignored_power_off_ends_another_problem() {
    let mut rig = nex(1, "ignore = ['not_obeying']");
    rig.display(1).character.power = PowerWrite::Ignores;
    ["poke 001SGSW0020", "poke 001TPSW0900"].iter().for_each(|line| rig.control(line));
    rig.run(60.0);
    let before = rig.problems("d1");
    rig.control("cut 1");
    rig.run_until(20.0, |rig| rig.get("d1/availability") == "offline");
    rig.run(1.0);
    rig.control("restore 1");
    rig.run(60.0);
    rig.set("d1/power", "OFF");
    rig.run(100.0);
    assert_eq!((before.len(), rig.problems("d1")), (2, before));
}

#[test]
fn no_signal_lasts_while_the_signal_cannot_be_read() {
    let mut rig = nex(1, "");
    rig.control("poke 001SGSW0020");
    rig.run_until(40.0, |rig| rig.kinds("d1") == ["no_signal"]);
    rig.display(1).character.lacks = vec![*b"SGS"];
    rig.run(120.0);
    assert_eq!(rig.get("d1/signal"), "None");
    assert_eq!(comings_and_goings(&rig), ["problem no_signal d1"]);
}

#[test]
fn no_display_is_found_offline_while_its_link_is_down() {
    let mut rig = nex(1, "");
    rig.control("cut 1");
    rig.run_until(10.0, |rig| rig.get("d1/availability") == "offline");
    rig.plug(0, false);
    rig.run(60.0);
    assert_eq!(comings_and_goings(&rig), ["problem link_down main"]);
}

#[test]
fn since_survives_a_restart_and_a_problem_that_ended_meanwhile_is_cleared() {
    let mut rig = nex(5, &group_of(4, "columns = 2"));
    rig.display(4).character.power = PowerWrite::Ignores;
    rig.set("d4/power", "OFF");
    for line in ["cut 1", "poke 002SGSW0020", "poke 003TPSW0900", "poke 003MINWDP10", "cut 5"] {
        rig.control(line);
    }
    rig.run(100.0);
    let names = ["d1", "d2", "d3", "d4", "g"];
    let before = names.map(|name| rig.problems(name));
    assert_eq!(before.iter().map(Vec::len).collect::<Vec<_>>(), [1, 1, 1, 1, 2]);
    rig.control("restore 5");
    rig.restart();
    rig.run(100.0);
    assert_eq!(names.map(|name| rig.problems(name)), before);
    assert_eq!(events(&rig), ["cleared offline d5"]);
}

#[test]
fn a_link_that_is_still_down_keeps_its_since_even_if_the_memory_comes_late() {
    let mut rig = nex(1, "");
    rig.plug(0, false);
    rig.run(60.0);
    let before = rig.problems("d1");
    rig.stop();
    rig.start_again(60.0);
    rig.plug(0, false);
    rig.run(10.0);
    rig.recover();
    rig.run(1.0);
    assert_eq!((before.len(), rig.problems("d1")), (1, before));
}

#[test]
fn another_source_gets_its_own_time_to_bring_a_signal_but_ends_no_problem() {
    let mut rig = nex(1, "");
    rig.control("poke 001SGSW0020");
    rig.run(25.0);
    rig.set("d1/source", "DP1");
    rig.run(25.0);
    assert_eq!(rig.kinds("d1"), NONE);
    rig.run_until(20.0, |rig| rig.kinds("d1") == ["no_signal"]);
    rig.set("d1/source", "DP2");
    rig.run(1.0);
    assert_eq!(rig.kinds("d1"), ["no_signal"]);
}

#[test]
fn displays_that_fall_silent_three_polls_apart_still_do_so_together() {
    let mut rig = nex(3, "");
    for id in [3, 2] {
        rig.control(&format!("cut {id}"));
        rig.run(15.0);
    }
    assert!(message(&rig, "d3").contains("from ID 2"), "{}", message(&rig, "d3"));
}

#[test]
fn ignore_silences_a_kind_for_a_display_or_for_a_groups_members() {
    let ignore = "ignore = ['no_signal']\n";
    for (rest, expected) in [(ignore.into(), [1, 0]), (group_of(1, ignore), [0, 1])] {
        let mut rig = nex(2, &rest);
        rig.control("poke 000SGSW0020");
        rig.run(60.0);
        assert_eq!(["d1", "d2"].map(|name| rig.problems(name).len()), expected);
    }
}

#[test]
fn changes_and_failed_commands_are_events_and_the_last_thousand_are_kept() {
    let mut rig = nex(1, "");
    rig.display(1).character.lacks.push(*b"DIM");
    rig.publish("d1/volume/set", "1");
    rig.publish("d1/set", r#"{"volume": 2, "dimming": 5, "source": "DP1", "power": "OFF"}"#);
    rig.run(5.0);
    let messages: Vec<_> = rig.events.iter().map(|event| &event.message).collect();
    let refused = "Setting dimming to 5 ended as refused: the display answered ERROR";
    assert_eq!(messages, ["Switched to DP1", refused, "Switched off"]);

    (0..1500).for_each(|n| rig.publish("d1/volume/set", (1000 + n).to_string()));
    let state = rig.state();
    let kept: Vec<_> = state.history().after(0).collect();
    assert!(kept.len() == 1000 && kept[0].message.contains("1500"), "{}", kept[0].message);
    assert_eq!(state.history().after(1501).count(), 2);
}

#[test]
fn a_wall_whose_power_is_mostly_unknown_is_not_off() {
    let mut rig = nex(9, &group_of(9, "columns = 3"));
    rig.set("d1/power", "OFF");
    rig.plug(0, false);
    rig.run(1.0);
    assert_eq!([rig.get("d1/power"), rig.get("g/power")], ["OFF", "None"]);
    rig.plug(0, true);
    rig.control("cut 9");
    rig.run(10.0);
    rig.set("g/power", "OFF");
    assert_eq!(rig.get("g/power"), "OFF");
}
