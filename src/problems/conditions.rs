//! Whether each kind of problem holds at this moment, and how to say so.

use std::time::Duration;

use crate::bus::{LinkState, Phase, Presence, Snapshot};
use crate::config::{Config, DeviceId, ProblemKind};
use crate::sicp::{Power, Property, SetId, Value};
use crate::site::{Role, SiteState};
use crate::text::some_of;

/// How near its own shutdown temperature a display counts as hot, in °C.
const SHUTDOWN_MARGIN: u16 = 5;
/// How much cooler it must get for that to end.
const COOLING: u16 = 3;

/// Outlasts a replugged adapter, and a display that its remote has made deaf for a moment.
const SHORT_OUTAGE: Duration = Duration::from_secs(3);

pub enum Condition {
    /// With its message.
    Holds(String),
    Over,
    /// There is no telling just now, so a problem neither begins nor ends.
    Unsure,
}

impl Condition {
    fn of(message: Option<String>) -> Self {
        message.map_or(Self::Over, Self::Holds)
    }
}

/// How long a condition must hold to be a problem, and then be over for the problem to end.
pub fn delays(kind: ProblemKind, config: &Config) -> (Duration, Duration) {
    let steady = Duration::from_secs(5);
    let round = config.poll.status.min(2 * steady);
    let next_poll = steady + config.poll.status.min(12 * steady);
    match kind {
        // After a round of polls, it is known which others fell silent with it.
        ProblemKind::Offline => (SHORT_OUTAGE + round, steady + 2 * round),
        ProblemKind::LinkDown => (SHORT_OUTAGE, 2 * steady),
        ProblemKind::NoSignal => (config.problems.no_signal_after, steady + round),
        // One that its remote has woken takes commands a poll before its reads are tried again.
        ProblemKind::WrongSeries => (next_poll, steady),
        // A change by remote control or by timer shows on one member a poll before the next.
        ProblemKind::Uneven => (next_poll, steady),
        ProblemKind::NotObeying => (Duration::ZERO, steady),
        ProblemKind::Hot | ProblemKind::Members => Default::default(),
    }
}

pub fn link_down(link: &LinkState) -> Condition {
    match link {
        LinkState::Opening => Condition::Unsure,
        LinkState::Up => Condition::Over,
        LinkState::Down(reason) => Condition::Holds(format!("The link is down: {reason}")),
    }
}

pub fn offline(
    snapshot: &Snapshot,
    link: Option<&LinkState>,
    together: Option<Silence>,
) -> Condition {
    match (snapshot.phase, together) {
        _ if matches!(link, Some(LinkState::Down(_))) => Condition::Unsure,
        (Phase::Absent, None) => Condition::Holds(
            "Not answering. Check its mains, its set ID, and the cable up to it".into(),
        ),
        (Phase::Absent, Some(Silence::WholeChain)) => Condition::Holds(
            "Not answering: its whole chain fell silent together. Check the cable at the adapter, \
             and the first display's mains"
                .into(),
        ),
        (Phase::Absent, Some(Silence::FromId(first))) => Condition::Holds(format!(
            "Not answering: the end of its chain fell silent together, from ID {first} on. Check \
             that display's mains, and the cable into it"
        )),
        _ if snapshot.presence.is_online() == Some(true) => Condition::Over,
        _ => Condition::Unsure,
    }
}

/// How much of a chain fell silent together.
#[derive(Clone, Copy, Debug)]
pub enum Silence {
    WholeChain,
    FromId(SetId),
}

pub fn no_signal(state: &SiteState, display: DeviceId) -> Condition {
    let snapshot = state.snapshot(display);
    let value = |property| snapshot.values.get(property);
    let offered = state.site().devices[display].capability(Property::Signal).is_some();
    let what = match (value(Property::Signal), value(Property::PowerState)) {
        // One that has acknowledged a power off may yet stay on.
        _ if matches!(snapshot.phase, Phase::Unknown | Phase::Stopping) => {
            return Condition::Unsure;
        }
        _ if snapshot.phase == Phase::Absent => None,
        _ if value(Property::Power) == Some(Value::OFF) => None,
        _ if snapshot.warming_up || value(Property::Power).is_none() => return Condition::Unsure,
        (Some(Value::Choice("abnormal")), _) => Some("Abnormal signal"),
        (Some(Value::Choice("no_signal" | "dpms")), _) | (_, Some(Value::Choice("dpms"))) => {
            Some("No signal")
        }
        (None, _) if offered => return Condition::Unsure,
        _ => None,
    };
    let source = || {
        let domain = &state.site().devices[display].capability(Property::Source)?.domain;
        Some(format!(" on {}", domain.text(value(Property::Source)?)))
    };
    let what = what.filter(|_| offered);
    Condition::of(what.map(|what| format!("{what}{}", source().unwrap_or_default())))
}

pub fn hot(snapshot: &Snapshot, hot_above: Option<u16>, is_raised: bool) -> Condition {
    let number = |property| snapshot.values.get(property).and_then(Value::number);
    let Some(temperature) = number(Property::Temperature) else {
        let unread = snapshot.phase == Phase::Unknown || snapshot.presence == Presence::Answering;
        let is_off = snapshot.values.get(Property::Power) == Some(Value::OFF);
        return if unread && !is_off { Condition::Unsure } else { Condition::Over };
    };
    // A raised problem ends once the display is 3 °C below the limit that it passed.
    let passes = |limit: u16, least: u16| {
        temperature >= least || (is_raised && temperature + COOLING > limit)
    };
    let near = |&shutdown: &u16| {
        let limit = shutdown.saturating_sub(SHUTDOWN_MARGIN);
        passes(limit, limit)
    };
    match (number(Property::ShutdownTemperature).filter(near), hot_above) {
        (Some(shutdown), _) => {
            Condition::Holds(format!("At {temperature} °C; it shuts down at {shutdown} °C"))
        }
        (None, Some(limit)) if passes(limit, limit + 1) => {
            Condition::Holds(format!("At {temperature} °C; the limit is {limit} °C"))
        }
        _ if !snapshot.values.is_checked(Property::ShutdownTemperature) => Condition::Unsure,
        _ => Condition::Over,
    }
}

