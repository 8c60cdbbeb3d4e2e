//! Carries out requests, and gives each its one answer.

use super::Router;
use super::inspections::InspectRequest;
use super::job::{Audience, Origin};
use super::menus::MenuStep;
use super::messages::Notice;
use super::preset_runs::Trigger;
use super::readouts::Wanted;
use crate::api::command::to_read;
use crate::api::{Answer, Request, Responder, SiteStatus, Verdict};
use crate::bus::{Ids, Outcome};
use crate::config::{BusId, DeviceId, PresetId};
use crate::host::Now;
use crate::sicp::{Invalid, Property, RequestedValue, Value};
use crate::site::{DeviceKey, Role, Site};
use crate::text::excerpt;

/// A request that has been checked against the site.
enum Action {
    Answer(Answer),
    ReadOut(DeviceId, Wanted),
    Reload,
    Identify(DeviceId),
    Inspect(InspectRequest),
    Preset(PresetId),
    Schedule { enabled: bool },
}

impl Router {
    pub(super) fn take_request(
        &mut self,
        request: Result<Request, Invalid>,
        responder: Responder,
        now: Now,
    ) {
        match request.and_then(|request| self.check(request, now)) {
            Err(why) => self.answer(responder, Outcome::Invalid(why).into()),
            Ok(Action::Answer(answer)) => self.answer(responder, answer),
            Ok(Action::ReadOut(device, wanted)) => self.read_out(device, wanted, responder, now),
            Ok(Action::Reload) => self.reloads.push_back(responder),
            Ok(Action::Identify(display)) => self.identify(display, responder, now),
            Ok(Action::Inspect(request)) => {
                let order = self.inspections.begin(&self.site, request, responder);
                self.orders.push_back(order);
            }
            Ok(Action::Preset(preset)) => self.apply(preset, Trigger::Request(responder), now),
            Ok(Action::Schedule { enabled }) => self.enable_schedule(enabled, responder, now),
        }
    }

    fn check(&self, request: Request, now: Now) -> Result<Action, Invalid> {
        let site = &*self.site;
        Ok(match request {
            Request::Status(part) => {
                let status = SiteStatus::of(&self.state.borrow(), &part, now)?;
                Action::Answer(Answer::new(&Outcome::Ok, status))
            }
            Request::Get { topic, properties } => {
                let device = site.find(&topic).ok_or_else(|| {
                    Invalid(format!("no display or group has the topic {:?}", excerpt(&topic)))
                })?;
                let properties = properties_to_read(site, device, properties.unwrap_or_default())?;
                Action::ReadOut(device, Wanted::Values(properties))
            }
            Request::Backup { topic } => Action::ReadOut(display(site, &topic)?, Wanted::Backup),
            Request::Reload {} => Action::Reload,
            Request::Identify { topic } => Action::Identify(display(site, &topic)?),
            Request::Scan { bus, ids } => {
                let bus = site.bus_named(&bus)?;
                let ids = ids.map_or(Ok(Ids::default()), |ids| ids.parse());
                let ids = ids.map_err(|why| Invalid(format!("ids: {why}")))?;
                Action::Inspect(InspectRequest::Scan(bus, ids))
            }
            Request::Raw { bus, frame } => {
                let bus = bus_that_allows_raw(site, &bus)?;
                let frame = frame.parse().map_err(|why| Invalid(format!("frame: {why}")))?;
                Action::Inspect(InspectRequest::Raw(bus, frame))
            }
            Request::Report { topic } => {
                Action::Inspect(InspectRequest::Report(display(site, &topic)?))
            }
            Request::Preset { name } => {
                Action::Preset(site.config.preset_named(&name).map_err(Invalid)?)
            }
            Request::Schedule { .. } if site.config.schedule.is_empty() => {
                return Err(Invalid("the config has no [[schedule]]".into()));
            }
            Request::Schedule { enabled } => Action::Schedule { enabled },
        })
    }

    pub fn answer(&mut self, responder: Responder, answer: Answer) {
        self.notices.extend(responder.answer(answer).map(Notice::Response));
    }

    fn read_out(&mut self, device: DeviceId, wanted: Wanted, responder: Responder, now: Now) {
        if self.readouts.is_full() {
            return self.answer(responder, Outcome::Busy.into());
        }
        let properties = self.readouts.begin(&self.site, device, wanted, responder, now.instant);
        self.read(device, &properties);
        self.end_readouts(now);
    }

    pub(super) fn end_readouts(&mut self, now: Now) {
        let finished = self.readouts.take_finished(&self.state.borrow(), now);
        for (responder, answer) in finished {
            self.answer(responder, answer);
        }
    }

    fn identify(&mut self, display: DeviceId, responder: Responder, now: Now) {
        match self.menus.show(&self.site.devices[display].key, responder, now.instant) {
            MenuStep::Press => self.press(display, "menu", Audience::Identify, now),
            MenuStep::Wait => {}
            MenuStep::Answer(responder, outcome) => self.answer(responder, outcome.into()),
        }
    }

    /// Takes the result of the menu key.
    pub(super) fn menu_opened(&mut self, display: &DeviceKey, verdict: &Verdict, now: Now) {
        for responder in self.menus.opened(display, verdict.status, now.instant) {
            self.answer(responder, verdict.clone().into());
        }
    }

    pub(super) fn close_menus(&mut self, now: Now) {
        for key in self.menus.take_due(now.instant) {
            if let Some(display) = self.site.device(&key) {
                self.press(display, "exit", Audience::Nobody, now);
            }
        }
    }

    fn press(&mut self, device: DeviceId, key: &'static str, audience: Audience, now: Now) {
        let origin = Origin { site: self.site.clone(), device, audience, at: now.instant };
        let key = RequestedValue::Value(Value::choice(key));
        self.set(&origin, vec![Ok((Property::Remote, key))], now);
    }
}

fn display(site: &Site, topic: &str) -> Result<DeviceId, Invalid> {
    match site.find(topic) {
        Some(device) if matches!(site.role(device), Role::Display(_)) => Ok(device),
        _ => Err(Invalid(format!("no display has the topic {:?}", excerpt(topic)))),
    }
}

fn bus_that_allows_raw(site: &Site, name: &str) -> Result<BusId, Invalid> {
    let bus = site.bus_named(name)?;
    if !site.config.buses[bus].allow_raw {
        return Err(Invalid("raw frames need allow_raw = true on their [[bus]]".into()));
    }
    Ok(bus)
}

/// Each once. As in `NAME/get`, no name means all of them.
fn properties_to_read(
    site: &Site,
    device: DeviceId,
    names: Vec<String>,
) -> Result<Vec<Property>, Invalid> {
    let device = &site.devices[device];
    if names.is_empty() {
        return to_read(device, "");
    }
    let mut properties = Vec::new();
    for name in &names {
        for property in to_read(device, name)? {
            if !properties.contains(&property) {
                properties.push(property);
            }
        }
    }
    Ok(properties)
}
