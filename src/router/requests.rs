//! Carries out requests, and gives each its one answer.

use std::time::{Duration, Instant};

use super::job::{Audience, Origin};
use super::presets::Trigger;
use super::{Notice, Router};
use crate::api::Receipt;
use crate::api::request::{Action, Answer, Asker, Request};
use crate::bus::Outcome;
use crate::config::DeviceId;
use crate::host::Now;
use crate::sicp::{Property, Value, Wish};
use crate::site::DeviceKey;

/// How long `identify` leaves a menu open.
const MENU_TIME: Duration = Duration::from_secs(5);
/// How many requests may wait for one menu to open.
const MOST_ASKERS: usize = 16;

/// The menu of a display that is being identified.
#[derive(Debug)]
pub enum Menu {
    Opening(Vec<Asker>),
    OpenUntil(Instant),
}

impl Router {
    pub(super) fn take_request(&mut self, request: Request, now: Now) {
        match request.parse(&self.site) {
            (asker, Err(why)) => self.answer(asker, Outcome::Invalid(why).into()),
            (asker, Ok(Action::Status)) => self.tell_status(asker),
            (asker, Ok(Action::ReadOut(device, wanted))) => {
                self.read_out(device, wanted, asker, now)
            }
            (asker, Ok(Action::Reload)) => self.reloads.push_back(asker),
            (asker, Ok(Action::Identify(display))) => self.identify(display, asker, now),
            (asker, Ok(Action::Preset(preset))) => self.apply(preset, Trigger::Request(asker), now),
            (asker, Ok(Action::Schedule { enabled })) => self.enable_schedule(enabled, asker, now),
            (asker, Ok(Action::Inspect(look))) => self.inspect(look, asker),
        }
    }

    pub fn answer(&mut self, asker: Asker, answer: Answer) {
        let published = asker.answer(answer);
        self.notices.extend(published.map(|(action, answer)| Notice::Response { action, answer }));
    }

    /// A second press of the menu key might close the menu, so an open one only stays longer.
    fn identify(&mut self, display: DeviceId, asker: Asker, now: Now) {
        let key = &self.site.devices[display].key;
        match self.menus.get_mut(key) {
            Some(Menu::OpenUntil(until)) => {
                *until = now.instant + MENU_TIME;
                self.answer(asker, Outcome::Ok.into());
            }
            Some(Menu::Opening(askers)) if askers.len() < MOST_ASKERS => askers.push(asker),
            Some(Menu::Opening(_)) => self.answer(asker, Outcome::Busy.into()),
            None => {
                self.menus.insert(key.clone(), Menu::Opening(vec![asker]));
                self.press(display, "menu", Audience::Identify, now);
            }
        }
    }

    /// Takes the result of the menu key.
    pub(super) fn menu_opened(&mut self, display: &DeviceKey, receipt: &Receipt, now: Now) {
        let Some(Menu::Opening(askers)) = self.menus.remove(display) else { return };
        // One that did not answer may have opened it all the same.
        if ["ok", "timeout"].contains(&receipt.status) {
            self.menus.insert(display.clone(), Menu::OpenUntil(now.instant + MENU_TIME));
        }
        for asker in askers {
            self.answer(asker, Answer::new(receipt.status, receipt.error.clone()));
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
        self.set(&origin, vec![Ok((Property::Remote, Wish::Value(Value::Choice(key))))], now);
    }
}
