//! A dead display's settings outlast the arrival of its replacement.

use super::rig::{Rig, chain};
use crate::sicp::{Property, Value};
use crate::simulator::{Behaviour, Character};

const SERIES: [&str; 8] = ["nex", "dn", "oled", "sv", "dv", "en", "ed", "unified"];

/// A display with a setting at 61. Every series has a volume or a dimming.
fn in_use(series: &str, standby: Behaviour) -> (Rig, Property) {
    let character = Character { standby, ..Character::default() };
    let mut rig = Rig::with(&chain("", "", &[series]), &character).after_first_reads();
    let has_volume = rig.site.devices[rig.site.find("d1").unwrap()].capability(Property::Volume);
    let property = if has_volume.is_some() { Property::Volume } else { Property::Dimming };
    assert_eq!(rig.set(&format!("d1/{property}"), "61").status, "ok");
    (rig, property)
}

/// What `bridge/last_known/d1` would be brought to.
fn kept(rig: &Rig, property: Property) -> Option<u16> {
    let saved = rig.state().saved_for_replacement(rig.site.find("d1").unwrap())?;
    saved.known().find(|&(known, _)| known == property).and_then(|(_, value)| value.number())
}

/// Gives the simulated display another value behind the bridge's back.
fn swap_panel(rig: &mut Rig, property: Property) {
    let (now, display) = (rig.now, rig.display(1));
    let feature = display.model.series().feature(property).unwrap();
    display.store((feature.write.unwrap(), b'0'), *b"0050", now);
    assert_eq!(rig.truth(1, property), Some(Value::Number(5)));
}

fn silence(rig: &mut Rig) {
    rig.control("cut 1");
    rig.run_until(60.0, |rig| rig.get("d1/availability") == "offline");
}

fn comeback(rig: &mut Rig) {
    rig.control("restore 1");
    rig.run(60.0);
    assert_eq!(rig.get("d1/availability"), "online");
}

#[test]
fn in_every_series_they_outlast_the_replacement_s_changes_silences_and_a_restart() {
    for series in SERIES {
        let (mut rig, property) = in_use(series, Behaviour::Answers);
        assert_eq!(kept(&rig, property), None, "{series}");
        silence(&mut rig);
        assert_eq!(kept(&rig, property), Some(61), "{series}");

        swap_panel(&mut rig, property);
        comeback(&mut rig);
        rig.set(&format!("d1/{property}"), "7");
        silence(&mut rig);
        assert_eq!(kept(&rig, property), Some(61), "{series}");
        comeback(&mut rig);
        rig.restart();
        rig.run(30.0);
        assert_eq!(kept(&rig, property), Some(61), "{series}");

        // Once it has them, its own count again.
        rig.set(&format!("d1/{property}"), "61");
        rig.set(&format!("d1/{property}"), "8");
        silence(&mut rig);
        assert_eq!(kept(&rig, property), Some(8), "{series}");
    }
}

#[test]
fn one_that_is_silent_in_standby_may_be_replaced_overnight() {
    let (mut rig, property) = in_use("nex", Behaviour::Silent);
    let night = |rig: &mut Rig| {
        rig.set("d1/power", "OFF");
        rig.run(120.0);
        assert_eq!((rig.get("d1/availability"), kept(rig, property)), ("online".into(), Some(61)));
    };
    night(&mut rig);
    swap_panel(&mut rig, property);
    rig.set("d1/power", "ON");
    rig.run_until(120.0, |rig| rig.get("d1/volume") == "5");
    night(&mut rig);
}

#[test]
fn one_that_is_replaced_while_the_bridge_is_down_is_noticed_too() {
    let (mut rig, property) = in_use("nex", Behaviour::Answers);
    swap_panel(&mut rig, property);
    rig.restart();
    rig.run(30.0);
    assert_eq!((rig.get("d1/volume"), kept(&rig, property)), ("5".into(), Some(61)));
}

#[test]
fn a_command_in_the_morning_and_a_remote_by_day_are_no_replacement() {
    let (mut rig, property) = in_use("nex", Behaviour::Silent);
    rig.set("d1/power", "OFF");
    rig.run(120.0);
    rig.publish("d1/set", r#"{"power": "ON", "volume": 20}"#);
    rig.run(120.0);
    rig.control("poke 001VOLW0330");
    rig.run(30.0);
    silence(&mut rig);
    assert_eq!(kept(&rig, property), Some(33));
}

#[test]
fn after_two_weeks_the_replacement_s_own_settings_count() {
    let (mut rig, property) = in_use("nex", Behaviour::Answers);
    silence(&mut rig);
    swap_panel(&mut rig, property);
    for (days, expected) in [(13, 61), (2, 5)] {
        comeback(&mut rig);
        rig.utc += jiff::SignedDuration::from_hours(24 * days);
        silence(&mut rig);
        assert_eq!(kept(&rig, property), Some(expected));
    }
}
