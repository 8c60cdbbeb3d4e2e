//! Raises a problem once its condition has held long enough, and ends it once that is long over.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use jiff::Timestamp;

use super::conditions::{self, Condition, DisplayFacts, GroupFacts, Silence};
use super::kinds::{self, Check};
use super::watch::{self, Watch};
use crate::bus::{LinkState, Phase, Presence};
use crate::config::{BusId, DeviceId, GroupConfig, ProblemKind};
use crate::host::Now;
use crate::site::{
    BusName, DeviceKey, Event, ListedProblem, Problem, Role, Site, SiteState, Subject,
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
        let watches = self.watches.entry(owner).or_default();
        let problem = match watches.remove(&problem.kind) {
            Some(Watch { problem: seen, .. }) => {
                Problem { since: seen.since.min(problem.since), ..seen }
            }
            None => problem,
        };
        watches.insert(problem.kind, Watch::raised(problem));
    }

    /// A display has another source, which gets its own time to bring a signal.
    pub fn restart_wait_for_signal(&mut self, display: &DeviceKey) {
        if let Some(watches) = self.watches.get_mut(&Owner::Device(display.clone())) {
            watches.retain(|&kind, watch| {
                kind != ProblemKind::NoSignal || watch.raised_problem().is_some()
            });
        }
    }

    /// Ends the problems of what is in the earlier site only.
    pub fn leave(&mut self, earlier: &Site, site: &Site, now: Now) -> Vec<Event> {
        self.links.retain(|bus, _| site.bus(bus).is_some());
        let has_left = |owner: &Owner, _: &mut _| owner.subject(site).is_none();
        let mut events = Vec::new();
        for (owner, watches) in self.watches.extract_if(has_left) {
            let Some(subject) = owner.subject(earlier) else { continue };
            let ended = watches.values().filter_map(Watch::raised_problem);
            events.extend(ended.filter_map(|ended| watch::ending(ended, subject.clone(), now)));
        }
        events
    }

    /// `is_changing` tells the displays that have a power or source command on its way, and
    /// `expects_on` those that the schedule has on.
    pub fn review(
        &mut self,
        state: &SiteState,
        is_changing: impl Fn(DeviceId) -> bool,
        expects_on: &dyn Fn(DeviceId) -> Option<bool>,
        now: Now,
    ) -> Review {
        let site = state.site();
        let devices = vec![Vec::new(); site.devices.len()];
        let mut pass =
            Pass { state, now, review: Review { devices, all: Vec::new(), events: Vec::new() } };
        for bus in site.config.bus_ids() {
            self.review_bus(bus, expects_on, &mut pass);
        }
        for group in site.device_ids() {
            if let Role::Group(config) = site.role(group) {
                self.review_group(group, config, &is_changing, &mut pass);
            }
        }
        pass.review.all.sort_by_key(|listed| listed.problem.since);
        pass.review
    }

    fn review_bus(
        &mut self,
        bus: BusId,
        expects_on: &dyn Fn(DeviceId) -> Option<bool>,
        pass: &mut Pass,
    ) {
        let (state, site) = (pass.state, pass.state.site());
        let name = site.bus_name(bus);
        let link = self.links.get(name).unwrap_or(&LinkState::Opening);
        let is_link_down = matches!(link, LinkState::Down(_));
        let conditions = ProblemKind::all().filter_map(|kind| match kinds::check(kind) {
            Check::Bus(condition) => Some((kind, condition(link))),
            _ => None,
        });
        let of_bus = self.advance(Owner::Bus(name.clone()), conditions.collect(), pass);
        let listed = |problem| ListedProblem { subject: Subject::bus(name), problem };
        pass.review.all.extend(of_bus.iter().cloned().map(listed));

        let silent_end = self.silent_end(state, bus);
        for (display, config) in site.config.displays_on(bus) {
            let silence = silent_end.filter(|&silence| match silence {
                Silence::WholeChain => true,
                Silence::FromId(first) => config.id >= first,
            });
            let (snapshot, raised) = (state.snapshot(display), &self.raised(site, display));
            let is_expected_on = expects_on(display);
            let facts = DisplayFacts {
                state,
                display,
                snapshot,
                is_link_down,
                silence,
                is_expected_on,
                raised,
            };
            let mut own = self.review_device(display, display_conditions(&facts), pass);
            if !of_bus.is_empty() {
                // With its link down, nobody can tell whether it would answer.
                own.retain(|problem| problem.kind != ProblemKind::Offline);
            }
            pass.list(display, own);
            let heeded =
                of_bus.iter().filter(|one| !conditions::is_ignored(state, display, one.kind));
            pass.review.devices[display.0].splice(..0, heeded.cloned());
        }
    }

    /// Call this once its members have been reviewed.
    fn review_group(
        &mut self,
        group: DeviceId,
        config: &GroupConfig,
        is_changing: &dyn Fn(DeviceId) -> bool,
        pass: &mut Pass,
    ) {
        let has_problem = |member: &DeviceId| !pass.review.devices[member.0].is_empty();
        let troubled: &Vec<_> = &config.members.iter().copied().filter(has_problem).collect();
        let facts = GroupFacts { state: pass.state, group, config, troubled, is_changing };
        let conditions = ProblemKind::all().filter_map(|kind| match kinds::check(kind) {
            Check::Group(condition) => Some((kind, condition(&facts))),
            _ => None,
        });
        let own = self.review_device(group, conditions.collect(), pass);
        pass.list(group, own);
    }

    /// The end of the chain, by set ID, if two or more displays there went missing together.
    fn silent_end(&self, state: &SiteState, bus: BusId) -> Option<Silence> {
        let site = state.site();
        let chain = || site.config.displays_on(bus);
        let is_absent =
            |&(display, _): &(DeviceId, _)| state.snapshot(display).phase == Phase::Absent;
        let since = |(display, _): (DeviceId, _)| {
            Some(self.watches_of(site, display)?.get(&ProblemKind::Offline)?.problem.since)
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

    fn watches_of(&self, site: &Site, device: DeviceId) -> Option<&BTreeMap<ProblemKind, Watch>> {
        // A healthy site is reviewed twice a second, and so is spared the hashing.
        if self.watches.is_empty() {
            return None;
        }
        self.watches.get(&Owner::Device(site.devices[device].key.clone()))
    }

    fn raised(&self, site: &Site, device: DeviceId) -> Vec<Problem> {
        let watches = self.watches_of(site, device).into_iter().flat_map(BTreeMap::values);
        watches.filter_map(Watch::raised_problem).cloned().collect()
    }

    fn review_device(
        &mut self,
        device: DeviceId,
        mut conditions: Vec<(ProblemKind, Condition)>,
        pass: &mut Pass,
    ) -> Vec<Problem> {
        for (kind, condition) in &mut conditions {
            if !matches!(condition, Condition::Over)
                && conditions::is_ignored(pass.state, device, *kind)
            {
                *condition = Condition::Over;
            }
        }
        let owner = Owner::Device(pass.state.site().devices[device].key.clone());
        self.advance(owner, conditions, pass)
    }

    /// Moves an owner's watches on, and returns its problems.
    fn advance(
        &mut self,
        owner: Owner,
        conditions: Vec<(ProblemKind, Condition)>,
        pass: &mut Pass,
    ) -> Vec<Problem> {
        let (site, now) = (pass.state.site(), pass.now);
        let mut before = self.watches.remove(&owner).unwrap_or_default();
        let mut after = BTreeMap::new();
        for (kind, condition) in conditions {
            let watch = before.remove(&kind);
            let was_raised = watch.as_ref().and_then(Watch::raised_problem).cloned();
            let next = Watch::next(watch, kind, condition, kinds::delays(kind, &site.config), now);
            let subject = || owner.subject(site);
            pass.review.events.extend(
                match (was_raised, next.as_ref().and_then(Watch::raised_problem)) {
                    (None, Some(begun)) => {
                        subject().and_then(|it| watch::beginning(begun, it, now))
                    }
                    (Some(ended), None) => subject().and_then(|it| watch::ending(&ended, it, now)),
                    _ => None,
                },
            );
            after.extend(next.map(|watch| (kind, watch)));
        }
        let problems = after.values().filter_map(Watch::raised_problem).cloned().collect();
        if !after.is_empty() {
            self.watches.insert(owner, after);
        }
        problems
    }
}

fn display_conditions(facts: &DisplayFacts) -> Vec<(ProblemKind, Condition)> {
    // A few lost replies must not end its other problems, only for them to begin again.
    let may_be_back_soon = facts.snapshot.phase == Phase::Absent
        && facts.raised(ProblemKind::Offline).is_none()
        && !conditions::is_ignored(facts.state, facts.display, ProblemKind::Offline);
    let device = &facts.state.site().devices[facts.display];
    let is_ruled_out =
        |kind| kinds::rests_on(kind).is_some_and(|one| device.capability(one).is_none());
    let condition = |kind| match kinds::check(kind) {
        Check::Display(_) if is_ruled_out(kind) => Some((kind, Condition::Over)),
        Check::Display(_) if may_be_back_soon && kind != ProblemKind::Offline => {
            Some((kind, Condition::Unsure))
        }
        Check::Display(condition) => Some((kind, condition(facts))),
        _ => None,
    };
    ProblemKind::all().filter_map(condition).collect()
}

/// One review under way.
struct Pass<'a> {
    state: &'a SiteState,
    now: Now,
    review: Review,
}

impl Pass<'_> {
    fn list(&mut self, device: DeviceId, own: Vec<Problem>) {
        let device_itself = &self.state.site().devices[device];
        // The members' own problems are in the site's list already.
        for problem in own.iter().filter(|problem| problem.kind != ProblemKind::Members) {
            let (subject, problem) = (Subject::device(device_itself), problem.clone());
            self.review.all.push(ListedProblem { subject, problem });
        }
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
