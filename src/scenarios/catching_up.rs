//! What `catch_up` puts back, and what it leaves alone.

use std::sync::Arc;

use jiff::tz::{TimeZone, offset};
use serde_json::json;

use super::rig::{Rig, chain, group_of, seconds};
use crate::host::Trust;
use crate::schedule::Memory;
use crate::simulator::Behaviour::{Answers, Refuses, SaysOff, Silent};
use crate::simulator::{Behaviour, Character, PowerWrite};
use crate::site::EventKind;

const NOTHING: [&str; 0] = [];
const HOUR: f64 = 3600.0;

/// It is 09:00 when a rig starts.
const HOURS: &str = "
[[preset]]
name = 'Opening'
set.g = { power = 'ON', source = 'HDMI2', volume = 20 }
[[preset]]
name = 'Lunch'
set.d1.volume = 10
[[preset]]
name = 'Closing'
set.g.power = 'OFF'
[[schedule]]
preset = 'Opening'
at = '08:00'
catch_up = true
[[schedule]]
preset = 'Lunch'
at = '13:00'
[[schedule]]
preset = 'Closing'
at = '20:00'
catch_up = true
";

const SLOW: &str = "poll = { status = '1m', sensors = '1h', settings = '1h' }";

const ON: &str = "001PWRW-ON0";
const OFF: &str = "001PWRWOFF0";
const SOURCE: &str = "001MINWHD20";
const VOLUME: &str = "001VOLW0200";

fn site(series: &[&str]) -> String {
    let config = chain("", "", series) + &group_of(series.len(), "") + HOURS;
    if series[0] == "sv" { config.replace("HDMI2", "DVI") } else { config }
}

/// With Opening behind it.
fn opened(config: &str, character: &Character) -> Rig {
    let mut rig = Rig::with(config, character);
    rig.recover();
    assert!(writes(&mut rig, 60.0).contains(&VOLUME.into()));
    rig
}

fn open() -> Rig {
    open_with(Answers)
}

fn open_with(standby: Behaviour) -> Rig {
    opened(&site(&["nex"]), &Character { standby, ..Character::default() })
}

/// What is written in so many seconds, and since the last call, by display.
fn writes(rig: &mut Rig, duration: f64) -> Vec<String> {
    rig.run(duration);
    let mut writes = rig.writes();
    writes.sort_by_key(|write| write[..3].to_owned());
    rig.forget();
    writes
}

/// Sets the clock to today's time.
fn skip_to(rig: &mut Rig, time: &str) {
    rig.utc = format!("{}T{time}Z", rig.utc.strftime("%F")).parse().unwrap();
}

/// Changes what a remote control, or a mains cut, may change.
fn poke(rig: &mut Rig, frames: &[&str]) {
    frames.iter().for_each(|frame| rig.control(&format!("poke {frame}")));
}

/// The display is gone for so many seconds, and comes back with these changes.
fn cut(rig: &mut Rig, duration: f64, changes: &[&str]) {
    rig.control("cut 1");
    poke(rig, changes);
    rig.run(duration);
    rig.control("restore 1");
}

/// What the display takes of the writes in the next two minutes, and since the last call.
fn taken(rig: &mut Rig) -> Vec<String> {
    rig.run(120.0);
    rig.wire.retain(|exchange| exchange.reply.is_some());
    writes(rig, 0.0)
}

#[test]
fn a_mains_cut_of_any_length_that_leaves_a_display_off_is_repaired_and_the_event_says_why() {
    for standby in [Answers, SaysOff, Refuses] {
        let mut rig = open_with(standby);
        cut(&mut rig, 7.0, &[OFF, "001VOLW0300"]);
        rig.run(60.0);
        let why = "because it came back off from a silence, as after a mains cut";
        let events = rig.messages(EventKind::Repair);
        assert!(events[0].starts_with("Setting power to ON"), "{events:?}");
        assert!(events.iter().all(|event| event.ends_with(why)), "{events:?}");
        assert_eq!(
            (rig.kinds("d1"), writes(&mut rig, 0.0)),
            (vec![], vec![ON.into(), VOLUME.into()])
        );
    }
}

