//! The config lines for what a scan found.

use std::collections::{HashMap, HashSet};
use std::fmt;

use toml_edit::{InlineTable, Value};

use crate::config::{BusConfig, DisplayConfig, GroupConfig, Port, names, slug};
use crate::sicp::{Finding, SetId, USUAL_BAUD, frame_time};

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
    displays: Vec<NewDisplay>,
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
struct NewDisplay {
    name: String,
    bus: usize,
    finding: Finding,
}

/// One `[[bus]]`, `[[display]]` or `[[group]]`.
pub(super) struct Entry {
    pub kind: &'static str,
    pub keys: InlineTable,
    pub remark: Option<String>,
    /// An incomplete entry is written as a comment.
    pub is_complete: bool,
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
        self.displays.push(NewDisplay { name, bus, finding });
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

    fn identified(&self) -> impl Iterator<Item = &NewDisplay> {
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

    /// With one bus, displays need not name it. If a second is being added, this is the first's name.
    pub(super) fn bus_no_longer_implied(&self) -> Option<&str> {
        (self.listed_buses == 1 && self.buses.len() > 1).then(|| self.buses[0].name.as_str())
    }

    /// Each new bus is followed by its displays. The walls come last.
    pub(super) fn entries(&self) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (index, bus) in self.buses.iter().enumerate() {
            if index >= self.listed_buses {
                entries.push(bus.entry());
            }
            let bus_name = (self.buses.len() > 1).then_some(bus.name.as_str());
            let displays = self.displays.iter().filter(|display| display.bus == index);
            entries.extend(displays.map(|display| display.entry(bus_name)));
        }
        entries.extend(self.walls.iter().map(NewWall::entry));
        entries
    }

    pub(super) fn free_name(&self, wanted: String) -> String {
        let numbered = (2..=self.taken.len() + 2).map(|number| format!("{wanted} ({number})"));
        let mut candidates = std::iter::once(wanted.clone()).chain(numbered);
        candidates.find(|name| self.check_name(name).is_ok()).unwrap_or(wanted.clone())
    }

    fn free_bus_name(&self) -> String {
        let name = |number| if number == 1 { "main".into() } else { format!("bus{number}") };
        let is_free = |name: &String| self.buses.iter().all(|bus| slug(&bus.name) != *name);
        (self.buses.len() + 1..).map(name).find(is_free).unwrap_or_default()
    }

    /// The index that the bus on this port has, or would get.
    fn bus_on(&self, port: &Port) -> usize {
        self.buses.iter().position(|bus| bus.port.is_same(port)).unwrap_or(self.buses.len())
    }
}

impl fmt::Display for Additions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries: Vec<_> = self.entries().iter().map(Entry::to_string).collect();
        f.write_str(&entries.join("\n"))
    }
}

impl Bus {
    fn entry(&self) -> Entry {
        let mut keys =
            InlineTable::from_iter([("name", &self.name), ("port", &self.port.to_string())]);
        if self.baud != USUAL_BAUD {
            keys.insert("baud", i64::from(self.baud).into());
        }
        // On so slow a line, the frames themselves would use up much of the default timeout.
        let on_the_wire = (2 * frame_time(self.baud)).as_millis();
        if on_the_wire >= 200 {
            keys.insert("timeout", format!("{}ms", on_the_wire + 500).into());
        }
        Entry { kind: "bus", keys, remark: None, is_complete: true }
    }
}

impl NewDisplay {
    fn entry(&self, bus: Option<&str>) -> Entry {
        let finding @ Finding { id, series, in_standby } = self.finding;
        let keys = [
            Some(("name", Value::from(&self.name))),
            bus.map(|bus| ("bus", bus.into())),
            Some(("id", i64::from(id.get()).into())),
            Some(("series", series.first().map_or("?", |series| series.name()).into())),
        ];
        Entry {
            kind: "display",
            keys: keys.into_iter().flatten().collect(),
            remark: (series.len() != 1 || in_standby).then(|| format!("ID {id}: {finding}")),
            is_complete: !series.is_empty(),
        }
    }
}

impl NewWall {
    fn entry(&self) -> Entry {
        let keys = InlineTable::from_iter([
            ("name", Value::from(&self.name)),
            ("displays", self.members.iter().map(|member| &member.name).collect()),
            ("columns", i64::from(self.columns).into()),
        ]);
        Entry { kind: "group", keys, remark: None, is_complete: true }
    }
}

impl Entry {
    /// As a line of an array that is written `display = [...]`.
    pub fn inline(&self) -> String {
        let mark = if self.is_complete { "" } else { "# " };
        let remark = self.remark.as_ref().map(|remark| format!(" # {remark}"));
        format!("  {mark}{},{}\n", self.keys, remark.unwrap_or_default())
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(remark) = &self.remark {
            writeln!(f, "# {remark}")?;
        }
        let mark = if self.is_complete { "" } else { "# " };
        writeln!(f, "{mark}[[{}]]", self.kind)?;
        self.keys.iter().try_for_each(|(key, value)| writeln!(f, "{mark}{key} = {value}"))
    }
}
