//! Commands and restarts on a small chain, and an oracle that judges them by the simulator alone.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};

use super::rig::{Rig, chain};
use super::tally::{Tally, excuse};
use crate::api::Status;
use crate::config::DeviceId;
use crate::sicp::{Address, Kind, Property, Value};
use crate::simulator::Behaviour::{Answers, SaysOff, Silent};
use crate::simulator::Character;

/// Shorter than the defaults, so that a case is quick. No character exceeds them.
pub const LIMITS: &str = "warmup = '12s'\ncooldown = '10s'\nsettle = '3s'";

/// The longest that a command may be under way: a reversed transition, and a stagger.
const UNDER_WAY: Duration = Duration::from_secs(26);

/// Long enough for a reversed transition, its repeats and the verdict after them.
const QUIET_TIME: f64 = 50.0;

pub const VALUES: [Property; 3] = [Property::Source, Property::Volume, Property::Mute];

/// The last value that was asked of one property of a display.
#[derive(Clone, Copy)]
struct Wish {
    id: u64,
    value: Value,
    at: Instant,
    /// Whether the display was meant to be on from then on, so that nothing excuses a failure.
    while_on: bool,
    /// The bridge was stopped while it could still have been at work on it.
    interrupted: bool,
}

#[derive(Default)]
struct Account {
    wishes: BTreeMap<Property, Wish>,
    keys: Vec<u64>,
    /// Why a restart has hidden its power from the bridge. A power command at rest ends that.
    doubt: Option<&'static str>,
    /// The first such doubt, even if it has ended.
    first_doubt: Option<&'static str>,
    /// The bridge was restarted during a warm-up in which the display says OFF, and believes it.
    seems_off: bool,
}

/// Times are in seconds.
#[derive(Clone, Copy)]
pub struct Setup {
    pub poll: u8,
    pub broadcasts: bool,
    pub stagger: u8,
}

pub struct Case {
    pub rig: Rig,
    pub tally: Tally,
    sent: u64,
    /// When the bridge last started.
    started: Instant,
    accounts: Vec<Account>,
    /// What was done, for the message of a failure.
    story: String,
}

impl Case {
    /// On a chain whose displays are all in the group `all`. The bridge has run for three seconds.
    pub fn new(setup: Setup, displays: &[(&str, Character)]) -> Self {
        let Setup { poll, broadcasts, stagger } = setup;
        let series: Vec<_> = displays.iter().map(|&(series, _)| series).collect();
        let bus_keys = format!("{LIMITS}\nbroadcast = {broadcasts}");
        let config = chain(&format!("poll.status = '{poll}s'"), &bus_keys, &series)
            + &format!("[[group]]\nname = 'all'\ndisplays = ['*']\nstagger = '{stagger}s'\n");
        let (mut rig, mut story) = (Rig::new(&config), config);
        for (id, (_, character)) in (1..).zip(displays) {
            rig.display(id).character = character.clone();
            story += &format!("d{id}: {character:?}\n");
        }
        rig.run(3.0);
        let accounts = displays.iter().map(|_| Account::default()).collect();
        Self { started: rig.began, rig, sent: 0, accounts, story, tally: Tally::default() }
    }

    pub fn send(&mut self, device: DeviceId, values: &[(Property, Value)]) {
        self.sent += 1;
        let id = self.sent;
        for &(property, value) in values {
            for member in self.rig.site.members(device) {
                let at = self.rig.now;
                let Account { wishes, keys, doubt, .. } = &mut self.accounts[member.0];
                if property == Property::Power
                    && at > self.started + UNDER_WAY
                    && !self.rig.display(member.0 + 1).is_in_transition(at)
                {
                    *doubt = None;
                }
                if (property, value) == (Property::Power, Value::OFF) {
                    wishes.values_mut().for_each(|wish| wish.while_on = false);
                }
                let is_on = wishes.get(&Property::Power).is_none_or(|wish| wish.value == Value::ON);
                if property.is_key() {
                    keys.push(id);
                } else {
                    wishes.insert(
                        property,
                        Wish {
                            id,
                            value,
                            at,
                            while_on: is_on && doubt.is_none(),
                            interrupted: false,
                        },
                    );
                }
            }
        }
        let mut payload: Json = values.iter().map(|(p, v)| (p.name(), v.to_string())).collect();
        payload["id"] = json!(id);
        let topic = format!("{}/set", self.rig.site.devices[device].topic);
        self.tell(format!("{topic} {payload}"));
        self.rig.publish(&topic, payload.to_string());
    }