#[test]
fn a_change_is_kept_after_a_short_silence_and_put_back_after_a_long_one() {
    let mut rig = open();
    // The next probe would come long after the warm-up has ended.
    for volume in 21..29 {
        cut(&mut rig, 29.0, &[&format!("001VOLW0{volume}0")]);
        assert_eq!(taken(&mut rig), NOTHING);
        rig.run(0.7);
    }
    cut(&mut rig, 37.0, &["001VOLW0500"]);
    assert_eq!(taken(&mut rig), ["001VOLW0280"]);
}

#[test]
fn a_display_that_shuts_itself_down_when_it_is_hot_is_left_off() {
    for (standby, problem) in
        [(Answers, "off_schedule"), (Refuses, "off_schedule"), (Silent, "offline")]
    {
        let mut rig = open_with(standby);
        rig.display(1).character.cooling = Silent;
        rig.display(1).character.cooldown = seconds(7.0);
        poke(&mut rig, &["001TPSW0860"]);
        rig.run_until(90.0, |rig| rig.kinds("d1") == ["hot"]);
        poke(&mut rig, &[OFF, "001TPSW0400"]);
        assert_eq!(writes(&mut rig, 700.0), NOTHING, "{standby:?}");
        assert_eq!(rig.kinds("d1"), [problem]);
        // A command ends that.
        rig.set("d1/power", "ON");
        writes(&mut rig, 60.0);
        cut(&mut rig, 60.0, &[OFF]);
        assert_eq!(taken(&mut rig), [ON], "{standby:?}");
    }
}

#[test]
fn a_display_that_is_woken_by_remote_after_closing_stays_on() {
    for standby in [Answers, SaysOff, Refuses, Silent] {
        let mut rig = open_with(standby);
        rig.display(1).character.warming = Silent;
        rig.display(1).character.warmup = seconds(25.0);
        skip_to(&mut rig, "19:59:50");
        assert_eq!(taken(&mut rig), [OFF]);
        poke(&mut rig, &[ON]);
        assert_eq!(taken(&mut rig), NOTHING, "{standby:?}");
        assert!(rig.display(1).is_on());
    }
}

#[test]
fn a_source_that_is_chosen_by_remote_stays_though_it_makes_the_display_deaf() {
    for deaf in [0.0, 7.0, 20.0] {
        let mut rig = open();
        cut(&mut rig, deaf, &["001MINWDP10"]);
        assert!(!taken(&mut rig).contains(&SOURCE.into()), "{deaf}");
        rig.utc += seconds(HOUR);
        cut(&mut rig, 60.0, &[SOURCE]);
        assert!(taken(&mut rig).contains(&"001MINWDP10".into()), "{deaf}");
    }
}

#[test]
fn a_display_that_is_switched_off_by_remote_stays_off_and_is_off_schedule() {
    for standby in [Answers, SaysOff, Refuses] {
        let mut rig = open_with(standby);
        poke(&mut rig, &[OFF]);
        assert_eq!(writes(&mut rig, 60.0), NOTHING);
        let since = rig.problems("d1")[0].since;
        rig.restart();
        rig.reload(&site(&["nex"]));
        assert_eq!(writes(&mut rig, 120.0), NOTHING);
        assert_eq!((rig.kinds("d1"), rig.problems("d1")[0].since), (vec!["off_schedule"], since));

        for (enabled, kinds) in [(false, &NOTHING[..]), (true, &["off_schedule"])] {
            rig.request("schedule", &json!({"enabled": enabled}).to_string());
            assert_eq!(writes(&mut rig, 60.0), NOTHING);
            assert_eq!(rig.kinds("d1"), kinds, "{standby:?}");
        }
        skip_to(&mut rig, "19:59:55");
        rig.run(20.0);
        assert_eq!(rig.kinds("d1"), NOTHING);
    }
}

