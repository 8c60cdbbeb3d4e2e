//! The config lines for what a scan found.

use std::collections::{HashMap, HashSet};
use std::fmt;

use toml_edit::{InlineTable, Value};

use crate::config::{BusConfig, DisplayConfig, GroupConfig, Port, names, slug};
use crate::sicp::{Finding, SetId, USUAL_BAUD, frame_time};

/// The buses and displays that a config lacks, under names that it has not used.
///
/// It prints as the lines to put at the end of that config.
#[derive(Debug)]
pub struct Additions {
    /// The config's own, then the new ones.
    buses: Vec<Bus>,
    listed_buses: usize,
    listed_ids: HashSet<(usize, SetId)>,
    /// The config's displays, as a group would list them.
    listed_members: Vec<String>,
    /// Names and topics alike, since a group lists its members by either.
    taken: HashSet<String>,
    displays: Vec<NewDisplay>,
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

/// One `[[bus]]` or `[[display]]`.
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
            if namesakes[&*display.name] == 1 {
                display.name.clone()
            } else {
                display.topic.clone()
            }
        };
        Self {
            buses: buses.iter().map(bus).collect(),
            listed_buses: buses.len(),
            listed_ids: displays.iter().map(|display| (display.bus.0, display.id)).collect(),
            listed_members: displays.iter().map(member).collect(),
            taken: of_displays.chain(of_groups).cloned().collect(),
            displays: Vec::new(),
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
        let known = self.displays.iter().filter(|display| !display.finding.series.is_empty());
        known.map(|display| display.name.as_str())
    }

    /// Every display, old and new, as a group would list it.
    pub(super) fn members(&self) -> impl Iterator<Item = &str> {
        self.listed_members.iter().map(String::as_str).chain(self.names())
    }

    /// The same findings and names, for a config that may have changed meanwhile.
    pub(super) fn carried_to(&self, mut fresh: Self) -> Self {
        for display in &self.displays {
            let bus = &self.buses[display.bus];
            fresh.add(&bus.port, bus.baud, display.finding, Some(&display.name));
        }
        fresh
    }

    /// With one bus, displays need not name it. If a second is being added, this is the first's name.
    pub(super) fn bus_no_longer_implied(&self) -> Option<&str> {
        (self.listed_buses == 1 && self.buses.len() > 1).then(|| self.buses[0].name.as_str())
    }

    /// Each new bus is followed by its displays.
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