/// `raised` is the message so far. A restart forgets the command, but not the problem.
pub fn not_obeying(snapshot: &Snapshot, raised: Option<&str>) -> Condition {
    let message = |told| match told {
        Power::On => "It was told to switch on, and is still off",
        Power::Off => "It was told to switch off, and is still on",
    };
    let power = snapshot.values.get(Property::Power).and_then(Power::of);
    let still_asked = |told: &Power| snapshot.last_told.is_none_or(|last| last == *told);
    let unmet = [Power::On, Power::Off].into_iter().find(|&told| raised == Some(message(told)));
    let has_obeyed = |told| match power {
        Some(power) => power == told && !snapshot.power_unproven,
        // Some refuse their power read in standby.
        None => told == Power::Off && snapshot.presence == Presence::Answering,
    };
    match (snapshot.disobeys, unmet.filter(still_asked)) {
        (Some(told), _) => Condition::Holds(message(told).into()),
        (None, Some(told)) if snapshot.phase != Phase::Absent && !has_obeyed(told) => {
            Condition::Unsure
        }
        _ => Condition::Over,
    }
}

pub fn wrong_series(state: &SiteState, display: DeviceId) -> Condition {
    let (snapshot, series) =
        (state.snapshot(display), state.site().config.displays[display].series);
    let is_dark = snapshot.values.get(Property::Power) == Some(Value::OFF);
    match snapshot.knows_series {
        _ if snapshot.presence != Presence::Answering || is_dark || snapshot.warming_up => {
            Condition::Unsure
        }
        None => Condition::Unsure,
        Some(true) => Condition::Over,
        Some(false) => Condition::Holds(format!(
            "It answers, but not to most reads of the {series} series. Check its series in the config"
        )),
    }
}

/// `is_changing` tells the members that have a power or source command on its way.
pub fn uneven(
    state: &SiteState,
    wall: DeviceId,
    is_changing: impl Fn(DeviceId) -> bool,
) -> Condition {
    let (ids, device) = (state.site().members(wall), &state.site().devices[wall]);
    let members = || ids.iter().map(|&member| (member, state.snapshot(member)));
    let in_transition = |(member, snapshot): (DeviceId, &Snapshot)| {
        let is_switching = matches!(snapshot.phase, Phase::Stopping | Phase::Starting);
        snapshot.phase == Phase::Unknown || is_switching || is_changing(member)
    };
    let present = || members().filter(|(_, snapshot)| snapshot.phase != Phase::Absent);
    let lit = || present().filter(|(_, r)| r.values.get(Property::Power) != Some(Value::OFF));
    // Series that have no source in common can never agree on one.
    let difference = odd_ones_out(state, Property::Power, present()).or_else(|| {
        device.capability(Property::Source).and(odd_ones_out(state, Property::Source, lit()))
    });
    match difference {
        Some(_) if members().any(in_transition) => Condition::Unsure,
        None if members().any(|(_, snapshot)| snapshot.phase == Phase::Unknown) => {
            Condition::Unsure
        }
        difference => Condition::of(difference),
    }
}

/// Names the members whose value differs from the commonest. Unknown ones are left out.
fn odd_ones_out<'a>(
    state: &SiteState,
    property: Property,
    members: impl Iterator<Item = (DeviceId, &'a Snapshot)>,
) -> Option<String> {
    let known: Vec<_> = members
        .filter_map(|(member, snapshot)| Some((member, snapshot.values.get(property)?)))
        .collect();
    let (_, first) = *known.first()?;
    if known.iter().all(|&(_, value)| value == first) {
        return None;
    }
    let count = |value| known.iter().filter(|&&(_, other)| other == value).count();
    let &(_, usual) = known.iter().rev().max_by_key(|&&(_, value)| count(value))?;
    let describe = |&(member, value): &(DeviceId, Value)| {
        let device = &state.site().devices[member];
        let text = device
            .capability(property)
            .map_or(value.to_string(), |capability| capability.domain.text(value));
        format!(
            "{} is {}{text}",
            device.name,
            if property == Property::Source { "on " } else { "" }
        )
    };
    let odd = known.iter().filter(|&&(_, value)| value != usual).map(describe);
    Some(format!("Its displays differ in {property}: {}", some_of(odd.collect())))
}

/// `troubled` are the group's members that have a problem.
pub fn members(state: &SiteState, troubled: &[DeviceId]) -> Condition {
    let names = troubled.iter().map(|&member| state.site().devices[member].name.clone());
    let verb = if troubled.len() == 1 { "has a problem" } else { "have problems" };
    Condition::of((!troubled.is_empty()).then(|| format!("{} {verb}", some_of(names.collect()))))
}

/// Whether the device, or a group that it is in, has this kind under `ignore`.
pub fn is_ignored(state: &SiteState, device: DeviceId, kind: ProblemKind) -> bool {
    let site = state.site();
    let ignores = |device| match site.role(device) {
        Role::Display(display) => display.ignore.contains(&kind),
        Role::Group(group) => group.ignore.contains(&kind),
    };
    ignores(device) || site.devices[device].groups.iter().copied().any(ignores)
}
