//! A record of what a run published, from which the next removes what is no longer so.
//!
//! Going by this record, and never by what else lies on the broker, keeps bridges apart.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::config::{DiscoveryFormat, MqttConfig, topic_prefix};
use crate::home_assistant::{Discovery, Layout, Migration, Platform, Retired, id_prefix};
use crate::sicp::Property;
use crate::site::Site;
use crate::topics::{BRIDGE, DEVICE_LEVELS, Topics, UNKNOWN};

/// Version 2 added `format`, and version 3 `schedule`.
const VERSION: u32 = 3;

/// How many removed devices are kept in mind for a Home Assistant that is down.
const MOST_RETIRED: usize = 4096;

#[derive(Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Manifest {
    version: u32,
    /// Home Assistant's discovery prefix, if discovery was on.
    prefix: Option<String>,
    #[serde(default)]
    format: DiscoveryFormat,
    /// See [`Layout::REVISION`].
    #[serde(default)]
    revision: u32,
    /// Whether the schedule has its topics.
    #[serde(default)]
    schedule: bool,
    kinds: Vec<Kind>,
}

/// Devices that have the same topics and entities. A thousand displays are a few kinds.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Kind {
    properties: Vec<String>,
    mutes_by_volume: bool,
    entities: BTreeMap<String, Platform>,
    /// Each one's topic, and its ID in Home Assistant.
    devices: BTreeMap<String, String>,
}

/// A manifest, and where the things that it names lie.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Published {
    /// Its host and port.
    broker: String,
    base_topic: String,
    manifest: Arc<Manifest>,
}

impl Published {
    pub fn new(config: &MqttConfig, manifest: Arc<Manifest>) -> Self {
        Self { broker: address(config), base_topic: config.base_topic.clone(), manifest }
    }

    /// None if it tells of another broker or base topic, or is not sound.
    pub fn manifest_for(&self, config: &MqttConfig) -> Option<Arc<Manifest>> {
        let is_here = self.broker == address(config) && self.base_topic == config.base_topic;
        (is_here && self.manifest.is_sound(&config.base_topic)).then(|| self.manifest.clone())
    }
}

fn address(config: &MqttConfig) -> String {
    format!("{}:{}", config.host, config.port)
}

impl Manifest {
    pub fn of(site: &Site) -> Self {
        let mut kinds = BTreeMap::<_, BTreeMap<_, _>>::new();
        let mut add =
            |name: &str, properties: Vec<String>, mutes_by_volume, discovery: Discovery| {
                kinds
                    .entry((properties, mutes_by_volume, discovery.outline()))
                    .or_default()
                    .insert(name.to_owned(), discovery.id);
            };
        add(BRIDGE, Vec::new(), false, Discovery::of_bridge(site));
        for (index, device) in site.device_ids().zip(&site.devices) {
            let properties =
                device.stateful().map(|capability| capability.property.to_string()).collect();
            add(
                &device.topic,
                properties,
                site.mutes_by_volume(index),
                Discovery::of_device(site, index),
            );
        }
        let kinds = kinds.into_iter().map(|((properties, mutes_by_volume, entities), devices)| {
            Kind { properties, mutes_by_volume, entities, devices }
        });
        Self {
            version: VERSION,
            prefix: site.config.discovery_prefix.clone(),
            format: site.config.discovery_format,
            revision: Layout::REVISION,
            schedule: !site.config.schedule.is_empty(),
            kinds: kinds.collect(),
        }
    }

    pub fn parse(payload: &[u8], base_topic: &str) -> Option<Self> {
        let manifest: Self = serde_json::from_slice(payload).ok()?;
        manifest.is_sound(base_topic).then_some(Self { version: VERSION, ..manifest })
    }

    /// Whether it names nothing outside the bridge with this base topic.
    fn is_sound(&self, base_topic: &str) -> bool {
        let ours = format!("{}_", id_prefix(base_topic));
        let is_topic = |text: &String| topic_prefix(text.clone()).is_ok();
        let is_word =
            |text: &String| text.bytes().all(|b| b.is_ascii_alphanumeric() || b"_-".contains(&b));
        (1..=VERSION).contains(&self.version)
            && self.prefix.iter().all(is_topic)
            && self.devices().all(|(name, id, kind)| {
                let is_level = is_word(name) || (is_topic(name) && !name.contains('/'));
                is_level
                    && is_word(id)
                    && id.starts_with(&ours)
                    && kind.entities.keys().all(is_word)
            })
    }

