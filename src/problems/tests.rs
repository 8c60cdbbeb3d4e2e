//! The conditions by themselves, where they must tell "over" from "there is no telling".
//! Whole days are in `scenarios`.

use std::path::Path;
use std::sync::Arc;

use super::conditions::{self, Condition, DisplayFacts, GroupFacts};
use crate::bus::{Phase, Presence, Snapshot};
use crate::config::{Config, DeviceId, Environment, ProblemKind};
use crate::sicp::{Power, Property, Value};
use crate::site::{Problem, Site, SiteState};

const WALL_OF_TWO: &str = "
    bus = [{name = 'main', port = 'x'}]
    display = [{name = 'a', id = 1, series = 'nex'}, {name = 'b', id = 2, series = 'nex'}]
    group = [{name = 'wall', displays = ['a', 'b'], columns = 2}]";

fn state() -> SiteState {
    let config = Config::parse(WALL_OF_TWO, Path::new("test"), &Environment::default());
    SiteState::new(Arc::new(Site::new(config.unwrap())))
}

/// Of a display that tells nothing but its power, and so is not of its series.
fn answering(phase: Phase, power: Option<Power>) -> Snapshot {
    let values = power.map(|power| (Property::Power, power.into())).into_iter().collect();
    let (presence, knows_series) = (Presence::Answering, Some(false));
    Snapshot { presence, phase, values, knows_series, ..Snapshot::default() }
}

fn on() -> Snapshot {
    answering(Phase::On, Some(Power::On))
}

fn off() -> Snapshot {
    answering(Phase::Standby, Some(Power::Off))
}

fn absent() -> Snapshot {
    Snapshot { presence: Presence::Absent, ..answering(Phase::Absent, None) }
}

fn warming_up() -> Snapshot {
    Snapshot { warming_up: true, ..answering(Phase::Starting, Some(Power::On)) }
}

fn in_words(condition: Condition) -> String {
    match condition {
        Condition::Holds(finding) => finding.message,
        Condition::Over => "over".into(),
        Condition::Unsure => "unsure".into(),
    }
}

fn judge(
    condition: fn(&DisplayFacts) -> Condition,
    snapshot: &Snapshot,
    raised: &[Problem],
) -> String {
    let (state, display) = (&state(), DeviceId(0));
    in_words(condition(&DisplayFacts {
        state,
        display,
        snapshot,
        is_link_down: false,
        silence: None,
        is_expected_on: None,
        raised,
    }))
}

#[test]
fn a_signal_is_not_missed_in_standby_and_not_judged_while_warming_up() {
    let verdicts = [on(), off(), absent(), warming_up()].map(|mut snapshot| {
        snapshot.values.set(Property::Signal, Some(Value::choice("no_signal")));
        judge(conditions::no_signal, &snapshot, &[])
    });
    assert_eq!(verdicts, ["No signal", "over", "over", "unsure"]);
}

#[test]
fn without_a_temperature_only_a_display_that_may_be_on_may_still_be_hot() {
    let verdicts = [on(), off(), absent()].map(|snapshot| judge(conditions::hot, &snapshot, &[]));
    assert_eq!(verdicts, ["unsure", "over", "over"]);
}

#[test]
fn a_refused_power_read_bears_out_a_power_off_but_not_a_power_on() {
    let verdicts = [Power::Off, Power::On].map(|told| {
        let raised = Problem {
            kind: ProblemKind::NotObeying,
            since: jiff::Timestamp::UNIX_EPOCH,
            message: String::new(),
            displays: Vec::new(),
            told: Some(told),
        };
        judge(conditions::not_obeying, &answering(Phase::Standby, None), &[raised])
    });
    assert_eq!(verdicts, ["over", "unsure"]);
}

#[test]
fn the_series_is_judged_only_while_a_display_is_on_and_ready() {
    let [on, rest @ ..] = [on(), off(), absent(), warming_up()]
        .map(|snapshot| judge(conditions::wrong_series, &snapshot, &[]));
    assert!(on.contains("nex series"), "{on}");
    assert_eq!(rest, ["unsure"; 3]);
}

#[test]
fn a_wall_is_not_uneven_while_a_member_switches_or_is_about_to() {
    let verdict = |second: Snapshot, is_commanded: bool| {
        let mut state = state();
        state.update(DeviceId(0), off());
        state.update(DeviceId(1), second);
        let (state, config) = (&state, &state.site().config.groups[0]);
        let (group, troubled, is_changing) = (DeviceId(2), &[DeviceId(1)], &|_| is_commanded);
        let facts = GroupFacts { state, group, config, troubled, is_changing };
        assert_eq!(in_words(conditions::members(&facts)), "b has a problem");
        in_words(conditions::uneven(&facts))
    };
    assert_eq!(verdict(on(), false), "Its displays differ in power: b is ON");
    assert_eq!([verdict(on(), true), verdict(warming_up(), false)], ["unsure"; 2]);
}
