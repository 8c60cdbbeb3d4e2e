//! Raises a problem once its condition has held long enough, and ends it once that is long over.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::conditions::{self, Condition, Silence};
use crate::bus::{LinkState, Phase, Presence};
use crate::config::{BusId, DeviceId, ProblemKind};
use crate::host::Now;
use crate::site::{
    BusName, DeviceKey, Event, EventKind, ListedProblem, Problem, Role, Site, SiteState, Subject,
};

/// Displays that fall silent within this time of each other, and a round of polls, do so together.
const TOGETHER: Duration = Duration::from_secs(15);

#[derive(Debug, Default)]
pub struct Tracker {
    /// Only for what has a condition that holds, or a problem that has yet to end.
    watches: HashMap<Owner, BTreeMap<ProblemKind, Watch>>,
    links: HashMap<BusName, LinkState>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Owner {
    Device(DeviceKey),
    Bus(BusName),
}

#[derive(Debug)]
struct Watch {
    problem: Problem,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// The condition has held since then, which is not long enough.
    Pending(Instant),
    Raised,
    /// It has been over since then, which is not long enough.
    Ending(Instant),
}

/// The problems at one moment.
pub struct Review {
    /// For each device, its own list.
    pub devices: Vec<Vec<Problem>>,
    /// Each problem once, oldest first.
    pub all: Vec<ListedProblem>,
    /// What has begun or ended since the last review.
    pub events: Vec<Event>,
}

impl Tracker {
    pub fn set_link(&mut self, bus: &BusName, link: LinkState) {
        self.links.insert(bus.clone(), link);
    }

    /// Takes over a problem that an earlier run published. It stands until it is seen to be over.
    pub fn recover(&mut self, device: &DeviceKey, problem: Problem) {
        let owner = match (problem.kind, device) {
            (ProblemKind::LinkDown, DeviceKey::Display(bus, _)) => Owner::Bus(bus.clone()),
            _ => Owner::Device(device.clone()),
        };
        let (kind, since) = (problem.kind, problem.since);
        let watches = self.watches.entry(owner).or_default();
        let watch = watches.entry(kind).or_insert(Watch { problem, state: State::Raised });
        (watch.problem.since, watch.state) = (watch.problem.since.min(since), State::Raised);
    }

    /// A display has another source, which gets its own time to bring a signal.
    pub fn restart_wait_for_signal(&mut self, display: &DeviceKey) {
        if let Some(watches) = self.watches.get_mut(&Owner::Device(display.clone())) {
            watches.retain(|&kind, watch| kind != ProblemKind::NoSignal || watch.is_raised());
        }
    }

    /// Ends the problems of what is in the earlier site only.
    pub fn leave(&mut self, earlier: &Site, site: &Site, now: Now) -> Vec<Event> {
        self.links.retain(|bus, _| site.bus(bus).is_some());
        let has_left = |owner: &Owner, _: &mut _| owner.subject(site).is_none();
        let mut events = Vec::new();
        for (owner, watches) in self.watches.extract_if(has_left) {
            let Some(subject) = owner.subject(earlier) else { continue };
            let ended = watches.values().filter(|watch| watch.is_raised());
            events.extend(ended.filter_map(|watch| watch.problem.ending(&subject, now)));
        }
        events
    }

    /// `is_changing` tells the displays that have a power or source command on its way.
    pub fn review(
        &mut self,
        state: &SiteState,
        is_changing: impl Fn(DeviceId) -> bool,
        now: Now,
    ) -> Review {
        let site = state.site();
        let devices = vec![Vec::new(); site.devices.len()];
        let mut pass =
            Pass { state, now, review: Review { devices, all: Vec::new(), events: Vec::new() } };
        for bus in site.config.bus_ids() {
            self.review_bus(bus, &mut pass);
        }
        for group in site.device_ids() {
            let Role::Group(config) = site.role(group) else { continue };
            let has_problem = |member: &DeviceId| !pass.review.devices[member.0].is_empty();
            let troubled: Vec<_> = config.members.iter().copied().filter(has_problem).collect();
            let uneven = config
                .grid
                .map_or(Condition::Over, |_| conditions::uneven(state, group, &is_changing));
            let members = conditions::members(state, &troubled);
            let mut own = self.review_device(
                group,
                [(ProblemKind::Uneven, uneven), (ProblemKind::Members, members)],
                &mut pass,
            );
            for problem in own.iter_mut().filter(|problem| problem.kind == ProblemKind::Members) {
                problem.displays =
                    troubled.iter().map(|&m| site.devices[m].topic.clone()).collect();
            }
            pass.list(group, own);
        }
        pass.review.all.sort_by_key(|listed| listed.problem.since);
        pass.review
    }