    pub fn restart(&mut self, downtime: f64, broker_late: f64) {
        self.tell(format!("restart after {downtime:.2} s, with the broker {broker_late} s late"));
        let stopped = self.rig.now;
        self.rig.stop();
        for index in 0..self.accounts.len() {
            let wishes = self.accounts[index].wishes.values_mut();
            wishes.for_each(|wish| wish.interrupted |= stopped < wish.at + UNDER_WAY);
            self.check_at_stop(index);
        }
        self.rig.start_again(downtime);
        self.started = self.rig.now;
        self.rig.run(broker_late);
        self.rig.recover();
    }

    /// The power that a stopping bridge leaves behind is true, unless the display has hidden it.
    fn check_at_stop(&mut self, index: usize) {
        let (now, display) = (self.rig.now, &self.rig.buses[0].chain.displays[index]);
        let (account, truth) = (&mut self.accounts[index], Value::Switch(display.is_on()));
        let own = self.rig.wire.iter().filter(|exchange| {
            [Address::All, Address::Display(display.id)].contains(&exchange.request.address)
        });
        let mut power_writes =
            own.filter(|e| (&e.request.command, e.request.kind) == (b"PWR", Kind::Write));
        let is_unacknowledged = power_writes
            .next_back()
            .is_some_and(|last| last.reply.is_none_or(|reply| reply.kind != Kind::Reply));
        let wish = account.wishes.get(&Property::Power).filter(|wish| now < wish.at + UNDER_WAY);
        let hidden = excuse([
            (wish.is_some_and(|wish| wish.value != truth), "stopped before power was obeyed"),
            (wish.is_some() && is_unacknowledged, "stopped before power was acknowledged"),
        ]);
        account.doubt = account.doubt.or(hidden);
        account.first_doubt = account.first_doubt.or(hidden);
        let is_switching = display.is_in_transition(now);
        account.seems_off |=
            is_switching && display.is_on() && display.character.warming == SaysOff;

        let name = format!("d{}", index + 1);
        let published = self.rig.snapshot(&name).values.get(Property::Power);
        if self.tally.judges("power at a stop", account.doubt) {
            assert!(
                published.is_none_or(|power| power == truth),
                "{name} is left as {published:?}"
            );
        }
    }

    pub fn tell(&mut self, what: String) {
        self.story += &format!("{:8.3} {what}\n", (self.rig.now - self.rig.began).as_secs_f64());
    }