    fn devices(&self) -> impl Iterator<Item = (&String, &String, &Kind)> {
        self.kinds
            .iter()
            .flat_map(|kind| kind.devices.iter().map(move |(name, id)| (name, id, kind)))
    }

    pub fn names_by_id(&self) -> HashMap<&str, &str> {
        self.devices().map(|(name, id, _)| (id.as_str(), name.as_str())).collect()
    }

    /// The retained topics of this record that do not carry over to `current`, each with the
    /// payload that ends it: empty, or unknown if the topic passes to another display.
    pub fn stale_topics(&self, current: &Self, topics: Topics) -> Vec<(String, &'static str)> {
        let mut stale = Vec::new();
        if self.schedule && !current.schedule {
            stale.extend([topics.schedule(), topics.schedule_memory()].map(|topic| (topic, "")));
        }
        let current: HashMap<_, _> =
            current.devices().map(|(name, id, kind)| (name, (id, kind))).collect();
        for (name, id, kind) in self.devices().filter(|(name, ..)| *name != BRIDGE) {
            let heir = current.get(name);
            let same_device = heir.is_some_and(|(heir_id, _)| *heir_id == id);
            for text in &kind.properties {
                let in_use = heir.is_some_and(|(_, heir)| heir.properties.contains(text));
                let is_own_level = DEVICE_LEVELS.contains(&text.as_str());
                let property = text.parse::<Property>().ok().filter(|_| !is_own_level);
                let Some(property) = property.filter(|_| !(same_device && in_use)) else {
                    continue;
                };
                stale.push((topics.value(name, property), if in_use { UNKNOWN } else { "" }));
            }
            let keeps_volume = same_device && heir.is_some_and(|(_, heir)| heir.mutes_by_volume);
            if kind.mutes_by_volume && !keeps_volume {
                stale.push((topics.unmuted_volume(name), ""));
            }
            if !same_device {
                stale.push((topics.last_known(name), ""));
                stale.extend(
                    [topics.availability(name), topics.state(name), topics.problems(name)]
                        .map(|topic| (topic, "")),
                );
            }
        }
        stale
    }

    fn layout(&self) -> Option<Layout> {
        Some(Layout { prefix: self.prefix.clone()?, format: self.format, revision: self.revision })
    }

    /// Adds to the entities that have been removed, and takes out those that this record has again.
    pub fn update_retired(&self, retired: &mut Vec<Retired>, newly: Vec<Retired>) {
        let announced: HashMap<_, _> = self.devices().map(|(_, id, kind)| (id, kind)).collect();
        retired.retain_mut(|old| {
            let kind = announced
                .get(&old.device_id)
                .filter(|_| self.prefix.as_ref() == Some(&old.layout.prefix));
            if let Some(kind) = kind {
                Arc::make_mut(&mut old.entities).retain(|key, _| !kind.entities.contains_key(key));
                old.whole = false;
            }
            !old.entities.is_empty() && !newly.contains(old)
        });
        for mut new in newly {
            if let Some(alike) = retired.iter().rev().find(|old| old.entities == new.entities) {
                new.entities = alike.entities.clone();
            }
            retired.push(new);
        }
        retired.drain(..retired.len().saturating_sub(MOST_RETIRED));
    }

    /// What becomes of this record's entities under `current`: those that end, and those that stay
    /// but change their layout.
    pub fn discovery_changes(&self, current: &Self) -> (Vec<Retired>, Vec<Migration>) {
        let (mut retired, mut migrations) = (Vec::new(), Vec::new());
        let Some(layout) = self.layout() else { return (retired, migrations) };
        let announced = current.devices().filter(|_| current.prefix == self.prefix);
        let announced: HashMap<_, _> =
            announced.map(|(_, id, kind)| (id, &kind.entities)).collect();
        for (_, id, kind) in self.devices() {
            let now = announced.get(id);
            let (kept, gone): (BTreeMap<_, _>, _) = (kind.entities.clone().into_iter())
                .partition(|(key, platform)| now.is_some_and(|now| now.get(key) == Some(platform)));
            if !gone.is_empty() {
                let (layout, device_id) = (layout.clone(), id.clone());
                retired.push(Retired {
                    layout,
                    device_id,
                    entities: gone.into(),
                    whole: now.is_none(),
                });
            }
            if let Some(to) = current.layout().filter(|to| now.is_some() && *to != layout) {
                let (from, device_id) = (layout.clone(), id.clone());
                migrations.push(Migration { from, to, device_id, entities: kept });
            }
        }
        (retired, migrations)
    }
}
