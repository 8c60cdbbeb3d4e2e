//! Gathers a device's entities into discovery messages.

use std::collections::BTreeMap;

use serde::Serialize;
use url::form_urlencoded;

use super::entity::{Availability, Entity};
use super::identity::unique_id;
use super::{Layout, Platform, bridge, bridge_id, device, device_id};
use crate::config::{DeviceId, slug};
use crate::site::{Role, Site};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// How many of a group's displays its device names. Every message for the group repeats them.
const MOST_NAMED: usize = 16;

/// A message for Home Assistant. An empty payload removes what was announced on its topic.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Announcement {
    pub topic: String,
    pub payload: String,
    pub retain: bool,
}

impl Announcement {
    pub(super) fn removal(topic: String) -> Self {
        Self { topic, payload: String::new(), retain: true }
    }
}

/// All that Home Assistant is told of one device.
#[derive(Debug, PartialEq, Eq)]
pub struct Discovery {
    pub id: String,
    pub(super) about: About,
    pub(super) availability: Option<Vec<Availability>>,
    pub(super) entities: Vec<Entity>,
}

#[serde_with::skip_serializing_none]
#[derive(Debug, Default, PartialEq, Eq, Serialize)]
pub(super) struct About {
    pub identifiers: [String; 1],
    pub name: Option<String>,
    pub manufacturer: Option<String>,
    pub model: Option<String>,
    pub sw_version: Option<&'static str>,
    pub hw_version: Option<String>,
    pub configuration_url: Option<String>,
    pub suggested_area: Option<String>,
    pub via_device: Option<String>,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize)]
struct Message<'a> {
    device: &'a About,
    origin: Origin,
    availability: Option<&'a [Availability]>,
    availability_mode: Option<&'static str>,
    components: Option<BTreeMap<&'a str, &'a Entity>>,
    #[serde(flatten)]
    single: Option<&'a Entity>,
}

#[derive(Serialize)]
struct Origin {
    name: &'static str,
    sw_version: &'static str,
}

impl Discovery {
    pub fn of_bridge(site: &Site) -> Self {
        let base = &site.config.mqtt.base_topic;
        let about = About {
            name: Some(if base == "sicp" {
                "SICP bridge".into()
            } else {
                format!("SICP bridge ({base})")
            }),
            manufacturer: Some("sicp2mqtt".into()),
            model: Some("Bridge".into()),
            sw_version: Some(VERSION),
            configuration_url: page_url(site),
            ..About::default()
        };
        Self::new(bridge_id(site), about, None, bridge::entities(site))
            .with_entity_ids(&format!("{base}_bridge"))
    }

    pub fn of_device(site: &Site, index: DeviceId) -> Self {
        let (device, topics) = (&site.devices[index], site.topics());
        let about = About {
            name: Some(device.name.clone()),
            manufacturer: Some(match site.role(index) {
                Role::Display(display) => display.series.manufacturer.clone(),
                Role::Group(_) => "sicp2mqtt".into(),
            }),
            model: Some(site.model(index)),
            hw_version: Some(hardware(site, index)),
            configuration_url: page_url(site).map(|page| panel_url(&page, &device.topic)),
            suggested_area: device.area.clone(),
            via_device: Some(bridge_id(site)),
            ..About::default()
        };
        let availability = [topics.bridge_state(), topics.availability(&device.topic)];
        let availability = availability.map(|topic| Availability { topic }).into();
        Self::new(device_id(site, index), about, Some(availability), device::entities(site, index))
            .with_entity_ids(&device.topic)
    }

    pub(super) fn new(
        id: String,
        about: About,
        availability: Option<Vec<Availability>>,
        entities: Vec<Entity>,
    ) -> Self {
        let identify =
            |entity: Entity| Entity { unique_id: Some(unique_id(&id, &entity.key)), ..entity };
        let entities = entities.into_iter().map(identify).collect();
        Self { about: About { identifiers: [id.clone()], ..about }, id, availability, entities }
    }

    fn with_entity_ids(mut self, name: &str) -> Self {
        for entity in &mut self.entities {
            let ending = entity.id_ending.as_ref().unwrap_or(&entity.key);
            let object = slug(&format!("{name} {ending}"));
            entity.default_entity_id = Some(format!("{}.{object}", entity.platform.name()));
        }
        self
    }

    /// Each entity's key and platform: what it takes to remove them later.
    pub fn outline(&self) -> BTreeMap<String, Platform> {
        self.entities.iter().map(|entity| (entity.key.clone(), entity.platform)).collect()
    }

    pub fn announcements(&self, layout: &Layout, retain: bool) -> Vec<Announcement> {
        let (alone, together): (Vec<_>, Vec<_>) =
            self.entities.iter().partition(|entity| layout.has_own_message(entity.platform));
        let message = |topic, components, single: Option<&Entity>| {
            // An entity's own availability replaces its device's.
            let shares = single.is_none_or(|entity| entity.availability.is_none());
            let availability = self.availability.as_deref().filter(|_| shares);
            let own_device = single.and_then(|entity| self.own_device_of(entity));
            let message = Message {
                device: own_device.as_ref().unwrap_or(&self.about),
                origin: Origin { name: "sicp2mqtt", sw_version: VERSION },
                availability,
                availability_mode: availability.map(|_| "all"),
                components,
                single,
            };
            Announcement { topic, payload: crate::json(&message), retain }
        };
        let components: BTreeMap<_, _> =
            together.into_iter().map(|entity| (entity.key.as_str(), entity)).collect();
        let device = (!components.is_empty())
            .then(|| message(layout.device_topic(&self.id), Some(components), None));
        let singles = alone.into_iter().map(|entity| {
            message(layout.entity_topic(&self.id, &entity.key, entity.platform), None, Some(entity))
        });
        device.into_iter().chain(singles).collect()
    }

    fn own_device_of(&self, entity: &Entity) -> Option<About> {
        Some(About {
            name: Some(entity.own_device.clone()?),
            identifiers: [unique_id(&self.id, &entity.key)],
            manufacturer: self.about.manufacturer.clone(),
            model: Some("Preset".into()),
            configuration_url: self.about.configuration_url.clone(),
            via_device: Some(self.id.clone()),
            ..About::default()
        })
    }
}

fn page_url(site: &Site) -> Option<String> {
    site.config.http.as_ref()?.url.clone()
}

/// The page with one device's panel open.
fn panel_url(page: &str, topic: &str) -> String {
    let page = page.split_once('#').map_or(page, |(page, _)| page);
    let topic: String = form_urlencoded::byte_serialize(topic.as_bytes()).collect();
    format!("{page}#panel={topic}")
}

/// Where a display is wired, or the displays of a group. Home Assistant has no field for either,
/// but shows this one on the device's page as "Hardware".
fn hardware(site: &Site, device: DeviceId) -> String {
    match site.role(device) {
        Role::Display(display) => {
            format!("bus {}, set ID {}", site.bus_name(display.bus), display.id)
        }
        Role::Group(group) => {
            let named = group.members.iter().take(MOST_NAMED);
            let names: Vec<_> = named.map(|&member| &*site.devices[member].name).collect();
            match group.members.len() - names.len() {
                0 => names.join(", "),
                more => format!("{} and {more} more", names.join(", ")),
            }
        }
    }
}
