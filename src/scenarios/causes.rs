//! Holds the soak's problems against what is really the matter with its simulated displays.
//!
//! No problem begins without a cause, none outlasts its cause for long, and no cause lasts without
//! a problem. The last two hold only while the bridge can see the cause.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use super::rig::Rig;
use super::tally::{Tally, excuse};
use super::testimony::Testimony;
use crate::config::{DeviceId, ProblemKind};
use crate::sicp::{Address, Kind, Property, Value};
use crate::simulator::{Behaviour, Display, Exchange, PowerWrite};
use crate::site::{EventKind, Role, Subject};

/// How long the bridge may lag behind the truth: a poll, a transition and a problem's own delay.
const LAG: Duration = Duration::from_secs(120);
/// With more than this share of replies lost, a healthy display may miss many in a row.
const BEARABLE_LOSS: f64 = 0.1;
const BUS: &str = "main";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    Absent,
    /// The wire looks the same with and without it, so a problem is allowed but not owed.
    Possible,
    Certain,
}

impl Cause {
    fn of(certain: bool, possible: bool) -> Self {
        match (certain, possible) {
            (true, _) => Self::Certain,
            (_, true) => Self::Possible,
            _ => Self::Absent,
        }
    }
}

/// The truth about one kind of problem of one display, wall or bus.
#[derive(Debug)]
struct Record {
    cause: Cause,
    /// Since when the cause has been as it is, and in the bridge's sight.
    in_sight_since: Option<Instant>,
    last_possible: Option<Instant>,
}

/// The last power write that was sent to a display.
#[derive(Clone, Copy, Debug)]
struct Told {
    on: bool,
    /// It acknowledged the write, and has been in the other state ever since.
    never_obeyed: bool,
}

#[derive(Default)]
pub struct Causes {
    records: BTreeMap<(String, ProblemKind), Record>,
    told: BTreeMap<DeviceId, Told>,
    /// The kinds that have had to be there, or had to be absent.
    tested: BTreeSet<(ProblemKind, Cause)>,
    /// What the bridge has got wrong, and when it first did.
    mistakes: BTreeMap<String, Duration>,
}

impl Causes {
    /// `loss` is the share of replies that do not arrive whole and in time.
    pub fn observe(&mut self, rig: &mut Rig, testimonies: &[Testimony], loss: f64) {
        let (site, now, plugged) = (rig.site.clone(), rig.now, rig.buses[0].plugged);
        let is_clear = plugged && loss <= BEARABLE_LOSS;
        let mut truths = vec![(BUS, ProblemKind::LinkDown, Cause::of(!plugged, false), true)];
        for id in site.device_ids() {
            let name = &*site.devices[id].topic;
            match site.role(id) {
                Role::Display(_) => {
                    let testimony = &testimonies[id.0];
                    self.follow_power_writes(rig, id, is_clear && !testimony.fell_silent());
                    let of_display = self.of_display(rig, id, testimony, loss);
                    truths.extend(
                        of_display
                            .map(|(kind, cause, shows)| (name, kind, cause, shows && is_clear)),
                    );
                }
                Role::Group(group) if group.grid.is_some() => {
                    let (cause, shows) = uneven(rig, id, testimonies);
                    truths.push((name, ProblemKind::Uneven, cause, shows && is_clear));
                }
                Role::Group(_) => {}
            }
        }
        for (name, kind, cause, in_sight) in truths {
            let new = Record { cause, in_sight_since: None, last_possible: None };
            let record = self.records.entry((name.into(), kind)).or_insert(new);
            let since = record.in_sight_since.filter(|_| record.cause == cause).unwrap_or(now);
            (record.cause, record.in_sight_since) = (cause, in_sight.then_some(since));
            if cause != Cause::Absent {
                record.last_possible = Some(now);
            }
        }
    }