    fn review_bus(&mut self, bus: BusId, pass: &mut Pass) {
        let (state, site) = (pass.state, pass.state.site());
        let name = site.bus_name(bus);
        let link = self.links.get(name).map_or(Condition::Unsure, conditions::link_down);
        let link_down =
            self.advance(Owner::Bus(name.clone()), [(ProblemKind::LinkDown, link)], pass).pop();
        let listed = |problem| ListedProblem { subject: Subject::bus(name), problem };
        pass.review.all.extend(link_down.clone().map(listed));

        let silent_end = self.silent_end(state, bus);
        for (display, config) in site.config.displays_on(bus) {
            let snapshot = state.snapshot(display);
            let raised = |kind| self.watch(site, display, kind).filter(|watch| watch.is_raised());
            let together = silent_end.filter(|&silence| match silence {
                Silence::WholeChain => true,
                Silence::FromId(first) => config.id >= first,
            });
            let hot_above = site.config.problems.hot_above;
            let disobeyed = raised(ProblemKind::NotObeying).map(|watch| &*watch.problem.message);
            let mut conditions = [
                (
                    ProblemKind::Offline,
                    conditions::offline(snapshot, self.links.get(name), together),
                ),
                (ProblemKind::NoSignal, conditions::no_signal(state, display)),
                (
                    ProblemKind::Hot,
                    conditions::hot(snapshot, hot_above, raised(ProblemKind::Hot).is_some()),
                ),
                (ProblemKind::NotObeying, conditions::not_obeying(snapshot, disobeyed)),
                (ProblemKind::WrongSeries, conditions::wrong_series(state, display)),
            ];
            // A few lost replies must not end its other problems, only for them to begin again.
            let may_be_back_soon = snapshot.phase == Phase::Absent
                && raised(ProblemKind::Offline).is_none()
                && !conditions::is_ignored(state, display, ProblemKind::Offline);
            for (kind, condition) in &mut conditions {
                if may_be_back_soon && *kind != ProblemKind::Offline {
                    *condition = Condition::Unsure;
                }
            }
            let mut own = self.review_device(display, conditions, pass);
            if let Some(link_down) = &link_down {
                own.retain(|problem| problem.kind != ProblemKind::Offline);
                if !conditions::is_ignored(state, display, ProblemKind::LinkDown) {
                    own.insert(0, link_down.clone());
                }
            }
            pass.list(display, own);
        }
    }

    /// The end of the chain, by set ID, if two or more displays there went missing together.
    fn silent_end(&self, state: &SiteState, bus: BusId) -> Option<Silence> {
        let site = state.site();
        let chain = || site.config.displays_on(bus);
        let is_absent =
            |&(display, _): &(DeviceId, _)| state.snapshot(display).phase == Phase::Absent;
        let since = |(display, _): (DeviceId, _)| {
            Some(self.watch(site, display, ProblemKind::Offline)?.problem.since)
        };
        let latest = chain().filter(is_absent).filter_map(since).max()?;
        let span = TOGETHER + site.config.poll.status;
        let fell_then = |display: &(DeviceId, _)| {
            let is_recent = |since: Timestamp| latest.duration_since(since).unsigned_abs() <= span;
            is_absent(display) && since(*display).is_none_or(is_recent)
        };
        let answering = chain().filter(|&(d, _)| state.snapshot(d).presence == Presence::Answering);
        let last_answering = answering.map(|(_, config)| config.id).max();
        let end =
            || chain().filter(|(_, config)| Some(config.id) > last_answering).filter(fell_then);
        let first = end().map(|(_, config)| config.id).min().filter(|_| end().count() >= 2)?;
        Some(last_answering.map_or(Silence::WholeChain, |_| Silence::FromId(first)))
    }

    fn watch(&self, site: &Site, device: DeviceId, kind: ProblemKind) -> Option<&Watch> {
        if self.watches.is_empty() {
            return None;
        }
        self.watches.get(&Owner::Device(site.devices[device].key.clone()))?.get(&kind)
    }

    fn review_device(
        &mut self,
        device: DeviceId,
        conditions: impl IntoIterator<Item = (ProblemKind, Condition)>,
        pass: &mut Pass,
    ) -> Vec<Problem> {
        let state = pass.state;
        let unless_ignored = |(kind, condition)| match condition {
            Condition::Holds(_) | Condition::Unsure
                if conditions::is_ignored(state, device, kind) =>
            {
                (kind, Condition::Over)
            }
            condition => (kind, condition),
        };
        let owner = Owner::Device(state.site().devices[device].key.clone());
        self.advance(owner, conditions.into_iter().map(unless_ignored), pass)
    }

