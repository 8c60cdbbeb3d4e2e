//! Tells of what happens: problems, changes of power and source, and failed commands.

use super::{Notice, Router};
use crate::api::CommandResult;
use crate::bus::{Order, Snapshot};
use crate::config::{DeviceId, DisplayConfig, GroupConfig};
use crate::host::Now;
use crate::sicp::{Property, Value};
use crate::site::{Device, Event, EventKind, Role, Subject};

impl Router {
    pub(super) fn record(&mut self, event: Event, now: Now) {
        self.log.write(&event, now.instant);
        self.state.send_modify(|state| state.record(event.clone()));
        self.notices.push_back(Notice::Event(event));
    }

    pub(super) fn review_problems(&mut self, now: Now) {
        let is_changing = |display: DeviceId| {
            let key = &self.site.devices[display].key;
            [Property::Power, Property::Source].iter().any(|&p| self.jobs.newest(key, p).is_some())
        };
        let expects_on = |display| self.schedule.expects_on(display);
        let review = self.problems.review(&self.state.borrow(), is_changing, &expects_on, now);
        self.state.send_if_modified(|state| state.set_problems(review.devices, review.all));
        for event in review.events {
            self.record(event, now);
        }
    }

    /// Call this before the site's state takes the snapshot. A first reading is no change.
    pub(super) fn record_changes(&mut self, display: DeviceId, snapshot: &Snapshot, now: Now) {
        let site = self.site.clone();
        let device = &site.devices[display];
        for property in [Property::Power, Property::Source] {
            let before = self.state.borrow().last_seen(display, property);
            let (Some(before), Some(value)) = (before, snapshot.values.get(property)) else {
                continue;
            };
            let Some(capability) = device.capability(property).filter(|_| value != before) else {
                continue;
            };
            let (kind, message) = match value {
                Value::Switch(on) => {
                    (EventKind::Power, format!("Switched {}", if on { "on" } else { "off" }))
                }
                _ => {
                    self.problems.restart_wait_for_signal(&device.key);
                    (EventKind::Source, format!("Switched to {}", capability.domain.text(value)))
                }
            };
            self.record(Event::new(kind, Subject::device(device), message, now), now);
            if self.jobs.newest(&device.key, property).is_none() {
                self.check_rest_of_wall(display, property, value);
            }
        }
    }

    /// One remote control may have changed a whole wall. On a crowded chain, its other displays
    /// would be polled so much later that it seemed uneven, so the first change has them read.
    fn check_rest_of_wall(&mut self, display: DeviceId, property: Property, value: Value) {
        let (site, state) = (&self.site, self.state.borrow());
        for &group in &site.devices[display].groups {
            let Role::Group(GroupConfig { grid: Some(_), members, .. }) = site.role(group) else {
                continue;
            };
            if members.iter().any(|&member| state.last_seen(member, property) == Some(value)) {
                continue;
            }
            for &other in members.iter().filter(|&&member| member != display) {
                let DisplayConfig { bus, id, .. } = site.config.displays[other];
                self.orders.push_back((site.bus_name(bus).clone(), Order::Check(id, property)));
            }
        }
    }

    pub(super) fn record_result(&mut self, device: &Device, result: &CommandResult, now: Now) {
        self.metrics.results.get_or_create(&[("status", result.status.into())]).inc();
        if let Some(message) = result.failure() {
            self.record(Event::new(EventKind::Failed, Subject::device(device), message, now), now);
        }
    }
}
