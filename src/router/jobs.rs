//! From the values of a set to their results.

use super::job::{Audience, Job, Origin};
use super::{Notice, Router, plan};
use crate::api::CommandResult;
use crate::api::command::{self, Asked};
use crate::bus::{BusEvent, Order, Outcome, Ticket, Write};
use crate::config::DeviceId;
use crate::host::{Now, Trust};
use crate::sicp::{Invalid, Property, RequestedValue, Value};
use crate::site::{BusName, DeviceKey};

impl Router {
    /// Sets each of the values that is valid, in the order that a display needs.
    pub(super) fn set(&mut self, origin: &Origin, values: Vec<Asked>, now: Now) {
        let mut values: Vec<_> =
            values.into_iter().map(|asked| self.untoggle(origin.device, asked)).collect();
        command::sort(&mut values);
        for asked in values {
            match asked {
                Ok((property, RequestedValue::Value(value))) => {
                    self.start(origin, property, Some(value), now)
                }
                Ok((property, _)) => self.start(origin, property, None, now),
                Err(result) => self.deliver(origin, *result, now),
            }
        }
    }

    /// The newest value on its way to a property. None within is `now`.
    pub(super) fn pending(&self, device: DeviceId, property: Property) -> Option<Option<Value>> {
        let key = self.site.devices[device].key.clone();
        self.pending.get(&(key, property)).map(|&(_, value)| value)
    }

    fn untoggle(&self, device: DeviceId, asked: Asked) -> Asked {
        let Ok((property, RequestedValue::Toggle)) = asked else { return asked };
        let pending = self.pending(device, property).flatten();
        match pending.or_else(|| self.state.borrow().snapshot(device).values.get(property)) {
            Some(Value::Switch(on)) => Ok((property, RequestedValue::Value(Value::Switch(!on)))),
            _ => {
                let why = Invalid(format!("{property} is not known, so send ON or OFF"));
                Err(CommandResult::invalid(Some(property.name()), "TOGGLE".into(), why).into())
            }
        }
    }

    fn start(&mut self, origin: &Origin, property: Property, value: Option<Value>, now: Now) {
        let write = Write { ticket: None, property, value, not_before: origin.at };
        if let Err(why) = self.dispatch(origin, write, &|_, _| true, now) {
            let result =
                CommandResult::invalid(Some(property.name()), serde_json::Value::Null, why);
            self.deliver(origin, result, now);
        }
    }

    /// Gives the write a ticket and a job, and its orders to the buses.
    pub(super) fn dispatch(
        &mut self,
        origin: &Origin,
        write: Write,
        takes: &dyn Fn(DeviceId, Property) -> bool,
        now: Now,
    ) -> Result<(), Invalid> {
        let Write { property, value, .. } = write;
        let lacks_zone = value.is_none() && now.trust == Trust::NoZone;
        if let Some(why) = lacks_zone.then(|| self.host.obstacle(now.trust)).flatten() {
            return Err(Invalid(why));
        }
        self.last_ticket.0 += 1;
        let (ticket, site) = (self.last_ticket, &origin.site);
        let is_on = |display| {
            self.state.borrow().snapshot(display).surely_on
                && self.pending(display, Property::Power).is_none_or(|to| to == Some(Value::ON))
        };
        let write = Write { ticket: Some(ticket), ..write };
        let orders = plan::orders(site, is_on, takes, origin.device, write)?;
        let is_scheduled =
            matches!(origin.audience, Audience::Preset(id) if self.runs.is_scheduled(id));
        let mut awaited = 0;
        for (bus, order) in orders {
            for id in plan::recipients(site, bus, &order) {
                let key = DeviceKey::Display(site.bus_name(bus).clone(), id);
                if let (Some(display), Some(write), false) =
                    (site.device(&key), order.write(), is_scheduled)
                {
                    self.release(display, write);
                }
                self.pending.insert((key, property), (ticket, value));
                awaited += 1;
            }
            self.orders.push_back((site.bus_name(bus).clone(), order));
        }
        self.pending.insert((origin.target().key.clone(), property), (ticket, value));
        self.jobs.insert(ticket, Job::new(origin.clone(), property, value, awaited));
        Ok(())
    }

    /// Ends an order that its bus could not be given.
    pub fn handle_undelivered(
        &mut self,
        bus: &BusName,
        order: &Order,
        outcome: &Outcome,
        now: Now,
    ) {
        let ticket = match order {
            Order::Write(_, write) | Order::WriteAll(write) | Order::Zoom(write, _) => write.ticket,
            &Order::Read(id, property) => {
                return self.note_read(DeviceKey::Display(bus.clone(), id), property, now);
            }
            Order::Configure(_) => None,
            Order::Inspect(ticket, _) => return self.inspected(*ticket, Err(outcome.clone())),
            Order::Recover(_) => return self.handle_event(bus, BusEvent::Recovered, now),
        };
        let (Some(ticket), Some(bus_id)) = (ticket, self.site.bus(bus)) else { return };
        for id in plan::recipients(&self.site, bus_id, order) {
            self.take_outcome(ticket, &DeviceKey::Display(bus.clone(), id), outcome.clone(), now);
        }
    }

    /// Takes one display's outcome. The job goes by the site in which it began.
    pub(super) fn take_outcome(
        &mut self,
        ticket: Ticket,
        key: &DeviceKey,
        outcome: Outcome,
        now: Now,
    ) {
        let Some(job) = self.jobs.get_mut(&ticket) else { return };
        let Some(display) = job.origin.site.device(key) else { return };
        let (target, property) = (job.origin.target().key.clone(), job.property);
        if let Audience::Preset(run) = job.origin.audience {
            self.runs.record(run, display, &outcome);
        }
        let finished = job.record(display, outcome);
        if target != *key {
            self.retire(key, property, ticket);
        }
        let Some(mut job) = finished.then(|| self.jobs.remove(&ticket)).flatten() else { return };
        let is_newest = self.retire(&target, property, ticket);
        if job.succeeded() {
            self.metrics.latency.observe((now.instant - job.origin.at).as_secs_f64());
            if let (Property::Zoom, Some(wall)) = (property, self.site.device(&target)) {
                self.set_zoom(wall, job.value);
            }
            let confirmed = |display| self.state.borrow().snapshot(display).values.get(property);
            job.value = job.value.or_else(|| self.site.device(key).and_then(confirmed));
        }
        self.deliver(&job.origin, job.result(is_newest), now);
    }

    /// Takes the ticket's value off the pending ones, and returns whether it was still the newest.
    fn retire(&mut self, key: &DeviceKey, property: Property, ticket: Ticket) -> bool {
        let key = (key.clone(), property);
        let is_newest = self.pending.get(&key).is_some_and(|&(newest, _)| newest == ticket);
        is_newest && self.pending.remove(&key).is_some()
    }

    fn deliver(&mut self, origin: &Origin, result: CommandResult, now: Now) {
        let target = origin.target();
        match &origin.audience {
            Audience::Results { id, watcher } => {
                let result = CommandResult { id: id.clone(), ..result };
                if let Some(watcher) = watcher {
                    // The watcher has room for every result of its command, but may have left.
                    watcher.try_send(result.clone()).ok();
                }
                let topic = target.topic.clone();
                self.notices.push_back(Notice::Result { topic, result: result.clone() });
                self.record_result(target, &result, now);
            }
            Audience::Identify => self.menu_opened(&target.key, &result, now),
            &Audience::Preset(run) => self.step_ended(run, origin, &result, now),
            Audience::Nobody => {}
        }
    }
}
