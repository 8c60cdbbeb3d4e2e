//! What the state file holds of a display and of a group.
//!
//! Nothing here changes by itself, as a temperature or a clock does: the file may lie on an SD card.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::bus::{DisplayMemory, LearntStandby, Phase};
use crate::config::{DeviceId, DisplayConfig, GroupConfig};
use crate::sicp::{Feature, Power, Property, SetId, Value, Values};
use crate::site::events::whole_seconds;
use crate::site::{
    DeviceKey, DeviceMemory, LastKnown, Predecessor, Problem, Site, SiteState, settings_of,
};

/// Values by their property's name. A source goes by its own name, since a label may change.
type Settings = BTreeMap<String, String>;

#[skip_serializing_none]
#[derive(Debug, Serialize, Deserialize)]
pub struct DisplayRecord {
    bus: String,
    id: SetId,
    series: String,
    /// It was silent with no excuse.
    absent: bool,
    power: Option<Power>,
    /// The last value of each setting that has had one.
    settings: Settings,
    /// Those of them that the display was no longer known to hold.
    in_doubt: Vec<String>,
    unmuted_volume: Option<u16>,
    answers_in_standby: bool,
    seconds_to_fall_silent: u32,
    predecessor: Option<PredecessorRecord>,
    pub problems: Vec<Problem>,
}

#[derive(Debug, Serialize, Deserialize)]
struct PredecessorRecord {
    #[serde(with = "whole_seconds")]
    replaced: Timestamp,
    settings: Settings,
}

#[skip_serializing_none]
#[derive(Debug, Serialize, Deserialize)]
pub struct GroupRecord {
    topic: String,
    zoom: Option<String>,
    pub problems: Vec<Problem>,
}

impl DisplayRecord {
    pub fn new(
        state: &SiteState,
        device: DeviceId,
        config: &DisplayConfig,
        problems: Vec<Problem>,
    ) -> Self {
        let (snapshot, last_known) = (state.snapshot(device), state.last_known(device));
        // One that this run has yet to read is not in doubt, or every first poll would be news.
        let is_in_doubt = |&property: &Property| {
            snapshot.values.is_checked(property) && snapshot.values.get(property).is_none()
        };
        let known = last_known.settings.known().map(|(property, _)| property);
        let time_to_fall_silent = snapshot.standby.time_to_fall_silent;
        Self {
            bus: state.site().config.buses[config.bus].name.clone(),
            id: config.id,
            series: config.series.name.clone(),
            absent: snapshot.phase == Phase::Absent,
            power: snapshot.values.get(Property::Power).and_then(Power::of),
            settings: as_text(&last_known.settings),
            in_doubt: known.filter(is_in_doubt).map(|property| property.to_string()).collect(),
            unmuted_volume: snapshot.unmuted_volume,
            answers_in_standby: snapshot.standby.answers,
            seconds_to_fall_silent: time_to_fall_silent.as_secs().try_into().unwrap_or(u32::MAX),
            predecessor: last_known.predecessor.as_ref().map(|predecessor| PredecessorRecord {
                replaced: predecessor.replaced,
                settings: as_text(&predecessor.settings),
            }),
            problems,
        }
    }

    pub fn key(&self) -> DeviceKey {
        DeviceKey::Display(self.bus.as_str().into(), self.id)
    }

    /// Leaves out what does not fit the display as the config now has it.
    pub fn into_memory(self, config: &DisplayConfig) -> DeviceMemory {
        let settings = from_text(&self.settings, config);
        let is_sure =
            |(property, _): &(Property, _)| !self.in_doubt.contains(&property.to_string());
        let power = self.power.map(|power| (Property::Power, power.into()));
        let mut values: Values = settings.known().filter(is_sure).chain(power).collect();
        // Among the settings is the volume that unmuting brings back.
        if values.get(Property::Mute) == Some(Value::ON)
            && config.features().any(Feature::mutes_by_volume)
        {
            values.set(Property::Volume, Some(Value::Number(0)));
        }
        let mut display = DisplayMemory { values, was_absent: self.absent, ..Default::default() };
        if self.series == config.series.name {
            let volumes = config.series.feature(Property::Volume).map(|volume| volume.domain());
            let is_volume = |&volume: &u16| {
                volumes.as_ref().is_some_and(|it| it.contains(Value::Number(volume)))
            };
            display.unmuted_volume = self.unmuted_volume.filter(is_volume);
            display.standby = LearntStandby {
                answers: self.answers_in_standby,
                time_to_fall_silent: Duration::from_secs(self.seconds_to_fall_silent.into()),
            };
        }
        let predecessor = self.predecessor.map(|PredecessorRecord { replaced, settings }| {
            Predecessor { replaced, settings: from_text(&settings, config) }
        });
        let last_known = LastKnown::new(settings, predecessor);
        DeviceMemory { display, problems: self.problems, last_known }
    }
}

impl GroupRecord {
    pub fn new(
        state: &SiteState,
        device: DeviceId,
        config: &GroupConfig,
        problems: Vec<Problem>,
    ) -> Self {
        let zoom = state.snapshot(device).values.get(Property::Zoom);
        Self { topic: config.topic.clone(), zoom: zoom.map(|zoom| zoom.to_string()), problems }
    }

    pub fn key(&self) -> DeviceKey {
        DeviceKey::Group(self.topic.as_str().into())
    }

    pub fn into_memory(self, site: &Site, group: DeviceId) -> DeviceMemory {
        let zoom = site.devices[group].capability(Property::Zoom).zip(self.zoom);
        let mut memory = DeviceMemory { problems: self.problems, ..Default::default() };
        memory
            .display
            .values
            .set(Property::Zoom, zoom.and_then(|(zoom, text)| zoom.domain.value(&text)));
        memory
    }
}

fn as_text(values: &Values) -> Settings {
    values.known().map(|(property, value)| (property.to_string(), value.to_string())).collect()
}

fn from_text(settings: &Settings, config: &DisplayConfig) -> Values {
    let value = |feature: &Feature| {
        let text = settings.get(feature.property.name())?;
        Some((feature.property, feature.domain().value(text)?))
    };
    settings_of(config).filter_map(value).collect()
}
