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

    fn untoggle(&self, device: DeviceId, asked: Asked) -> Asked {
        let Ok((property, RequestedValue::Toggle)) = asked else { return asked };
        let present = match self.jobs.newest(&self.site.devices[device].key, property) {
            Some(job) => job.value,
            None => self.state.borrow().snapshot(device).values.get(property),
        };
        match present {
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
        if value.is_none()
            && now.trust == Trust::NoZone
            && let Some(why) = self.host.obstacle(now.trust)
        {
            return Err(Invalid(why));
        }
        let (ticket, site) = (self.jobs.next_ticket(), &origin.site);
        let next_power = |display: DeviceId| {
            Some(self.jobs.newest(&site.devices[display].key, Property::Power)?.value)
        };
        let awaits_power_on = |display| next_power(display) == Some(Some(Value::ON));
        if write.switches_on() {
            self.turns.tidy(site, awaits_power_on, now.instant);
        }
        let turn = |display| {
            let stays_on = self.state.borrow().snapshot(display).surely_on
                && (next_power(display).is_none() || awaits_power_on(display));
            match self.turns.of(display) {
                // A display that is on draws no inrush current.
                _ if stays_on => now.instant,
                // An action on an area reaches it twice: by itself, and through its wall.
                Some(turn) if awaits_power_on(display) => turn.max(now.instant),
                _ => self.turns.take(site, display, now.instant),
            }
        };
        let write = Write { ticket: Some(ticket), ..write };
        let orders = plan::orders(site, turn, takes, origin.device, write)?;
        let is_repair = matches!(origin.audience, Audience::Repair { .. });
        let mut recipients = Vec::new();
        for (bus, order) in orders {
            for id in plan::recipients(site, bus, &order) {
                let key = DeviceKey::Display(site.bus_name(bus).clone(), id);
                if let (Some(display), Some(write)) = (site.device(&key), order.write()) {
                    self.schedule.account(display).begin(ticket, write, is_repair, now);
                }
                recipients.push(key);
            }
            self.orders.push_back((site.bus_name(bus).clone(), order));
        }
        self.jobs.begin(ticket, Job::new(origin.clone(), property, value), recipients);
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
            Order::Configure(_) => None,
            &Order::Read(id, property) => {
                let display = DeviceKey::Display(bus.clone(), id);
                self.readouts.note_read(display, property, now.instant);
                return self.end_readouts(now);
            }
            Order::Inspect(ticket, _) => {
                return self.take_event(
                    bus,
                    BusEvent::Inspected(*ticket, Err(outcome.clone())),
                    now,
                );
            }
            Order::Check(..) => return,
            Order::Recover(_) => return self.take_event(bus, BusEvent::Recovered, now),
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
        if let Some(Job { origin, .. }) = self.jobs.get(ticket)
            && let (Audience::Preset(run), Some(display)) =
                (&origin.audience, origin.site.device(key))
        {
            self.runs.record(*run, display, &outcome);
        }
        if let (Some(job), Some(display)) = (self.jobs.get(ticket), self.site.device(key)) {
            let is_repair = matches!(job.origin.audience, Audience::Repair { .. });
            self.schedule.account(display).finish(ticket, is_repair, &outcome, now.instant);
        }
        let Some(mut job) = self.jobs.record(ticket, key, outcome) else { return };
        if job.succeeded() {
            self.metrics.latency.observe((now.instant - job.origin.at).as_secs_f64());
            let target = self.site.device(&job.origin.target().key);
            if let (Property::Zoom, Some(wall)) = (job.property, target) {
                self.set_zoom(wall, job.value);
            }
            // The result of `now` tells the time that was written.
            if let (None, Some(display)) = (job.value, self.site.device(key)) {
                job.value = self.state.borrow().snapshot(display).values.get(job.property);
            }
        }
        self.deliver(&job.origin, job.result(), now);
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
            Audience::Identify => self.menu_opened(&target.key, &result.verdict, now),
            &Audience::Preset(run) => self.step_ended(run, origin, &result, now),
            Audience::Repair { may_fail: false } => self.record_result(target, &result, now),
            Audience::Repair { may_fail: true } | Audience::Nobody => {}
        }
    }
}