#[test]
fn a_display_that_is_switched_off_through_the_bridge_is_no_problem_and_stays_off() {
    let mut rig = open();
    rig.set("d1/power", "OFF");
    rig.run(60.0);
    assert_eq!(rig.messages(EventKind::Problem), NOTHING);
    rig.restart();
    rig.run(90.0);
    cut(&mut rig, 60.0, &[ON]);
    assert_eq!((taken(&mut rig), rig.kinds("d1")), (vec![OFF.into()], vec![]));
}

#[test]
fn a_person_who_insists_wins_even_across_a_restart() {
    for (standby, cooling) in [(Silent, Silent), (Answers, Silent)] {
        let mut rig = open_with(standby);
        rig.display(1).character.cooling = cooling;
        rig.display(1).character.cooldown = seconds(7.0);
        poke(&mut rig, &[OFF]);
        assert_eq!(taken(&mut rig), [ON]);
        rig.restart();
        rig.run(60.0);
        poke(&mut rig, &[OFF]);
        assert_eq!(writes(&mut rig, 700.0), NOTHING);
        rig.restart();
        assert_eq!(writes(&mut rig, 120.0), NOTHING);
    }
}

#[test]
fn a_replugged_adapter_or_a_late_serial_server_writes_nothing_over_what_people_chose() {
    for series in ["nex", "sv", "oled"] {
        let mut rig = opened(&site(&[series]), &Character::default());
        for (outage, volume) in [(5.0, "001VOLW0050"), (120.0, "001VOLW0700")] {
            poke(&mut rig, &[volume]);
            rig.run(30.0);
            rig.plug(0, false);
            rig.run(outage);
            rig.plug(0, true);
            assert_eq!(writes(&mut rig, 120.0), NOTHING, "{series}");
        }
        rig.stop();
        poke(&mut rig, &["001VOLW0660", OFF]);
        rig.start_again(60.0);
        rig.plug(0, false);
        rig.recover();
        rig.run(1.0);
        rig.plug(0, true);
        assert_eq!(writes(&mut rig, 120.0), NOTHING, "{series}");
    }
}

#[test]
fn what_is_read_after_a_link_returns_is_judged_as_after_any_silence() {
    for (outage, change, expected) in
        [(5.0, OFF, &[ON][..]), (5.0, "001VOLW0500", &[]), (40.0, "001VOLW0500", &[VOLUME])]
    {
        let mut rig = open();
        rig.plug(0, false);
        poke(&mut rig, &[change]);
        rig.run(outage);
        rig.plug(0, true);
        assert_eq!(writes(&mut rig, 120.0), expected);
    }
}

#[test]
fn a_source_is_not_written_again_and_again_to_a_display_that_it_makes_deaf() {
    for (series, deaf, most) in [("nex", 8.0, 1), ("nex", 45.0, 1), ("sv", 8.0, 1), ("sv", 45.0, 2)]
    {
        let deaf = Character { settle: seconds(deaf), ..Character::default() };
        let mut rig = Rig::with(&site(&[series]), &deaf);
        rig.recover();
        rig.run(HOUR / 4.0);
        assert!((1..=most).contains(&rig.times("MINW").len()), "{}", rig.writes().join(" "));
    }
}

