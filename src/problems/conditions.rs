//! Whether each kind of problem holds at this moment, and how to say so.

use crate::bus::{LinkState, Phase, Presence, Snapshot};
use crate::config::{DeviceId, GroupConfig, ProblemKind};
use crate::sicp::{Power, Property, SetId, Value};
use crate::site::{Problem, Role, SiteState};
use crate::text::some_of;

/// How near its own shutdown temperature a display counts as hot, in °C.
const SHUTDOWN_MARGIN: u16 = 5;
/// How much cooler it must get for that to end.
const COOLING: u16 = 3;

pub enum Condition {
    Holds(Finding),
    Over,
    /// There is no telling just now, so a problem neither begins nor ends.
    Unsure,
}

/// The parts of a [`Problem`] that its condition gives.
#[derive(Default)]
pub struct Finding {
    pub message: String,
    pub displays: Vec<String>,
    pub told: Option<Power>,
}

/// What a display's conditions go by.
pub struct DisplayFacts<'a> {
    pub state: &'a SiteState,
    pub display: DeviceId,
    pub snapshot: &'a Snapshot,
    pub is_link_down: bool,
    /// If it fell silent together with others.
    pub silence: Option<Silence>,
    /// Whether the schedule has it on. None while there is no telling.
    pub is_expected_on: Option<bool>,
    /// Its problems so far.
    pub raised: &'a [Problem],
}

/// What a group's conditions go by.
pub struct GroupFacts<'a> {
    pub state: &'a SiteState,
    pub group: DeviceId,
    pub config: &'a GroupConfig,
    /// The members that have a problem.
    pub troubled: &'a [DeviceId],
    /// Whether a display has a power or source command on its way.
    pub is_changing: &'a dyn Fn(DeviceId) -> bool,
}

impl Condition {
    fn holds(message: impl Into<String>) -> Self {
        Self::Holds(Finding { message: message.into(), ..Finding::default() })
    }
}

impl DisplayFacts<'_> {
    pub fn raised(&self, kind: ProblemKind) -> Option<&Problem> {
        self.raised.iter().find(|problem| problem.kind == kind)
    }
}

pub fn link_down(link: &LinkState) -> Condition {
    match link {
        LinkState::Opening => Condition::Unsure,
        LinkState::Up => Condition::Over,
        LinkState::Down(reason) => Condition::holds(format!("The link is down: {reason}")),
    }
}

pub fn offline(facts: &DisplayFacts) -> Condition {
    if facts.is_link_down {
        return Condition::Unsure;
    }
    if facts.snapshot.phase != Phase::Absent {
        let is_online = facts.snapshot.presence.is_online() == Some(true);
        return if is_online { Condition::Over } else { Condition::Unsure };
    }
    match facts.silence {
        None => {
            Condition::holds("Not answering. Check its mains, its set ID, and the cable up to it")
        }
        Some(Silence::WholeChain) => Condition::holds(
            "Not answering: its whole chain fell silent together. Check the cable at the adapter, \
             and the first display's mains",
        ),
        Some(Silence::FromId(first)) => Condition::holds(format!(
            "Not answering: the end of its chain fell silent together, from ID {first} on. Check \
             that display's mains, and the cable into it"
        )),
    }
}

/// How much of a chain fell silent together.
#[derive(Clone, Copy, Debug)]
pub enum Silence {
    WholeChain,
    FromId(SetId),
}

pub fn no_signal(&DisplayFacts { state, display, snapshot, .. }: &DisplayFacts) -> Condition {
    let device = &state.site().devices[display];
    let value = |property| snapshot.values.get(property);
    // One that has acknowledged a power off may yet stay on.
    if matches!(snapshot.phase, Phase::Unknown | Phase::Stopping) {
        return Condition::Unsure;
    }
    if snapshot.phase == Phase::Absent || value(Property::Power) == Some(Value::OFF) {
        return Condition::Over;
    }
    if snapshot.warming_up || value(Property::Power).is_none() {
        return Condition::Unsure;
    }
    let option = |property| snapshot.values.option(property);
    let what = match (option(Property::Signal), option(Property::PowerState)) {
        (Some("abnormal"), _) => "Abnormal signal",
        (Some("no_signal" | "dpms"), _) | (_, Some("dpms")) => "No signal",
        (None, _) => return Condition::Unsure,
        (Some(_), _) => return Condition::Over,
    };
    match device.capability(Property::Source).zip(value(Property::Source)) {
        Some((source, value)) => {
            Condition::holds(format!("{what} on {}", source.domain.text(value)))
        }
        None => Condition::holds(what),
    }
}

