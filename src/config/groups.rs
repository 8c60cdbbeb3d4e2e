//! `[[group]]`

use std::collections::HashSet;
use std::time::Duration;

use super::name_index::NameIndex;
use super::names::{self, TopicClaims};
use super::reader::{Mistake, Table};
use super::{DeviceId, DisplayConfig, ProblemKind, problems};
use crate::text::suggest;

const KEYS: &[&str] = &["name", "topic", "displays", "area", "columns", "stagger", "ignore"];

pub const EVERY_DISPLAY: &str = "*";

/// The most columns or rows that a display can be told of.
const LONGEST_SIDE: u8 = 10;

#[derive(Clone, Debug)]
pub struct GroupConfig {
    pub name: String,
    pub topic: String,
    pub area: Option<String>,
    /// In reading order, for a wall.
    pub members: Vec<DeviceId>,
    /// Whether it lists `"*"`, and so gains each new display.
    pub has_all: bool,
    pub grid: Option<Grid>,
    pub stagger: Duration,
    /// For the group, and for its members.
    pub ignore: Vec<ProblemKind>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    pub columns: u8,
    pub rows: u8,
}

/// A group's displays, or a display by itself.
pub fn members_of(
    device: DeviceId,
    displays: &[DisplayConfig],
    groups: &[GroupConfig],
) -> Vec<DeviceId> {
    match device.0.checked_sub(displays.len()) {
        None => vec![device],
        Some(group) => groups[group].members.clone(),
    }
}

pub fn read(
    root: &Table,
    displays: &[DisplayConfig],
    topics: &mut TopicClaims,
) -> Result<Vec<GroupConfig>, Mistake> {
    let tables = root.tables("group", KEYS)?;
    if tables.is_empty() {
        return Ok(Vec::new());
    }
    let index = NameIndex::new("display", displays.iter().map(|one| (&*one.name, &*one.topic)));
    let read_one = |table: Table| {
        let (name, topic) = topics.claim(&table)?;
        let members = table.require_with("displays", |names| members(names, &index, displays))?;
        let grid = table
            .number("columns", 1..=LONGEST_SIDE)?
            .map(|columns| Grid::of(members.len(), columns));
        Ok(GroupConfig {
            name,
            topic,
            area: table.get_with("area", names::name)?,
            members: members.into_iter().map(DeviceId).collect(),
            has_all: table.get("displays")?.is_some_and(|names: Vec<String>| {
                names
                    .iter()
                    .all(|name| name.trim() == EVERY_DISPLAY && index.matches(name).is_empty())
            }),
            grid: grid.transpose().map_err(|cause| table.mistake("columns", cause))?,
            ignore: problems::ignored(&table)?,
            stagger: table.get("stagger")?.unwrap_or_default(),
        })
    };
    tables.into_iter().map(read_one).collect()
}

fn members(
    names: Vec<String>,
    index: &NameIndex,
    displays: &[DisplayConfig],
) -> Result<Vec<usize>, String> {
    let (mut members, mut listed) = (Vec::new(), HashSet::new());
    for name in names.iter().map(|name| name.trim()) {
        let member = match index.matches(name)[..] {
            [member] => member,
            [] if name == EVERY_DISPLAY && names.len() == 1 => {
                members.extend(0..displays.len());
                continue;
            }
            [] if name == EVERY_DISPLAY => {
                return Err(format!("{name:?} means every display, so it must stand alone"));
            }
            [] => {
                return Err(format!(
                    "no display is named {name:?}; {}",
                    hint(name, &names, displays)
                ));
            }
            _ => return Err(format!("several displays are named {name:?}; list them by topic")),
        };
        if !listed.insert(member) {
            return Err(format!("{name:?} is listed twice"));
        }
        members.push(member);
    }
    if members.is_empty() { Err("a group needs at least one display".into()) } else { Ok(members) }
}

/// Suggests a display for a name that is unknown, from those that the group does not list.
fn hint(unknown: &str, listed: &[String], displays: &[DisplayConfig]) -> String {
    let listed: HashSet<_> = listed.iter().map(|name| name.trim()).collect();
    let others =
        displays.iter().filter(|d| !listed.contains(&*d.name) && !listed.contains(&*d.topic));
    match &others.map(|display| display.name.as_str()).collect::<Vec<_>>()[..] {
        [] => "add a [[display]] for it, or take it off the list".into(),
        others => suggest(unknown, others),
    }
}

impl Grid {
    /// The wall that so many displays make in so many columns.
    pub fn of(count: usize, columns: u8) -> Result<Self, String> {
        if !(1..=LONGEST_SIDE).contains(&columns) {
            return Err(format!("a wall has 1 to {LONGEST_SIDE} columns"));
        }
        if !count.is_multiple_of(columns.into()) {
            let displays = if count == 1 { "display" } else { "displays" };
            return Err(format!(
                "{columns} columns with {count} {displays} are not a full rectangle"
            ));
        }
        let rows =
            u8::try_from(count / usize::from(columns)).ok().filter(|&rows| rows <= LONGEST_SIDE);
        Ok(Self { columns, rows: rows.ok_or(format!("a wall has at most {LONGEST_SIDE} rows"))? })
    }
}