#[test]
fn opening_by_hand_counts_after_a_mains_cut() {
    let mut rig = open();
    skip_to(&mut rig, "19:59:50");
    assert_eq!(writes(&mut rig, 60.0), [OFF]);
    rig.request("preset", r#"{"name": "Opening"}"#);
    writes(&mut rig, 60.0);
    cut(&mut rig, 60.0, &[OFF]);
    assert_eq!(taken(&mut rig), [ON]);
}

#[test]
fn a_later_entry_replaces_only_what_it_names() {
    let mut rig = open();
    skip_to(&mut rig, "12:59:50");
    assert_eq!(writes(&mut rig, 60.0), ["001VOLW0100"]);
    cut(&mut rig, 60.0, &[OFF, "001VOLW0500"]);
    assert_eq!(taken(&mut rig), [ON, "001VOLW0100"]);
}

#[test]
fn a_display_that_is_silent_in_standby_is_woken_after_a_mains_cut() {
    for ignore in ["", "ignore = ['offline']"] {
        let config = chain("", "", &["nex"]) + &group_of(1, ignore) + HOURS;
        let mut rig = opened(&config, &Character { standby: Silent, ..Character::default() });
        cut(&mut rig, 600.0, &[OFF, "001VOLW0500"]);
        let mut tries = rig.times(ON);
        tries.dedup_by(|later, first| *later < *first + seconds(30.0));
        assert_eq!((tries.len(), rig.messages(EventKind::Repair).len()), (10, 1));
        assert_eq!(rig.messages(EventKind::Failed), NOTHING);
        assert_eq!(taken(&mut rig), [ON, VOLUME]);
    }
}

#[test]
fn a_display_that_is_silent_in_standby_is_woken_for_an_entry_that_it_missed() {
    let mut rig = open_with(Silent);
    skip_to(&mut rig, "19:59:50");
    rig.run(120.0);
    rig.utc += seconds(12.0 * HOUR - 200.0);
    cut(&mut rig, 600.0, &["001VOLW0500"]);
    rig.forget();
    assert_eq!(taken(&mut rig), [ON, VOLUME]);
}

#[test]
fn closing_gets_through_to_a_display_that_is_deaf_for_a_moment() {
    let mut rig = open();
    skip_to(&mut rig, "19:59:50");
    rig.run(9.9);
    rig.control("cut 1");
    rig.run_until(2.7, |rig| !rig.messages(EventKind::Failed).is_empty());
    rig.control("restore 1");
    assert!(rig.display(1).is_on());
    rig.run_until(20.0, |rig| rig.get("d1/power") == "OFF");
    let why = "Setting power to OFF, because it has missed an entry of the schedule";
    assert_eq!(rig.messages(EventKind::Repair), [why]);
}

#[test]
fn closing_gets_through_to_a_display_that_was_gone_when_it_was_broadcast() {
    let config = site(&["sv"]).replace("port = 'x'", "port = 'x'\nbroadcast = true");
    let mut rig = opened(&config, &Character::default());
    skip_to(&mut rig, "19:59:50");
    cut(&mut rig, 15.0, &[]);
    assert_eq!(writes(&mut rig, 0.0), ["000PWRWOFF0"]);
    assert_eq!(taken(&mut rig), [OFF]);
}

#[test]
fn an_entry_that_fails_is_tried_again_with_growing_pauses() {
    let mut rig = opened(&format!("{SLOW}{}", site(&["nex"])), &Character::default());
    rig.stride = seconds(5.0);
    rig.display(1).character.power = PowerWrite::Refuses;
    skip_to(&mut rig, "19:59:50");
    rig.run(4.0 * HOUR);
    let times = rig.times(OFF);
    let pauses: Vec<_> = times.windows(2).map(|two| (two[1] - two[0]).as_secs() / 60).collect();
    assert_eq!((pauses, rig.kinds("d1")), (vec![0, 5, 60, 120], vec!["not_obeying"]));
}

#[test]
fn no_property_is_put_back_more_than_three_times_an_hour_even_across_restarts() {
    let mut rig = open();
    rig.utc += seconds(HOUR);
    let config = site(&["nex"]).replace("power = 'ON', ", "").replace("power = 'OFF'", "mute = 1");
    rig.reload(&config);
    for round in 0..5 {
        cut(&mut rig, 60.0, &["001VOLW0500"]);
        assert_eq!(taken(&mut rig), &[VOLUME][..usize::from(round < 3)], "{round}");
        rig.restart();
        rig.run(10.0);
    }
    rig.utc += seconds(HOUR);
    assert_eq!(writes(&mut rig, 5.0), [VOLUME]);
}

#[test]
fn what_cannot_be_read_is_written_once_after_a_mains_cut() {
    let mut rig = opened(&site(&["sv"]), &Character::default());
    rig.set("d1/volume", "5");
    rig.restart();
    rig.run(60.0);
    cut(&mut rig, 60.0, &[OFF]);
    assert_eq!(taken(&mut rig), [ON, "001MINWDVI0", "001VOLW0050"]);
}

#[test]
fn a_command_that_fails_changes_nothing_that_is_wanted() {
    let mut rig = open();
    rig.control("cut 1");
    rig.set("d1/volume", "5");
    cut(&mut rig, 60.0, &["001VOLW0500"]);
    assert!(taken(&mut rig).contains(&VOLUME.into()));
}

#[test]
fn a_corrected_time_zone_loses_no_entry() {
    // In hours from UTC, where it is 09:00.
    for (wrong, right, at_once, next) in
        [(9, -2, OFF, ON), (-2, 0, ON, ""), (12, 9, ON, OFF), (9, 12, OFF, "")]
    {
        for restarts in [false, true] {
            let mut rig = Rig::new(&site(&["nex"]));
            rig.host().zone = TimeZone::fixed(offset(wrong));
            rig.recover();
            writes(&mut rig, 60.0);
            if restarts {
                rig.stop();
                rig.host().zone = TimeZone::fixed(offset(right));
                rig.restart();
            }
            rig.host().zone = TimeZone::fixed(offset(right));
            assert!(writes(&mut rig, 60.0).contains(&at_once.into()), "{wrong} to {right}");
            skip_to(&mut rig, if right == 9 { "10:59:50" } else { "09:59:50" });
            let later = writes(&mut rig, 20.0);
            assert_eq!(later.first().map_or("", |write| write), next);
        }
    }
}

#[test]
fn a_clock_that_had_been_a_day_ahead_loses_no_entry_and_the_event_says_so() {
    let mut rig = open();
    let today = rig.utc;
    rig.utc += seconds(35.0 * HOUR);
    assert_eq!(writes(&mut rig, 60.0), [OFF]);
    rig.utc = today;
    rig.run(60.0);
    assert!(rig.messages(EventKind::Schedule)[0].contains("has been corrected"));
    assert_eq!(writes(&mut rig, 0.0), [ON]);
    skip_to(&mut rig, "19:59:50");
    assert_eq!(writes(&mut rig, 60.0), [OFF]);
}

#[test]
fn a_host_that_lost_its_mains_puts_back_what_differs_and_one_that_was_rebooted_does_not() {
    for (stop, expected) in [(Rig::crash as fn(&mut Rig), &[ON, VOLUME][..]), (Rig::stop, &[])] {
        let mut rig = open();
        stop(&mut rig);
        poke(&mut rig, &[OFF, "001VOLW0500"]);
        rig.host().uptime = Some(seconds(20.0));
        rig.start_again(300.0);
        rig.recover();
        assert_eq!(writes(&mut rig, 60.0), expected);
    }
}

#[test]
fn a_crash_of_the_bridge_alone_changes_nothing_and_a_lost_memory_only_what_differs() {
    let mut rig = open();
    rig.host().uptime = Some(seconds(HOUR));
    rig.crash();
    poke(&mut rig, &["001VOLW0500"]);
    rig.restart();
    assert_eq!(writes(&mut rig, 120.0), NOTHING);
    rig.crash();
    rig.retained_schedule = (None, None);
    rig.restart();
    assert_eq!(writes(&mut rig, 60.0), [VOLUME]);
}

#[test]
fn a_display_that_returns_while_the_bridge_is_stopped_is_repaired_too() {
    let mut rig = open();
    cut(&mut rig, 60.0, &[OFF, "001VOLW0500"]);
    rig.restart();
    assert_eq!(writes(&mut rig, 60.0), [ON, VOLUME]);
}

#[test]
fn missed_entries_are_sent_in_the_order_that_a_display_needs() {
    let mut rig = opened(
        &site(&["nex"]).replace("g.power = 'OFF'", "g = { power = 'OFF', dimming = 1 }"),
        &Character::default(),
    );
    rig.set("d1/dimming", "50");
    rig.stop();
    skip_to(&mut rig, "21:00:00");
    rig.restart();
    assert_eq!(writes(&mut rig, 60.0), ["001DIMW0010", OFF]);
}

#[test]
fn a_wall_gets_its_layout_back_and_a_dn_stays_muted() {
    let hours = HOURS.replace("source = 'HDMI2'", "layout = 'tiled'");
    let config = chain("", "", &["unified"; 2]) + &group_of(2, "columns = 2") + &hours;
    let mut rig = opened(&config, &Character::default());
    rig.set("g/layout", "individual");
    writes(&mut rig, 60.0);
    cut(&mut rig, 60.0, &[OFF, "001VDWW-ON0"]);
    assert_eq!(taken(&mut rig), [ON, "001VDWWOFF0"]);

    let hours = HOURS.replace("source = 'HDMI2'", "mute = 'ON'");
    let mut rig = Rig::new(&(chain("", "", &["dn"]) + &group_of(1, "") + &hours));
    poke(&mut rig, &["001VOLW0000"]);
    rig.recover();
    assert_eq!(writes(&mut rig, 60.0), NOTHING);
}

#[test]
fn displays_that_return_one_by_one_still_take_turns() {
    let config = chain("", "", &["nex"; 2]) + &group_of(2, "stagger = '20s'") + HOURS;
    let mut rig = opened(&config, &Character::default());
    ["cut 1", "cut 2", "poke 000PWRWOFF0"].iter().for_each(|line| rig.control(line));
    rig.run(7.0);
    rig.control("restore 1");
    rig.run_until(10.0, |rig| !rig.writes().is_empty());
    rig.control("restore 2");
    rig.run(60.0);
    assert!(rig.times("002PWRW")[0] - rig.times("001PWRW")[0] > seconds(19.9));
}

#[test]
fn a_key_is_never_pressed_late() {
    let config = site(&["nex"]).replace("volume = 20", "volume = 20, remote = 'exit'");
    let mut rig = opened(&config, &Character::default());
    cut(&mut rig, 60.0, &[OFF]);
    assert_eq!((taken(&mut rig), rig.display(1).presses), (vec![ON.into()], 0));
}

#[test]
fn a_paused_schedule_puts_nothing_back_and_resuming_writes_nothing() {
    let mut rig = open();
    rig.request("schedule", r#"{"enabled": false}"#);
    cut(&mut rig, 60.0, &[OFF]);
    assert_eq!(writes(&mut rig, 60.0), NOTHING);
    rig.stop();
    rig.utc += seconds(24.0 * HOUR);
    rig.restart();
    rig.run(60.0);
    rig.request("schedule", r#"{"enabled": true}"#);
    assert_eq!((writes(&mut rig, 60.0), rig.kinds("d1")), (vec![], vec![]));

    poke(&mut rig, &[ON]);
    rig.request("schedule", r#"{"enabled": false}"#);
    rig.run(60.0);
    cut(&mut rig, 60.0, &[]);
    rig.control("cut 1");
    rig.request("schedule", r#"{"enabled": true}"#);
    assert_eq!(writes(&mut rig, 120.0), NOTHING);
    rig.control("restore 1");
    rig.run(60.0);
    cut(&mut rig, 60.0, &[OFF]);
    assert_eq!(taken(&mut rig), [ON]);
}

#[test]
fn a_reload_writes_nothing_and_what_the_displays_then_have_is_wanted() {
    let mut rig = Rig::new(&chain("", "", &["nex"]));
    rig.recover();
    rig.run(10.0);
    rig.reload(&site(&["nex"]));
    assert_eq!(writes(&mut rig, 60.0), NOTHING);
    rig.reload(&site(&["nex"]).replace("08:00", "09:00:30").replace("volume = 20", "volume = 9"));
    assert_eq!(writes(&mut rig, 60.0), NOTHING);
    rig.restart();
    cut(&mut rig, 60.0, &[OFF, "001VOLW0500"]);
    assert_eq!(taken(&mut rig), [ON, "001VOLW0300"]);
}

#[test]
fn catching_up_waits_a_minute_for_the_memory_and_keeps_what_is_commanded_meanwhile() {
    let mut rig = Rig::new(&site(&["nex"]));
    rig.run(5.0);
    rig.set("d1/volume", "5");
    assert_eq!(writes(&mut rig, 50.0), ["001VOLW0050"]);
    assert_eq!(writes(&mut rig, 10.0), [SOURCE]);
    rig.recover();
    assert_eq!(writes(&mut rig, 60.0), NOTHING);
}

#[test]
fn a_host_that_boots_with_yesterday_s_time_catches_up_once_it_has_today_s() {
    let mut rig = open();
    rig.set("d1/volume", "5");
    rig.stop();
    rig.trust = Trust::AwaitingSync;
    rig.restart();
    assert_eq!(writes(&mut rig, 100.0), NOTHING);
    (rig.utc, rig.trust) = (rig.utc + seconds(24.0 * HOUR), Trust::Good);
    assert_eq!(writes(&mut rig, 60.0), [VOLUME]);
    // The entry that was caught up does not run when the clock goes back over it.
    rig.utc -= seconds(3900.0);
    assert_eq!(writes(&mut rig, 600.0), NOTHING);
}

#[test]
fn polls_that_find_nothing_new_leave_the_memory_as_it_is() {
    let drifting = Character { drifts: true, ..Character::default() };
    let mut rig = opened(&site(&["nex", "oled"]), &drifting);
    let memory = rig.state().schedule_memory().cloned().unwrap();
    rig.control("fault lost=0.02");
    rig.run(HOUR / 4.0);
    assert!(Arc::ptr_eq(&memory, rig.state().schedule_memory().unwrap()));
}

#[test]
fn every_format_of_the_memory_still_opens() {
    let first = include_str!("../../tests/data/schedule-memory-1.json");
    let second = include_str!("../../tests/data/schedule-memory-2.json");
    for sample in [first, second] {
        // d1 has missed Opening, d2 has been offline since someone set its volume, d3 is in order.
        let mut rig = Rig::new(&site(&["nex"; 3]));
        rig.retained_schedule = (None, Memory::parse(sample.as_bytes()).map(Arc::new));
        rig.recover();
        assert_eq!(writes(&mut rig, 60.0), [SOURCE, VOLUME, "002MINWHD20"]);
        assert_eq!(
            rig.state().schedule_memory().map(|memory| json!(memory)["version"].clone()),
            Some(json!(2))
        );
    }
    for damaged in
        [first.replace(r#""version":1"#, r#""version":3"#), first.replace("\"2\"", "\"x\"")]
    {
        assert_eq!(Memory::parse(damaged.as_bytes()), None);
    }
}

#[test]
fn the_memory_of_a_thousand_displays_that_are_alike_fits_a_small_broker() {
    let mut config = String::new();
    for number in 0..1000 {
        let (bus, id) = (number / 100, number % 100 + 1);
        if id == 1 {
            config += &format!("[[bus]]\nname = 'building {bus}'\nport = 'x{bus}'\n");
        }
        config += &format!(
            "[[display]]\nname = 'd{}'\nbus = 'building {bus}'\nid = {id}\nseries = 'nex'\n",
            number + 1
        );
    }
    let hours = HOURS.replace("volume = 20", "volume = 2, mute = 0, dimming = 2");
    let mut rig = Rig::new(&(config + &group_of(1000, "") + &hours));
    rig.recover();
    let memory = json!(rig.state().schedule_memory());
    assert_eq!(memory["buses"]["building 9"][0][1]["wanted"].as_object().unwrap().len(), 5);
    assert!(memory.to_string().len() < 4000, "{}", memory.to_string().len());
}