    fn follow_power_writes(&mut self, rig: &Rig, id: DeviceId, is_clear: bool) {
        let display = simulated(rig, id);
        let last = rig.wire.iter().rfind(|exchange| {
            exchange.request.address == Address::Display(display.id)
                && (exchange.request.kind, &exchange.request.command) == (Kind::Write, b"PWR")
        });
        if let Some(exchange) = last {
            let is_acknowledged = exchange.reply.is_some_and(|reply| reply.kind == Kind::Reply);
            let never_obeyed = is_acknowledged && display.character.power == PowerWrite::Ignores;
            self.told.insert(id, Told { on: &exchange.request.body == b"-ON0", never_obeyed });
        }
        if let Some(told) = self.told.get_mut(&id) {
            // Any silence meanwhile looks as if it had switched off, and been woken again.
            told.never_obeyed &= told.on != display.is_on() && display.has_mains && is_clear;
        }
    }

    /// Each kind with its cause, and whether the display shows that on a clear wire.
    fn of_display(
        &self,
        rig: &Rig,
        id: DeviceId,
        testimony: &Testimony,
        loss: f64,
    ) -> [(ProblemKind, Cause, bool); 5] {
        let (display, now) = (simulated(rig, id), rig.now);
        let (is_on, is_steady) = (display.is_on(), !display.is_in_transition(now));
        let is_lit = display.has_mains && is_on && is_steady;
        let reads =
            |property| display.model.series().feature(property).is_some_and(|f| f.read.is_some());
        let number = |command: &[u8; 3]| {
            let body = display.recall((*command, b'0'), now);
            str::from_utf8(&body[..3]).unwrap().parse::<u16>().unwrap()
        };
        let told = self.told.get(&id);

        // Silence passes for standby in a display that is, or may be, off.
        let seems_on = is_on && testimony.is_sure_of(Property::Power, Some(Value::ON));
        let is_silent = display.character.standby == Behaviour::Silent && !is_on
            || display.character.warming == Behaviour::Silent && !is_steady;
        let offline = Cause::of(
            !display.has_mains && seems_on,
            !display.has_mains || is_silent || loss > BEARABLE_LOSS,
        );
        let is_dark = reads(Property::Signal) && is_on && number(b"SGS") == 2;
        let margin = match reads(Property::Temperature) {
            true => number(b"TSD").saturating_sub(number(b"TPS")),
            false => u16::MAX,
        };
        // A new limit is held against the last reading.
        let has_new_limit = is_sent(rig, id, &[b"TSD"]);
        let shows_heat = is_lit && seems_on && !has_new_limit && !testimony.fell_silent();
        let not_obeying = Cause::of(
            told.is_some_and(|told| {
                let refuses_while_off = reads(Property::Power)
                    && (display.character.standby, told.on) == (Behaviour::Refuses, true);
                told.never_obeyed && (tells_power(display) || refuses_while_off)
            }),
            told.is_some_and(|told| told.on != is_on || !is_steady),
        );
        [
            (ProblemKind::Offline, offline, true),
            (ProblemKind::NoSignal, Cause::of(is_dark && is_lit, is_dark), is_at_rest(rig, id)),
            (ProblemKind::Hot, Cause::of(margin <= 5, margin < 8 || has_new_limit), shows_heat),
            (ProblemKind::NotObeying, not_obeying, display.has_mains && is_steady),
            (ProblemKind::WrongSeries, Cause::of(false, loss > BEARABLE_LOSS), true),
        ]
    }

    /// Checks the events since the rig last forgot, and the problems as they stand.
    pub fn audit(&mut self, rig: &Rig, tally: &mut Tally) {
        let (now, time) = (rig.now, rig.now - rig.began);
        for event in rig.events.iter().filter(|event| event.event == EventKind::Problem) {
            let (Subject::Device { topic: name, .. } | Subject::Bus { bus: name }) = &event.subject
            else {
                panic!("a problem of nobody: {event}");
            };
            let record = &self.records[&(name.clone(), event.kind.unwrap())];
            if record.last_possible.is_none_or(|at| now - at > LAG) {
                self.mistakes.entry(format!("no cause for {event}")).or_insert(time);
            }
        }
        for ((name, kind), &Record { cause, in_sight_since, .. }) in &self.records {
            // A series without the reading is held to no more than raising nothing.
            let reading = match kind {
                ProblemKind::NoSignal => Some(Property::Signal),
                ProblemKind::Hot => Some(Property::Temperature),
                _ => None,
            };
            let lacks = |property| {
                !simulated(rig, rig.site.find(name).unwrap()).model.series().reads(property)
            };
            if reading.is_some_and(lacks) {
                continue;
            }
            let excuse = excuse([
                (cause == Cause::Possible, "the wire cannot tell"),
                (in_sight_since.is_none(), "out of sight"),
                (in_sight_since.is_some_and(|since| now - since <= LAG), "too new"),
            ]);
            if !tally.judges(kind.name(), excuse) {
                continue;
            }
            let is_raised = match &**name {
                BUS => rig.state().all_problems().iter().any(|all| all.problem.kind == *kind),
                _ => rig.kinds(name).contains(&kind.name()),
            };
            if is_raised != (cause == Cause::Certain) {
                let what = if is_raised { "outlasts its cause" } else { "goes unnoticed" };
                self.mistakes.entry(format!("{} of {name} {what}", kind.name())).or_insert(time);
            }
            self.tested.insert((*kind, cause));
        }
        let state = rig.state();
        for group in rig.site.device_ids().skip(rig.site.config.displays.len()) {
            let is_troubled =
                rig.site.members(group).iter().any(|&m| !state.problems(m).is_empty());
            let says_so = state.problems(group).iter().any(|p| p.kind == ProblemKind::Members);
            assert_eq!(says_so, is_troubled, "{time:?}: members of {group:?}");
        }
    }

