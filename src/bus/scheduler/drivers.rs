//! A chain's drivers, each with its agenda: a cached answer to what it wants next.
//!
//! Before each frame, every driver is asked that. Few have changed, and reading the agendas in a row
//! is several times cheaper than visiting them all. Any change to a driver discards its agenda.

use std::cell::OnceCell;
use std::ops::{Deref, DerefMut};
use std::time::Instant;

use crate::bus::display::{DisplayDriver, Work};
use crate::bus::wire::Class;
use crate::sicp::SetId;

#[derive(Debug, Default)]
pub struct Drivers {
    drivers: Vec<DisplayDriver>,
    agendas: Vec<OnceCell<Agenda>>,
}

#[derive(Debug)]
pub struct Agenda {
    id: SetId,
    pub has_commands: bool,
    pub deadline: Option<Instant>,
    /// The first due of each class.
    pub polls: [Option<(Class, Instant, Work)>; Class::COUNT],
}

impl Agenda {
    fn of(driver: &DisplayDriver) -> Self {
        let mut polls = [None; Class::COUNT];
        driver.offer_polls(|class, due, work| {
            let first = &mut polls[class as usize];
            if first.is_none_or(|(_, first, _)| due < first) {
                *first = Some((class, due, work));
            }
        });
        let (has_commands, deadline) = (driver.has_commands(), driver.next_deadline());
        Self { id: driver.id(), has_commands, deadline, polls }
    }
}

impl Drivers {
    pub fn agenda(&self, index: usize) -> &Agenda {
        self.agendas[index].get_or_init(|| Agenda::of(&self.drivers[index]))
    }

    pub fn agendas(&self) -> impl Iterator<Item = &Agenda> {
        (0..self.len()).map(|index| self.agenda(index))
    }

    pub fn change(&mut self, index: usize) -> &mut DisplayDriver {
        self.agendas[index].take();
        &mut self.drivers[index]
    }

    pub fn change_by_id(&mut self, id: SetId) -> Option<&mut DisplayDriver> {
        let index = self.agendas().position(|agenda| agenda.id == id)?;
        Some(self.change(index))
    }

    pub fn take_all(&mut self) -> Vec<DisplayDriver> {
        std::mem::take(self).drivers
    }
}

impl FromIterator<DisplayDriver> for Drivers {
    fn from_iter<I: IntoIterator<Item = DisplayDriver>>(drivers: I) -> Self {
        let (drivers, agendas) =
            drivers.into_iter().map(|driver| (driver, OnceCell::new())).unzip();
        Self { drivers, agendas }
    }
}

impl Deref for Drivers {
    type Target = [DisplayDriver];

    fn deref(&self) -> &[DisplayDriver] {
        &self.drivers
    }
}

impl DerefMut for Drivers {
    fn deref_mut(&mut self) -> &mut [DisplayDriver] {
        self.agendas.fill_with(OnceCell::new);
        &mut self.drivers
    }
}
