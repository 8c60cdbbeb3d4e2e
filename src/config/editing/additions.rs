//! The config lines for what a scan found.

use std::collections::{HashMap, HashSet};
use std::fmt;

use toml_edit::Value;

use super::apply::changed;
use super::change::{Change, GroupChange, NewBus, NewDisplay};
use super::listed::Listed;
use crate::config::{BusConfig, DisplayConfig, GroupConfig, Port, names, slug};
use crate::sicp::{Finding, SetId};

/// The buses, displays and walls that a config lacks, under names that it has not used.
///
/// It prints as the lines to put at the end of that config.
#[derive(Debug)]
pub struct Additions {
    /// The config's own, then the new ones.
    buses: Vec<Bus>,
    listed_buses: usize,
    listed_ids: HashSet<(usize, SetId)>,
    listed_members: Vec<Member>,
    /// Names and topics alike, since a group lists its members by either.
    taken: HashSet<String>,
    displays: Vec<FoundDisplay>,
    walls: Vec<NewWall>,
    /// The names of the members of the config's walls, and of the new ones.
    in_walls: HashSet<String>,
}

/// A display, old or new.
#[derive(Clone, Debug)]
pub struct Member {
    /// As a group would list it.
    pub name: String,
    port: Port,
    id: SetId,
}

#[derive(Debug)]
struct NewWall {
    name: String,
    members: Vec<Member>,
    columns: u8,
}

#[derive(Debug)]
struct Bus {
    name: String,
    port: Port,
    baud: u32,
}

#[derive(Debug)]
struct FoundDisplay {
    name: String,
    bus: usize,
    finding: Finding,
}

impl Listed {
    pub fn no_additions(&self) -> Additions {
        Additions::to(&self.buses, &self.displays, &self.groups)
    }
}

impl Additions {
    /// No additions yet, for a config that has these buses, displays and groups.
    pub fn to(buses: &[BusConfig], displays: &[DisplayConfig], groups: &[GroupConfig]) -> Self {
        let bus = |bus: &BusConfig| Bus {
            name: bus.name.clone(),
            port: bus.port.clone(),
            baud: bus.baud,
        };
        let of_displays = displays.iter().flat_map(|display| [&display.name, &display.topic]);
        let of_groups = groups.iter().flat_map(|group| [&group.name, &group.topic]);
        let mut namesakes = HashMap::<&str, usize>::new();
        for display in displays {
            *namesakes.entry(&display.name).or_default() += 1;
        }
        let member = |display: &DisplayConfig| {
            let name = if namesakes[&*display.name] == 1 { &display.name } else { &display.topic };
            Member { name: name.clone(), port: buses[display.bus.0].port.clone(), id: display.id }
        };
        let walls = groups.iter().filter(|group| group.grid.is_some());
        let in_walls =
            walls.flat_map(|wall| &wall.members).map(|&one| member(&displays[one.0]).name);
        Self {
            buses: buses.iter().map(bus).collect(),
            listed_buses: buses.len(),
            listed_ids: displays.iter().map(|display| (display.bus.0, display.id)).collect(),
            listed_members: displays.iter().map(member).collect(),
            taken: of_displays.chain(of_groups).cloned().collect(),
            displays: Vec::new(),
            walls: Vec::new(),
            in_walls: in_walls.collect(),
        }
    }

    /// Adds a display unless the config has it, and its bus if that is new too.
    ///
    /// It gets `name` if that passes [`Self::check_name`], and else [`Self::default_name`].
    pub fn add(&mut self, port: &Port, baud: u32, finding: Finding, name: Option<&str>) {
        if !self.is_new(port, finding.id) {
            return;
        }
        let name = name.and_then(|name| self.check_name(name).ok());
        let name = name.unwrap_or_else(|| self.default_name(port, finding.id));
        let bus = self.bus_on(port);
        if bus == self.buses.len() {
            self.buses.push(Bus { name: self.free_bus_name(), port: port.clone(), baud });
        }
        self.taken.extend([slug(&name), name.clone()]);
        self.displays.push(FoundDisplay { name, bus, finding });
    }

    /// The name must have passed [`Self::check_name`].
    pub fn add_wall(&mut self, name: String, members: Vec<Member>, columns: u8) {
        self.taken.extend([slug(&name), name.clone()]);
        self.in_walls.extend(members.iter().map(|member| member.name.clone()));
        self.walls.push(NewWall { name, members, columns });
    }

    pub fn wall_count(&self) -> usize {
        self.walls.len()
    }

    pub fn outside_walls(&self) -> Vec<Member> {
        self.members().filter(|member| !self.in_walls.contains(&member.name)).collect()
    }

    pub fn is_new(&self, port: &Port, id: SetId) -> bool {
        !self.listed_ids.contains(&(self.bus_on(port), id))
    }

    /// `Display 5` for ID 5 on the first bus, and `Display 2-5` on the second.
    pub fn default_name(&self, port: &Port, id: SetId) -> String {
        self.free_name(match self.bus_on(port) {
            0 => format!("Display {id}"),
            bus => format!("Display {}-{id}", bus + 1),
        })
    }

