//! A chain's stations, each with a note of what it wants next.
//!
//! Before each frame, every station is asked that. Few have changed, and reading the notes in a row
//! is several times cheaper than visiting them all. Any change to a station discards its note.

use std::cell::OnceCell;
use std::ops::{Deref, DerefMut};
use std::time::Instant;

use super::fairness::Class;
use crate::bus::display::{Station, Work};
use crate::sicp::SetId;

#[derive(Debug, Default)]
pub struct Stations {
    stations: Vec<Station>,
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
    fn of(station: &Station) -> Self {
        let mut polls = [None; Class::COUNT];
        station.offer_polls(|class, due, work| {
            let first = &mut polls[class as usize];
            if first.is_none_or(|(_, first, _)| due < first) {
                *first = Some((class, due, work));
            }
        });
        let (has_commands, deadline) = (station.has_commands(), station.next_deadline());
        Self { id: station.id(), has_commands, deadline, polls }
    }
}

impl Stations {
    pub fn agenda(&self, index: usize) -> &Agenda {
        self.agendas[index].get_or_init(|| Agenda::of(&self.stations[index]))
    }

    pub fn agendas(&self) -> impl Iterator<Item = &Agenda> {
        (0..self.len()).map(|index| self.agenda(index))
    }

    pub fn change(&mut self, index: usize) -> &mut Station {
        self.agendas[index].take();
        &mut self.stations[index]
    }

    pub fn change_by_id(&mut self, id: SetId) -> Option<&mut Station> {
        let index = self.agendas().position(|agenda| agenda.id == id)?;
        Some(self.change(index))
    }

    pub fn take_all(&mut self) -> Vec<Station> {
        std::mem::take(self).stations
    }
}

impl FromIterator<Station> for Stations {
    fn from_iter<I: IntoIterator<Item = Station>>(stations: I) -> Self {
        let (stations, agendas) = stations.into_iter().map(|s| (s, OnceCell::new())).unzip();
        Self { stations, agendas }
    }
}

impl Deref for Stations {
    type Target = [Station];

    fn deref(&self) -> &[Station] {
        &self.stations
    }
}

impl DerefMut for Stations {
    fn deref_mut(&mut self) -> &mut [Station] {
        self.agendas.fill_with(OnceCell::new);
        &mut self.stations
    }
}