    pub fn assert_problems_were_true(&self) {
        use ProblemKind::*;
        assert!(self.mistakes.is_empty(), "{:#?}", self.mistakes);
        for kind in [Offline, LinkDown, NoSignal, Hot, NotObeying, Uneven] {
            for cause in [Cause::Absent, Cause::Certain] {
                assert!(self.tested.contains(&(kind, cause)), "{kind:?} was never long {cause:?}");
            }
        }
    }
}

fn simulated(rig: &Rig, display: DeviceId) -> &Display {
    &rig.buses[0].chain.displays[display.0]
}

/// Whether a read shows its true power, in standby too.
fn tells_power(display: &Display) -> bool {
    display.model.series().feature(Property::Power).is_some_and(|power| power.read.is_some())
        && matches!(display.character.standby, Behaviour::Answers | Behaviour::SaysOff)
}

/// Whether it is neither switching nor being told to, either of which earns it a new wait.
fn is_at_rest(rig: &Rig, id: DeviceId) -> bool {
    !is_sent(rig, id, &[b"PWR", b"MIN"]) && !simulated(rig, id).is_in_transition(rig.now)
}

/// Whether it has been sent one of these writes since the rig last forgot.
fn is_sent(rig: &Rig, id: DeviceId, commands: &[&[u8; 3]]) -> bool {
    let address = Address::Display(simulated(rig, id).id);
    rig.wire.iter().any(|Exchange { request, .. }| {
        (request.address, request.kind) == (address, Kind::Write)
            && commands.contains(&&request.command)
    })
}

/// The cause, and whether the wall is at rest.
fn uneven(rig: &mut Rig, wall: DeviceId, testimonies: &[Testimony]) -> (Cause, bool) {
    let (site, mut possible) = (rig.site.clone(), false);
    let members = site.members(wall);
    let is_shared = |&property: &Property| site.devices[wall].capability(property).is_some();
    for property in [Property::Power, Property::Source].into_iter().filter(is_shared) {
        let truths: Vec<_> = members.iter().map(|id| rig.truth(id.0 + 1, property)).collect();
        // A value that cannot be read stays as it was last acknowledged.
        let is_stale = |(&id, &truth): (&DeviceId, &Option<Value>)| {
            let capability = rig.site.devices[id].capability(property);
            let is_hidden = capability.is_some_and(|capability| !capability.readable)
                || (property == Property::Power && !tells_power(simulated(rig, id)))
                || !simulated(rig, id).has_mains;
            is_hidden && !testimonies[id.0].is_sure_of(property, truth)
        };
        possible |= truths.iter().any(|&truth| truth != truths[0]);
        possible |= members.iter().zip(&truths).any(is_stale);
    }
    let displays = || members.iter().map(|&id| simulated(rig, id));
    let telling = displays().filter(|display| display.has_mains && tells_power(display));
    let certain = telling.map(Display::is_on).collect::<BTreeSet<_>>().len() > 1;
    let at_rest = members.iter().all(|&id| is_at_rest(rig, id));
    (Cause::of(certain, possible), at_rest)
}
