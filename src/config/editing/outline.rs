//! What the page may know of a config: no secret, and no path but a bus's port.

use serde_json::{Value as Json, json};

use super::Listed;
use crate::config::groups::EVERY_DISPLAY;
use crate::config::schedule::ScheduleLine;
use crate::config::{
    BusConfig, DisplayConfig, GroupConfig, NameIndex, PresetConfig, ScheduleEntry, capabilities,
};
use crate::sicp::{Domain, Property, Series, look_alikes};

impl Listed {
    /// Each part is in the form that a [`Change`](super::Change) takes.
    pub fn outline(&self) -> Json {
        let displays = self.displays.iter().map(|display| (&*display.name, &*display.topic));
        let groups = self.groups.iter().map(|group| (&*group.name, &*group.topic));
        let devices = NameIndex::new("display or group", displays.chain(groups));
        let capabilities = capabilities::of_all(&self.buses, &self.displays, &self.groups);

        let bus = |bus: &BusConfig| {
            let port = bus.port.to_string();
            json!({"name": bus.name, "port": port, "baud": bus.baud, "broadcast": bus.broadcast})
        };
        let display = |display: &DisplayConfig| {
            json!({
                "name": display.name,
                "topic": display.topic,
                "bus": self.buses[display.bus].name,
                "id": display.id.get(),
                "series": display.series.name,
                "area": display.area,
                "sources": display.labels().collect::<Json>(),
            })
        };
        let group = |group: &GroupConfig| {
            let members = group.members.iter().map(|member| devices.word_for(member.0));
            let stagger = humantime::format_duration(group.stagger).to_string();
            json!({
                "name": group.name,
                "topic": group.topic,
                "displays": if group.has_all { vec![EVERY_DISPLAY] } else { members.collect() },
                "columns": group.grid.map(|grid| grid.columns),
                "area": group.area,
                "stagger": (!group.stagger.is_zero()).then_some(stagger),
            })
        };
        let preset = |preset: &PresetConfig| {
            let mut set = json!({});
            for one in &preset.values {
                let capability =
                    capabilities[one.device.0].iter().find(|c| c.property == one.property);
                let value = one.value.zip(capability).map(|(value, c)| c.domain.json(Some(value)));
                set[devices.word_for(one.device.0)][one.property.name()] =
                    value.unwrap_or(json!("now"));
            }
            json!({"name": preset.name, "set": set})
        };
        let line =
            |entry: &ScheduleEntry| ScheduleLine::of(entry, &self.presets[entry.preset].name);
        json!({
            "series": self.series.all().map(|one| series(&one)).collect::<Json>(),
            "buses": self.buses.iter().map(bus).collect::<Json>(),
            "displays": self.displays.iter().map(display).collect::<Json>(),
            "groups": self.groups.iter().map(group).collect::<Json>(),
            "presets": self.presets.iter().map(preset).collect::<Json>(),
            "schedule": self.schedule.iter().map(line).collect::<Vec<_>>(),
        })
    }
}

fn series(series: &Series) -> Json {
    let sources = match series.feature(Property::Source).map(|feature| feature.domain()) {
        Some(Domain::Choice(sources)) => sources.iter().map(|source| json!(*source.name)).collect(),
        _ => Vec::new(),
    };
    let alike = look_alikes(&series.name);
    json!({"name": series.name, "model": series.model, "sources": sources, "alike": alike})
}
