//! The answer to `status`: the whole site in brief, as the command line needs it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::config::{DeviceId, DisplayConfig, GroupConfig, ProblemKind};
use crate::sicp::{Property, Value};
use crate::site::{ListedProblem, SiteState, Subject};

#[derive(Debug, Serialize, Deserialize)]
pub struct Overview {
    pub version: String,
    pub buses: Vec<String>,
    pub displays: Vec<DisplayLine>,
    pub groups: Vec<GroupLine>,
    pub presets: Vec<String>,
    /// Oldest first.
    pub problems: Vec<ProblemLine>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct DisplayLine {
    pub name: String,
    pub topic: String,
    pub bus: String,
    pub id: u8,
    pub series: String,
    /// None until it has been asked.
    pub online: Option<bool>,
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
pub struct GroupLine {
    pub name: String,
    pub topic: String,
    /// Their topics.
    pub displays: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ProblemLine {
    #[serde(flatten)]
    pub subject: Subject,
    pub kind: ProblemKind,
    pub since: String,
    pub message: String,
}

impl Overview {
    pub fn of(state: &SiteState) -> Self {
        let site = state.site();
        let group = |group: &GroupConfig| GroupLine {
            name: group.name.clone(),
            topic: group.topic.clone(),
            displays: group.members.iter().map(|&id| site.devices[id].topic.clone()).collect(),
        };
        let problem = |ListedProblem { subject, problem }: &ListedProblem| ProblemLine {
            subject: subject.clone(),
            kind: problem.kind,
            since: format!("{:.0}", problem.since),
            message: problem.message.clone(),
        };
        let displays = site.device_ids().zip(&site.config.displays);
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            buses: site.config.buses.iter().map(|bus| bus.name.clone()).collect(),
            displays: displays.map(|(id, display)| DisplayLine::of(state, id, display)).collect(),
            groups: site.config.groups.iter().map(group).collect(),
            presets: site.config.presets.iter().map(|preset| preset.name.clone()).collect(),
            problems: state.all_problems().iter().map(problem).collect(),
        }
    }
}

impl DisplayLine {
    fn of(state: &SiteState, id: DeviceId, display: &DisplayConfig) -> Self {
        let (site, snapshot) = (state.site(), state.snapshot(id));
        let text = |property| {
            Some(site.devices[id].capability(property)?.domain.text(snapshot.values.get(property)?))
        };
        let labelled = display.sources.iter().filter(|source| source.label != source.name);
        Self {
            name: display.name.clone(),
            topic: display.topic.clone(),
            bus: site.config.buses[display.bus].name.clone(),
            id: display.id.get(),
            series: display.series.name().into(),
            online: snapshot.presence.is_online(),
            power: text(Property::Power),
            source: text(Property::Source),
            temperature: snapshot.values.get(Property::Temperature).and_then(Value::number),
            sources: labelled.map(|one| (one.name.into(), one.label.to_string())).collect(),
            skip: display.skip.iter().map(ToString::to_string).collect(),
        }
    }
}
