//! The displays that were found, and what the user has made of them so far.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::config::{
    Change, GroupChange, Listed, NewBus, NewDisplay, Port, Refusal, apply_changes, free_bus_name,
};
use crate::sicp::Finding;

/// How the page refers to a display, whatever it is named and however often it is found.
pub type Key = u32;

#[derive(Clone, Default)]
pub struct Draft {
    pub displays: BTreeMap<Key, Display>,
    pub walls: Vec<Wall>,
    next_key: Key,
    /// As the config would have them.
    listed: Arc<Listed>,
}

#[derive(Clone)]
pub struct Display {
    pub port: Port,
    pub baud: u32,
    pub finding: Finding,
    /// Without one, it stays out of the config.
    pub naming: Option<Naming>,
    pub was_asked_about: bool,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Naming {
    pub name: String,
    pub area: Option<String>,
    pub series: String,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Wall {
    pub name: String,
    pub columns: u8,
    /// In reading order.
    pub displays: Vec<Key>,
}

impl Draft {
    /// Before a scan. A display with a name stays, in case the scan misses it.
    pub fn forget_unnamed(&mut self) {
        self.displays.retain(|_, display| display.naming.is_some());
    }

    pub fn add(&mut self, port: &Port, baud: u32, finding: Finding) {
        let is_it = |old: &&mut Display| old.finding.id == finding.id && old.port.is_same(port);
        if let Some(old) = self.displays.values_mut().find(is_it) {
            (old.baud, old.finding) = (baud, finding);
        } else {
            let port = port.clone();
            let new = Display { port, baud, finding, naming: None, was_asked_about: false };
            self.displays.insert(self.next_key, new);
            self.next_key += 1;
        }
    }

    pub fn display(&self, key: Key) -> Result<&Display, Refusal> {
        let gone = || Refusal::new("a later scan has replaced that display; reload the page");
        self.displays.get(&key).ok_or_else(gone)
    }

    /// Mostly the slug of its name, but two names may have one slug.
    pub fn topic_of(&self, display: &Display) -> Option<String> {
        let mut on_its_port = self.listed.displays_on(&display.port);
        on_its_port.find(|one| one.id == display.finding.id).map(|one| one.topic.clone())
    }

    /// None leaves the display out.
    pub fn name(&mut self, key: Key, naming: Option<Naming>) -> Result<(), Refusal> {
        if let (None, Some(wall)) = (&naming, self.wall_of(key)) {
            return Err(Refusal::new(format!("it is in {:?}; remove that wall first", wall.name)));
        }
        let display = Display { naming, was_asked_about: true, ..self.display(key)?.clone() };
        self.change(|draft| {
            draft.displays.insert(key, display);
        })
    }

    pub fn add_wall(&mut self, wall: Wall) -> Result<(), Refusal> {
        for &key in &wall.displays {
            let Some(Naming { name, .. }) = &self.display(key)?.naming else {
                return Err(Refusal::new("a display needs a name before it can be in a wall"));
            };
            if let Some(other) = self.wall_of(key) {
                return Err(Refusal::new(format!("{name:?} is in {:?} already", other.name)));
            }
        }
        self.change(|draft| draft.walls.push(wall))
    }

    /// What turns an empty config into this one.
    pub fn changes(&self) -> Vec<Change> {
        let (mut changes, mut buses) = (Vec::new(), Vec::<(&Port, String)>::new());
        for Display { port, baud, finding, naming, .. } in self.displays.values() {
            let Some(Naming { name, area, series }) = naming.clone() else { continue };
            let bus =
                buses.iter().position(|(known, _)| known.is_same(port)).unwrap_or(buses.len());
            if bus == buses.len() {
                let name = free_bus_name(buses.iter().map(|(_, name)| name.as_str()));
                buses.push((port, name.clone()));
                let (name, port) = (Some(name), port.to_string());
                changes.push(Change::AddBus(NewBus { name, port, baud: Some(*baud) }));
            }
            let (bus, id) = (buses[bus].1.clone(), finding.id.get().into());
            changes.push(Change::AddDisplay(NewDisplay {
                bus,
                id,
                series,
                name,
                area,
                remark: None,
            }));
        }
        changes.extend(self.walls.iter().map(|wall| self.group(wall)));
        changes
    }

    /// A wall is in the area that all of its displays are in.
    fn group(&self, wall: &Wall) -> Change {
        let naming = |key| self.displays.get(key)?.naming.as_ref();
        let members: Vec<_> = wall.displays.iter().filter_map(naming).collect();
        let area = members.first().and_then(|first| first.area.clone());
        Change::SetGroup(GroupChange {
            name: wall.name.clone(),
            displays: members.iter().map(|member| member.name.clone()).collect(),
            columns: Some(wall.columns.into()),
            area: area.filter(|area| members.iter().all(|one| one.area.as_ref() == Some(area))),
            ..GroupChange::default()
        })
    }

    fn wall_of(&self, key: Key) -> Option<&Wall> {
        self.walls.iter().find(|wall| wall.displays.contains(&key))
    }

    /// Changes nothing unless the result makes a valid config.
    fn change(&mut self, change: impl FnOnce(&mut Self)) -> Result<(), Refusal> {
        let mut changed = self.clone();
        change(&mut changed);
        let text = apply_changes("", &changed.changes())?;
        let listed = Listed::parse(&text, Path::new("the config")).map_err(Refusal::new)?;
        *self = Self { listed: Arc::new(listed), ..changed };
        Ok(())
    }
}