    /// How a value of a command ended for one display.
    fn status(&self, id: u64, property: Property, display: &str) -> &'static str {
        let mut results = self.rig.results.iter().map(|(_, result)| result).filter(|result| {
            result.id.as_deref() == Some(&json!(id))
                && result.property.as_deref() == Some(property.name())
        });
        let (Some(result), None) = (results.next(), results.next()) else {
            panic!("{property} of command {id} has not exactly one result");
        };
        let own = result.failed.get(display).copied();
        own.unwrap_or(if result.failed.is_empty() { result.status } else { Status::Ok }).into()
    }

    /// Lets everything come to rest, and holds what the bridge has said against the displays.
    pub fn judge(&mut self) {
        self.rig.run(QUIET_TIME);
        let doubt = self.accounts[0].doubt;
        (0..self.accounts.len()).for_each(|index| self.check(index));
        if self.tally.judges("death is found", doubt) {
            self.check_that_death_is_found();
        }
    }

    fn check(&mut self, index: usize) {
        let name = format!("d{}", index + 1);
        let account = std::mem::take(&mut self.accounts[index]);
        let statuses = account.keys.iter().map(|&id| self.status(id, Property::Remote, &name));
        let acknowledged = statuses.filter(|&status| status == "ok").count();
        let presses = self.rig.display(index + 1).presses;
        assert!(presses <= account.keys.len(), "{name} had a key pressed twice");
        let unheard = excuse([(self.was_broadcast(b"RMT"), "a broadcast may go unheard")]);
        if acknowledged > 0 && self.tally.judges("no key is lost", unheard) {
            assert!(presses >= acknowledged, "{name} lost a key");
        }
        if self.tally.judges("never offline", account.first_doubt) {
            assert!(!self.rig.went_offline[index], "{name} has mains, but was offline");
        }
        for property in [Property::Power].into_iter().chain(VALUES) {
            self.check_value(index + 1, &account, property);
        }
        assert_eq!(self.rig.snapshot(&name).disobeys, None, "{name}");
    }

    fn check_value(&mut self, id: usize, account: &Account, property: Property) {
        let (name, is_power) = (format!("d{id}"), property == Property::Power);
        let published = self.rig.snapshot(&name).values.get(property);
        let truth = self.rig.truth(id, property);
        let display = &self.rig.buses[0].chain.displays[id - 1];
        let tells_in_standby = is_power && [Answers, SaysOff].contains(&display.character.standby);
        let can_be_asked =
            display.model.series().reads(property) && (display.is_on() || tells_in_standby);
        let is_hidden = is_power && !can_be_asked;
        let mut must_be_shown =
            can_be_asked || (is_power && display.model.series().reads(property));

        if let Some(wish) = account.wishes.get(&property) {
            let status = self.status(wish.id, property, &name);
            let succeeded = ["ok", "sent"].contains(&status);
            let may_fail = excuse([
                (wish.interrupted && status == "cancelled", "the bridge was stopped"),
                (!is_power && !wish.while_on, "the display was not meant to be on"),
                (!is_power && account.seems_off, "the display said OFF as it started"),
            ]);
            let check = if is_power { "power succeeds" } else { "a value succeeds" };
            // Only a failure needs an excuse.
            if self.tally.judges(check, may_fail.or(account.doubt).filter(|_| !succeeded)) {
                assert!(succeeded, "{name}: {property} ended as {status}");
            }
            let command = display.model.series().feature(property).unwrap().write.unwrap();
            let is_coarse = property == Property::Volume && display.character.step.is_some();
            let may_differ = excuse([
                (is_coarse, "the display rounds it"),
                (
                    !is_power && !wish.while_on && self.was_broadcast(&command),
                    "broadcast to standby",
                ),
                (
                    is_power && wish.interrupted && account.doubt.is_some(),
                    "stopped before a repeat",
                ),
            ]);
            if succeeded && self.tally.judges("a success is true", may_differ) {
                assert_eq!(truth, Some(wish.value), "{name}: {property} is {status}");
                must_be_shown |= is_power || published.is_some();
            }
        }
        if must_be_shown
            && self.tally.judges("what is shown is true", account.doubt.filter(|_| is_hidden))
        {
            assert_eq!(published, truth, "{name}: {property}");
        }
    }

    fn was_broadcast(&self, command: &[u8; 3]) -> bool {
        let mut requests = self.rig.wire.iter().map(|exchange| exchange.request);
        requests.any(|r| (r.address, &r.command, r.kind) == (Address::All, command, Kind::Write))
    }

    /// One that is silent in standby anyway is found when it is wanted on.
    fn check_that_death_is_found(&mut self) {
        let display = self.rig.display(1);
        let is_silent = !display.is_on() && display.character.standby == Silent;
        self.tell("d1 loses its mains".into());
        self.rig.control("cut 1");
        if is_silent {
            self.send(DeviceId(0), &[(Property::Power, Value::ON)]);
        }
        self.rig.run_until(25.0, |rig| rig.get("d1/availability") == "offline");
    }
}

impl Drop for Case {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}\n{}", self.rig.transcript(), self.story);
        }
    }
}
