//! Carries out requests, and gives each its one answer.

use std::time::{Duration, Instant};

use super::job::{Audience, Origin};
use super::presets::Trigger;
use super::{Notice, Router};
use crate::api::CommandResult;
use crate::api::request::{Action, Answer, Request, Responder};
use crate::bus::Outcome;
use crate::config::DeviceId;
use crate::host::Now;
use crate::sicp::{Property, RequestedValue, Value};
use crate::site::DeviceKey;

/// How long `identify` leaves a menu open.
const MENU_TIME: Duration = Duration::from_secs(5);
/// How many requests may wait for one menu to open.
const MOST_WAITING: usize = 16;

/// The menu of a display that is being identified.
#[derive(Debug)]
pub enum Menu {
    Opening(Vec<Responder>),
    OpenUntil(Instant),
}

impl Router {
    pub(super) fn take_request(&mut self, request: Request, now: Now) {
        match request.parse(&self.site) {
            (responder, Err(why)) => self.answer(responder, Outcome::Invalid(why).into()),
            (responder, Ok(Action::Status)) => self.tell_status(responder),
            (responder, Ok(Action::ReadOut(device, wanted))) => {
                self.read_out(device, wanted, responder, now)
            }
            (responder, Ok(Action::Reload)) => self.reloads.push_back(responder),
            (responder, Ok(Action::Identify(display))) => self.identify(display, responder, now),
            (responder, Ok(Action::Preset(preset))) => {
                self.apply(preset, Trigger::Request(responder), now)
            }
            (responder, Ok(Action::Schedule { enabled })) => {
                self.enable_schedule(enabled, responder, now)
            }
            (responder, Ok(Action::Inspect(request))) => self.inspect(request, responder),
        }
    }

    pub fn answer(&mut self, responder: Responder, answer: Answer) {
        let published = responder.answer(answer);
        self.notices.extend(published.map(|(action, answer)| Notice::Response { action, answer }));
    }

    /// A second press of the menu key might close the menu, so an open one only stays longer.
    fn identify(&mut self, display: DeviceId, responder: Responder, now: Now) {
        let key = &self.site.devices[display].key;
        match self.menus.get_mut(key) {
            Some(Menu::OpenUntil(until)) => {
                *until = now.instant + MENU_TIME;
                self.answer(responder, Outcome::Ok.into());
            }
            Some(Menu::Opening(responders)) if responders.len() < MOST_WAITING => {
                responders.push(responder)
            }
            Some(Menu::Opening(_)) => self.answer(responder, Outcome::Busy.into()),
            None => {
                self.menus.insert(key.clone(), Menu::Opening(vec![responder]));
                self.press(display, "menu", Audience::Identify, now);
            }
        }
    }

    /// Takes the result of the menu key.
    pub(super) fn menu_opened(&mut self, display: &DeviceKey, result: &CommandResult, now: Now) {
        let Some(Menu::Opening(responders)) = self.menus.remove(display) else { return };
        // One that did not answer may have opened it all the same.
        if ["ok", "timeout"].contains(&result.status) {
            self.menus.insert(display.clone(), Menu::OpenUntil(now.instant + MENU_TIME));
        }
        for responder in responders {
            self.answer(responder, Answer::new(result.status, result.error.clone()));
        }
    }

    pub(super) fn close_menus(&mut self, now: Now) {
        let is_due =
            |_: &_, menu: &mut _| matches!(menu, Menu::OpenUntil(at) if now.instant >= *at);
        let due: Vec<_> = self.menus.extract_if(is_due).map(|(display, _)| display).collect();
        for key in due {
            if let Some(display) = self.site.device(&key) {
                self.press(display, "exit", Audience::Nobody, now);
            }
        }
    }

    fn press(&mut self, device: DeviceId, key: &'static str, audience: Audience, now: Now) {
        let origin = Origin { site: self.site.clone(), device, audience, at: now.instant };
        self.set(
            &origin,
            vec![Ok((Property::Remote, RequestedValue::Value(Value::Choice(key))))],
            now,
        );
    }
}
