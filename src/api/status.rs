//! The answer to `status`: the site in brief, as the command line needs it.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};

use super::request::StatusPart;
use crate::bus::Phase;
use crate::config::{DeviceId, DisplayConfig, GroupConfig, NameIndex};
use crate::host::Now;
use crate::schedule;
use crate::sicp::{Invalid, Property, Value};
use crate::site::{ListedProblem, Role, SiteState, Subject};

#[derive(Debug, Serialize, Deserialize)]
pub struct SiteStatus {
    pub version: String,
    pub buses: Vec<String>,
    pub displays: Vec<DisplayStatus>,
    pub groups: Vec<GroupStatus>,
    pub presets: Vec<String>,
    /// None without entries.
    pub schedule: Option<schedule::Status>,
    /// The one that the schedule goes by.
    pub time_zone: Option<String>,
    /// Oldest first.
    pub problems: Vec<ListedProblem>,
    /// Why the state file cannot be written.
    pub state_file_error: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DisplayStatus {
    pub name: String,
    pub topic: String,
    pub bus: String,
    pub id: u8,
    pub series: String,
    /// None until it has been asked.
    pub online: Option<bool>,
    /// None in the answer of a release that did not tell it.
    pub phase: Option<Phase>,
    /// As `2026-12-20T08:00:05Z`.
    pub phase_since: Option<String>,
    pub power: Option<String>,
    pub source: Option<String>,
    pub temperature: Option<u16>,
    /// The labels that the config gives to its sources.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub sources: BTreeMap<String, String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub skip: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct GroupStatus {
    pub name: String,
    pub topic: String,
    /// Their topics.
    pub displays: Vec<String>,
    /// Whether any member is. None until that is known.
    pub online: Option<bool>,
    pub power: Option<String>,
    pub source: Option<String>,
}

impl SiteStatus {
    pub fn of(state: &SiteState, part: &StatusPart, now: Now) -> Result<Self, Invalid> {
        let site = state.site();
        let named = part.name.as_deref().map(|name| site.device_named(name)).transpose()?;
        let devices = named.map_or_else(|| site.device_ids().collect(), |device| vec![device]);
        let (mut displays, mut groups) = (Vec::new(), Vec::new());
        for device in devices {
            match site.role(device) {
                Role::Display(display) => displays.push((device, display)),
                Role::Group(group) => groups.push((device, group)),
            }
        }
        let subject = named.map(|device| Subject::device(&site.devices[device]));
        let is_wanted =
            |listed: &&ListedProblem| subject.as_ref().is_none_or(|one| *one == listed.subject);
        let problems = state.all_problems().iter().filter(is_wanted);
        Ok(Self {
            version: env!("CARGO_PKG_VERSION").into(),
            buses: site.config.buses.iter().map(|bus| bus.name.clone()).collect(),
            displays: (part.window(displays))
                .map(|(device, display)| DisplayStatus::of(state, device, display, now))
                .collect(),
            groups: part
                .window(groups)
                .map(|(device, group)| GroupStatus::of(state, device, group))
                .collect(),
            presets: site.config.presets.iter().map(|preset| preset.name.clone()).collect(),
            schedule: state.schedule().cloned(),
            time_zone: state.schedule().and_then(|status| status.time_zone.clone()),
            problems: part.window(problems).cloned().collect(),
            state_file_error: state.state_file_error.clone(),
        })
    }

    /// Each once, in the order of the config. A group stands for its members.
    pub fn displays_named(&self, typed: &[String]) -> Result<Vec<&DisplayStatus>, String> {
        let displays = self.displays.iter().map(|one| (&*one.name, &*one.topic));
        let groups = self.groups.iter().map(|one| (&*one.name, &*one.topic));
        let index = NameIndex::new("display or group", displays.chain(groups));
        let mut topics = HashSet::new();
        for name in typed {
            let place = index.find(name)?;
            match place.checked_sub(self.displays.len()) {
                None => topics.extend([&self.displays[place].topic]),
                Some(group) => topics.extend(&self.groups[group].displays),
            }
        }
        Ok(self.displays.iter().filter(|display| topics.contains(&display.topic)).collect())
    }
}

impl StatusPart {
    fn window<T>(&self, all: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        all.into_iter().skip(self.start.unwrap_or(0)).take(self.count.unwrap_or(usize::MAX))
    }
}

impl GroupStatus {
    fn of(state: &SiteState, id: DeviceId, group: &GroupConfig) -> Self {
        let topic = |&member: &DeviceId| state.site().devices[member].topic.clone();
        Self {
            name: group.name.clone(),
            topic: group.topic.clone(),
            displays: group.members.iter().map(topic).collect(),
            online: state.snapshot(id).presence.is_online(),
            power: text(state, id, Property::Power),
            source: text(state, id, Property::Source),
        }
    }
}

impl DisplayStatus {
    fn of(state: &SiteState, id: DeviceId, display: &DisplayConfig, now: Now) -> Self {
        let (site, snapshot) = (state.site(), state.snapshot(id));
        Self {
            name: display.name.clone(),
            topic: display.topic.clone(),
            bus: site.config.buses[display.bus].name.clone(),
            id: display.id.get(),
            series: display.series.name.clone(),
            online: snapshot.presence.is_online(),
            phase: Some(snapshot.phase),
            phase_since: snapshot.phase_since.map(|since| format!("{:.0}", now.utc_at(since))),
            power: text(state, id, Property::Power),
            source: text(state, id, Property::Source),
            temperature: snapshot.values.get(Property::Temperature).and_then(Value::number),
            sources: display.labels().map(|(name, label)| (name.into(), label.into())).collect(),
            skip: display.skip.iter().map(ToString::to_string).collect(),
        }
    }
}

fn text(state: &SiteState, id: DeviceId, property: Property) -> Option<String> {
    let domain = &state.site().devices[id].capability(property)?.domain;
    Some(domain.text(state.snapshot(id).values.get(property)?))
}
