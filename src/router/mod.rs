//! Turns commands into orders for the buses, and their events into state and results.
//! No I/O, no clock.

mod commands;
mod inspections;
mod job;
mod memory;
mod menus;
mod messages;
mod metrics;
mod plan;
mod preset_runs;
mod presets;
mod readouts;
mod recovery;
mod reload;
mod repairs;
mod reporting;
mod requests;
mod schedule;
mod stagger;
mod wanted;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use inspections::Inspections;
use job::{Audience, Jobs, Origin};
use menus::Menus;
pub use messages::{Input, Notice};
pub use metrics::Metrics;
use preset_runs::PresetRuns;
use readouts::Readouts;
use recovery::Recovery;
use stagger::Turns;
use tokio::sync::{Notify, watch};

use crate::api::Responder;
use crate::api::command::{Command, Parsed};
use crate::bus::{BusEvent, Order};
use crate::config::{DeviceId, DisplayConfig};
use crate::host::{Host, Now, Trust};
use crate::problems::Tracker;
use crate::schedule::Schedule;
use crate::sicp::{Property, Value};
use crate::site::events::EventLog;
use crate::site::{BusName, DeviceKey, Role, Site, SiteState};

/// How often to call [`Router::handle_tick`].
pub const TICK: Duration = Duration::from_millis(500);

pub struct Router {
    site: Arc<Site>,
    pub state: watch::Sender<SiteState>,
    pub metrics: Metrics,
    /// Not a notice, or a flapping link would fill their queue while the broker is away.
    pub link_changed: Arc<Notify>,
    jobs: Jobs,
    recovery: Recovery,
    problems: Tracker,
    log: EventLog,
    menus: Menus,
    inspections: Inspections,
    readouts: Readouts,
    runs: PresetRuns,
    schedule: Schedule,
    turns: Turns,
    /// The log's last word on the schedule's pause and time zone.
    logged_schedule: String,
    /// To be kept current, since it takes I/O to find out.
    pub host: Host,
    /// The log's last word on the host's clock.
    logged_trust: Trust,
    /// Those who wait for the config to be read again, which takes I/O.
    pub reloads: VecDeque<Responder>,
    /// The state must be on disk before the orders and notices go, or a crash could repeat an
    /// entry, or undo a pause.
    pub must_save: bool,
    pub orders: VecDeque<(BusName, Order)>,
    pub notices: VecDeque<Notice>,
}

impl Router {
    pub fn new(site: Arc<Site>) -> Self {
        Self {
            state: watch::Sender::new(SiteState::new(site.clone())),
            schedule: Schedule::new(&site.config, wanted::preset_values(&site)),
            turns: Turns::default(),
            logged_schedule: String::new(),
            site,
            metrics: Metrics::default(),
            link_changed: Arc::default(),
            jobs: Jobs::default(),
            recovery: Recovery::default(),
            problems: Tracker::default(),
            log: EventLog::default(),
            menus: Menus::default(),
            inspections: Inspections::default(),
            readouts: Readouts::default(),
            runs: PresetRuns::default(),
            host: Host::default(),
            logged_trust: Trust::Good,
            reloads: VecDeque::new(),
            must_save: false,
            orders: VecDeque::new(),
            notices: VecDeque::new(),
        }
    }

    pub fn handle_input(&mut self, input: Input, now: Now) {
        match input {
            Input::Command(command) => self.take_command(command, now),
            Input::Request(request, responder) => self.take_request(request, responder, now),
            Input::Reload(responder, site) => self.reload(responder, site, now),
            Input::Recover(memory, done) => self.recover(memory, done, now),
            Input::StateFileError(error) => {
                self.state.send_modify(|state| state.state_file_error = error)
            }
        }
    }

    pub fn handle_tick(&mut self, now: Now) {
        self.close_menus(now);
        self.end_readouts(now);
        self.run_schedule(now);
        self.review_problems(now);
        self.log.summarise(now.instant);
    }

    fn take_command(&mut self, command: Command, now: Now) {
        let Some(device) = self.site.find(&command.topic) else { return };
        match command.parse(&self.site.devices[device]) {
            Parsed::Set { values, id } => {
                let audience = Audience::Results { id, watcher: command.watcher };
                self.set(
                    &Origin { site: self.site.clone(), device, audience, at: now.instant },
                    values,
                    now,
                );
            }
            Parsed::Read(properties) => self.read(device, &properties),
        }
    }

    fn read(&mut self, device: DeviceId, properties: &[Property]) {
        for display in self.site.members(device) {
            let DisplayConfig { bus, id, .. } = self.site.config.displays[display];
            let own = properties
                .iter()
                .filter(|&&property| self.site.devices[display].capability(property).is_some());
            let bus = self.site.bus_name(bus);
            self.orders.extend(own.map(|&property| (bus.clone(), Order::Read(id, property))));
        }
        // A group's value is derived, so what its members' readings change will follow by itself.
        if let Role::Group(_) = self.site.role(device) {
            let key = &self.site.devices[device].key;
            self.notices
                .extend(properties.iter().map(|&property| Notice::Read(key.clone(), property)));
        }
    }

    /// Zoom is the one value that belongs to no display.
    fn set_zoom(&mut self, wall: DeviceId, zoom: Option<Value>) {
        let mut snapshot = self.state.borrow().snapshot(wall).clone();
        snapshot.values.set(Property::Zoom, zoom);
        self.state.send_modify(|state| state.update(wall, snapshot));
    }

    /// Give it all that are waiting: a large group costs as much for many snapshots as for one.
    pub fn handle_events(
        &mut self,
        events: impl IntoIterator<Item = (BusName, BusEvent)>,
        now: Now,
    ) {
        for (bus, event) in events {
            self.take_event(&bus, event, now);
        }
        self.state.send_if_modified(SiteState::derive_groups);
        self.end_readouts(now);
    }

    fn take_event(&mut self, bus: &BusName, event: BusEvent, now: Now) {
        let key = |id| DeviceKey::Display(bus.clone(), id);
        match event {
            BusEvent::Snapshot { id, snapshot } => {
                let Some(display) = self.site.device(&key(id)) else { return };
                self.record_changes(display, &snapshot, now);
                let is_commanded = |property| self.jobs.newest(&key(id), property).is_some();
                let config = &self.site.config.displays[display];
                self.state.send_modify(|state| {
                    state.last_known_mut(display).update(config, &snapshot, is_commanded, now.utc);
                    state.update(display, snapshot);
                });
                self.show_to_schedule(display, now);
            }
            BusEvent::Done { id, ticket, outcome } => {
                self.take_outcome(ticket, &key(id), outcome, now)
            }
            BusEvent::Read { id, property } => {
                self.notices.push_back(Notice::Read(key(id), property));
                self.readouts.note_read(key(id), property, now.instant);
            }
            BusEvent::Journal(ticket, text) => self.inspections.take_journal(ticket, text),
            BusEvent::Inspected(ticket, result) => {
                if let Some((responder, answer)) =
                    self.inspections.finish(ticket, result, &self.site)
                {
                    self.answer(responder, answer);
                }
            }
            BusEvent::Recovered => self.recovery.bus_is_done(),
            BusEvent::Link(link) => {
                if self.site.bus(bus).is_some() {
                    self.problems.set_link(bus, link);
                }
                self.link_changed.notify_one();
            }
        }
    }
}