pub fn hot(facts: &DisplayFacts) -> Condition {
    let snapshot = facts.snapshot;
    let number = |property| snapshot.values.get(property).and_then(Value::number);
    let Some(temperature) = number(Property::Temperature) else {
        let unread = snapshot.phase == Phase::Unknown || snapshot.presence == Presence::Answering;
        let is_off =
            snapshot.values.get(Property::Power) == Some(Value::OFF) || snapshot.behaves_as_off();
        return if unread && !is_off { Condition::Unsure } else { Condition::Over };
    };
    let is_raised = facts.raised(ProblemKind::Hot).is_some();
    let has_yet_to_cool_from = |limit: u16| is_raised && temperature + COOLING > limit;
    if let Some(shutdown) = number(Property::ShutdownTemperature) {
        let limit = shutdown.saturating_sub(SHUTDOWN_MARGIN);
        if temperature >= limit || has_yet_to_cool_from(limit) {
            return Condition::holds(format!(
                "At {temperature} °C; it shuts down at {shutdown} °C"
            ));
        }
    }
    if let Some(limit) = facts.state.site().config.problems.hot_above
        && (temperature > limit || has_yet_to_cool_from(limit))
    {
        return Condition::holds(format!("At {temperature} °C; the limit is {limit} °C"));
    }
    let knows_shutdown = snapshot.values.is_checked(Property::ShutdownTemperature);
    if knows_shutdown { Condition::Over } else { Condition::Unsure }
}

pub fn not_obeying(facts: &DisplayFacts) -> Condition {
    let snapshot = facts.snapshot;
    if let Some(told) = snapshot.disobeys {
        let message = match told {
            Power::On => "It was told to switch on, and is still off",
            Power::Off => "It was told to switch off, and is still on",
        };
        let finding = Finding { message: message.into(), told: Some(told), ..Finding::default() };
        return Condition::Holds(finding);
    }
    // A restart makes the bus forget the command. The problem stands until it is seen to be over.
    let Some(told) = facts.raised(ProblemKind::NotObeying).and_then(|problem| problem.told) else {
        return Condition::Over;
    };
    let has_obeyed = match snapshot.values.get(Property::Power).and_then(Power::of) {
        Some(power) => power == told && !snapshot.power_unproven,
        // Some refuse their power read in standby.
        None => told == Power::Off && snapshot.presence == Presence::Answering,
    };
    let is_told_otherwise = snapshot.last_told == Some(!told);
    if has_obeyed || is_told_otherwise || snapshot.phase == Phase::Absent {
        Condition::Over
    } else {
        Condition::Unsure
    }
}

pub fn off_schedule(&DisplayFacts { snapshot, is_expected_on, .. }: &DisplayFacts) -> Condition {
    let is_off = snapshot.values.get(Property::Power) == Some(Value::OFF);
    match (is_expected_on, snapshot.phase) {
        (Some(false), _) | (_, Phase::Absent) => Condition::Over,
        (None, _) | (_, Phase::Unknown) => Condition::Unsure,
        (_, Phase::Starting) if snapshot.power_unproven || is_off => Condition::Unsure,
        _ if is_off || snapshot.behaves_as_off() => {
            Condition::holds("It is off, although the schedule switched it on")
        }
        _ if snapshot.values.get(Property::Power).is_none() => Condition::Unsure,
        _ => Condition::Over,
    }
}

pub fn wrong_series(&DisplayFacts { state, display, snapshot, .. }: &DisplayFacts) -> Condition {
    let is_dark = snapshot.values.get(Property::Power) == Some(Value::OFF);
    if snapshot.presence != Presence::Answering || is_dark || snapshot.warming_up {
        return Condition::Unsure;
    }
    let series = &state.site().config.displays[display].series;
    match snapshot.knows_series {
        None => Condition::Unsure,
        Some(true) => Condition::Over,
        Some(false) => Condition::holds(format!(
            "It answers, but not to most reads of the {series} series. Check its series in the config"
        )),
    }
}

pub fn uneven(&GroupFacts { state, group, config, is_changing, .. }: &GroupFacts) -> Condition {
    if config.grid.is_none() {
        return Condition::Over;
    }
    let members = || config.members.iter().map(|&member| (member, state.snapshot(member)));
    if members().any(|(_, snapshot)| snapshot.phase == Phase::Unknown) {
        return Condition::Unsure;
    }
    let present = || members().filter(|(_, snapshot)| snapshot.phase != Phase::Absent);
    let mut difference = odd_ones_out(state, Property::Power, present());
    // Series that have no source in common can never agree on one.
    if difference.is_none() && state.site().devices[group].capability(Property::Source).is_some() {
        let is_lit = |snapshot: &Snapshot| snapshot.values.get(Property::Power) != Some(Value::OFF);
        let lit = present().filter(|(_, snapshot)| is_lit(snapshot));
        difference = odd_ones_out(state, Property::Source, lit);
    }
    let is_switching = |(member, snapshot): (DeviceId, &Snapshot)| {
        matches!(snapshot.phase, Phase::Stopping | Phase::Starting) || is_changing(member)
    };
    match difference {
        None => Condition::Over,
        Some(_) if members().any(is_switching) => Condition::Unsure,
        Some(message) => Condition::holds(message),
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
    // Reversed, so that in a tie the first member's value counts as the usual one.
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

pub fn members(&GroupFacts { state, troubled, .. }: &GroupFacts) -> Condition {
    let verb = match troubled.len() {
        0 => return Condition::Over,
        1 => "has a problem",
        _ => "have problems",
    };
    let devices = || troubled.iter().map(|&member| &state.site().devices[member]);
    Condition::Holds(Finding {
        message: format!("{} {verb}", some_of(devices().map(|one| one.name.clone()).collect())),
        displays: devices().map(|one| one.topic.clone()).collect(),
        told: None,
    })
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
