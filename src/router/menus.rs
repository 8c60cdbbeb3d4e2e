//! The menus that `identify` has opened, until they are closed again.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::api::{Responder, Status};
use crate::bus::Outcome;
use crate::site::DeviceKey;

/// How long `identify` leaves a menu open.
const MENU_TIME: Duration = Duration::from_secs(5);
/// How many requests may wait for one menu to open.
const MOST_WAITING: usize = 16;

#[derive(Debug, Default)]
pub struct Menus(HashMap<DeviceKey, Menu>);

#[derive(Debug)]
enum Menu {
    Opening(Vec<Responder>),
    OpenUntil(Instant),
}

/// What is to be done about a request to identify a display.
pub enum MenuStep {
    /// Press its menu key, and hand the result to [`Menus::opened`].
    Press,
    Wait,
    Answer(Responder, Outcome),
}

impl Menus {
    /// A second press of the menu key might close the menu, so an open one only stays longer.
    pub fn show(&mut self, display: &DeviceKey, responder: Responder, now: Instant) -> MenuStep {
        match self.0.get_mut(display) {
            Some(Menu::OpenUntil(until)) => {
                *until = now + MENU_TIME;
                MenuStep::Answer(responder, Outcome::Ok)
            }
            Some(Menu::Opening(waiting)) if waiting.len() < MOST_WAITING => {
                waiting.push(responder);
                MenuStep::Wait
            }
            Some(Menu::Opening(_)) => MenuStep::Answer(responder, Outcome::Busy),
            None => {
                self.0.insert(display.clone(), Menu::Opening(vec![responder]));
                MenuStep::Press
            }
        }
    }

    /// Takes the status of the menu key, and returns those who waited for it.
    pub fn opened(&mut self, display: &DeviceKey, status: Status, now: Instant) -> Vec<Responder> {
        let Some(Menu::Opening(waiting)) = self.0.remove(display) else { return Vec::new() };
        // One that did not answer may have opened it all the same.
        if matches!(status, Status::Ok | Status::Timeout) {
            self.0.insert(display.clone(), Menu::OpenUntil(now + MENU_TIME));
        }
        waiting
    }

    /// The displays whose menu is to be closed now.
    pub fn take_due(&mut self, now: Instant) -> Vec<DeviceKey> {
        let is_due = |_: &_, menu: &mut _| matches!(menu, Menu::OpenUntil(until) if now >= *until);
        self.0.extract_if(is_due).map(|(display, _)| display).collect()
    }
}