    /// Moves an owner's watches on, and returns its problems.
    fn advance(
        &mut self,
        owner: Owner,
        conditions: impl IntoIterator<Item = (ProblemKind, Condition)>,
        pass: &mut Pass,
    ) -> Vec<Problem> {
        let (site, now) = (pass.state.site(), pass.now);
        let (mut before, mut after) =
            (self.watches.remove(&owner).unwrap_or_default(), BTreeMap::new());
        for (kind, condition) in conditions {
            let watch = before.remove(&kind);
            let ended = watch.as_ref().filter(|watch| watch.is_raised()).map(|w| w.problem.clone());
            let next =
                Watch::next(watch, kind, condition, conditions::delays(kind, &site.config), now);
            let begun = next.as_ref().filter(|watch| watch.is_raised());
            pass.review.events.extend(match (ended, begun) {
                (None, Some(watch)) => {
                    owner.subject(site).and_then(|s| watch.problem.beginning(&s, now))
                }
                (Some(problem), None) => owner.subject(site).and_then(|s| problem.ending(&s, now)),
                _ => None,
            });
            after.extend(next.map(|watch| (kind, watch)));
        }
        let problems =
            after.values().filter(|watch| watch.is_raised()).map(|w| w.problem.clone()).collect();
        if !after.is_empty() {
            self.watches.insert(owner, after);
        }
        problems
    }
}

/// One review under way.
struct Pass<'a> {
    state: &'a SiteState,
    now: Now,
    review: Review,
}

impl Pass<'_> {
    fn list(&mut self, device: DeviceId, own: Vec<Problem>) {
        let counts = |problem: &&Problem| {
            ![ProblemKind::LinkDown, ProblemKind::Members].contains(&problem.kind)
        };
        let subject = || Subject::device(&self.state.site().devices[device]);
        let listed = own
            .iter()
            .filter(counts)
            .map(|p| ListedProblem { subject: subject(), problem: p.clone() });
        self.review.all.extend(listed);
        self.review.devices[device.0] = own;
    }
}

impl Owner {
    fn subject(&self, site: &Site) -> Option<Subject> {
        match self {
            Self::Device(key) => {
                site.device(key).map(|device| Subject::device(&site.devices[device]))
            }
            Self::Bus(name) => site.bus(name).map(|_| Subject::bus(name)),
        }
    }
}

impl Watch {
    fn is_raised(&self) -> bool {
        !matches!(self.state, State::Pending(_))
    }

    fn next(
        watch: Option<Self>,
        kind: ProblemKind,
        condition: Condition,
        (to_raise, to_end): (Duration, Duration),
        now: Now,
    ) -> Option<Self> {
        let Condition::Holds(message) = condition else {
            let watch = watch.filter(Self::is_raised)?;
            let state = match (condition, watch.state) {
                (Condition::Over, State::Ending(since)) => State::Ending(since),
                (Condition::Over, _) => State::Ending(now.instant),
                _ => State::Raised,
            };
            let has_ended = matches!(state, State::Ending(since) if now.instant >= since + to_end);
            return (!has_ended).then_some(Self { state, ..watch });
        };
        let (since, state) = watch.map_or((now.utc, State::Pending(now.instant)), |watch| {
            (watch.problem.since, watch.state)
        });
        let state = match state {
            State::Pending(began) if now.instant < began + to_raise => state,
            _ => State::Raised,
        };
        Some(Self { problem: Problem { kind, since, message, displays: Vec::new() }, state })
    }
}

impl Problem {
    /// A group's `members` only repeats what its displays have told of themselves.
    fn event(
        &self,
        event: EventKind,
        subject: &Subject,
        message: String,
        now: Now,
    ) -> Option<Event> {
        let event =
            Event { kind: Some(self.kind), ..Event::new(event, subject.clone(), message, now) };
        Some(event).filter(|_| self.kind != ProblemKind::Members)
    }

    fn beginning(&self, subject: &Subject, now: Now) -> Option<Event> {
        self.event(EventKind::Problem, subject, self.message.clone(), now)
    }

    fn ending(&self, subject: &Subject, now: Now) -> Option<Event> {
        let seconds = now.utc.duration_since(self.since).as_secs().max(0).unsigned_abs();
        let lasted = humantime::format_duration(Duration::from_secs(seconds));
        // What to check is of no use any more.
        let what = self.message.split(". ").next().unwrap_or_default();
        self.event(EventKind::Cleared, subject, format!("Over after {lasted}: {what}"), now)
    }
}