    /// The name as it would be written, or why a new display cannot have it.
    pub fn check_name(&self, name: &str) -> Result<String, String> {
        let name = names::name(name.into())?;
        match slug(&name) {
            _ if self.taken.contains(&name) => Err(format!("{name:?} is taken")),
            topic if topic.is_empty() => {
                Err("it needs a letter or digit to make a topic of".into())
            }
            topic if topic == names::RESERVED || self.taken.contains(&topic) => {
                Err(format!("its topic, {topic:?}, is taken"))
            }
            _ => Ok(name),
        }
    }

    /// The names of the new displays whose series is known.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.identified().map(|display| display.name.as_str())
    }

    fn identified(&self) -> impl Iterator<Item = &FoundDisplay> {
        self.displays.iter().filter(|display| !display.finding.series.is_empty())
    }

    pub(super) fn listed_members(&self) -> impl Iterator<Item = Member> {
        self.listed_members.iter().cloned()
    }

    /// Every display, old and new.
    pub(super) fn members(&self) -> impl Iterator<Item = Member> {
        self.listed_members().chain(self.identified().map(|display| Member {
            name: display.name.clone(),
            port: self.buses[display.bus].port.clone(),
            id: display.finding.id,
        }))
    }

    /// The same findings and names, for a config that may have changed meanwhile.
    pub(super) fn carried_to(&self, mut fresh: Self) -> Self {
        for display in &self.displays {
            let bus = &self.buses[display.bus];
            fresh.add(&bus.port, bus.baud, display.finding, Some(&display.name));
        }
        for NewWall { name, members, columns } in &self.walls {
            // A member may have got another name.
            let current = |old: &Member| {
                let is_same = |new: &Member| new.id == old.id && new.port.is_same(&old.port);
                fresh.members().find(is_same).unwrap_or_else(|| old.clone())
            };
            let members = members.iter().map(current).collect();
            fresh.add_wall(fresh.free_name(name.clone()), members, *columns);
        }
        fresh
    }

    /// Each new bus is followed by its displays. The walls come last.
    pub(super) fn changes(&self) -> Vec<Change> {
        let mut changes = Vec::new();
        for (index, Bus { name, port, baud }) in self.buses.iter().enumerate() {
            if index >= self.listed_buses {
                let (name, port) = (Some(name.clone()), port.to_string());
                changes.push(Change::AddBus(NewBus { name, port, baud: Some(*baud) }));
            }
            let displays = self.displays.iter().filter(|display| display.bus == index);
            changes.extend(displays.map(|display| display.change(&self.buses)));
        }
        changes.extend(self.walls.iter().map(NewWall::change));
        changes
    }

    pub(super) fn free_name(&self, wanted: String) -> String {
        let numbered = (2..=self.taken.len() + 2).map(|number| format!("{wanted} ({number})"));
        let mut candidates = std::iter::once(wanted.clone()).chain(numbered);
        candidates.find(|name| self.check_name(name).is_ok()).unwrap_or(wanted.clone())
    }

    fn free_bus_name(&self) -> String {
        names::free_bus_name(self.buses.iter().map(|bus| &*bus.name))
    }

    /// The index that the bus on this port has, or would get.
    fn bus_on(&self, port: &Port) -> usize {
        self.buses.iter().position(|bus| bus.port.is_same(port)).unwrap_or(self.buses.len())
    }
}

impl fmt::Display for Additions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading = |bus: &Bus| format!("[[bus]]\nname = {}\n\n", Value::from(&bus.name));
        let listed: String = self.buses[..self.listed_buses].iter().map(heading).collect();
        match changed(&listed, &self.changes()) {
            Ok(whole) => f.write_str(whole.to_string().get(listed.len()..).unwrap_or_default()),
            Err(why) => writeln!(f, "# {why}"),
        }
    }
}

impl FoundDisplay {
    fn change(&self, buses: &[Bus]) -> Change {
        let finding @ Finding { id, series, in_standby } = self.finding;
        let remark = format!("ID {id}: {finding}");
        let (name, bus, id) = (self.name.clone(), buses[self.bus].name.clone(), id.get().into());
        let Some(likeliest) = series.first() else {
            let keys = [
                Some(("name", Value::from(name))),
                (buses.len() > 1).then(|| ("bus", bus.into())),
                Some(("id", Value::from(id))),
                Some(("series", "?".into())),
            ];
            return Change::SuggestDisplay { keys: keys.into_iter().flatten().collect(), remark };
        };
        let remark = (series.len() > 1 || in_standby).then_some(remark);
        let series = likeliest.to_string();
        Change::AddDisplay(NewDisplay { bus, id, series, name, area: None, remark })
    }
}

impl NewWall {
    fn change(&self) -> Change {
        Change::SetGroup(GroupChange {
            name: self.name.clone(),
            displays: self.members.iter().map(|member| member.name.clone()).collect(),
            columns: Some(self.columns.into()),
            ..GroupChange::default()
        })
    }
}
