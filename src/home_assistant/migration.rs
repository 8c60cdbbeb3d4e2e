//! Moves a device's entities from one layout's topics to another's.
//!
//! Home Assistant binds an entity to the topic on which it was discovered, and deletes it when that
//! topic is emptied. Asked to migrate, it lets go of the topic, and keeps the entity's ID, settings
//! and history for the next announcement of its unique ID.

use std::collections::BTreeMap;

use super::{Announcement, Layout, Platform};
use crate::config::DiscoveryFormat;

const MIGRATE: &str = r#"{"migrate_discovery":true}"#;

/// The entities of one device that stay while the layout changes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Migration {
    pub from: Layout,
    pub to: Layout,
    pub device_id: String,
    pub entities: BTreeMap<String, Platform>,
}

impl Migration {
    /// The first step. A request on a device's topic reaches all its entities, and those on topics
    /// of their own would complain of it, so they go first although they do not move.
    pub fn requests(&self) -> Vec<Announcement> {
        let request = |topic| Announcement { topic, payload: MIGRATE.into(), retain: false };
        let entities = self.entity_topics(|platform| self.from.has_own_message(platform));
        entities.chain(self.device_topic()).map(request).collect()
    }

    /// The second step. The third is to announce the device.
    pub fn removals(&self) -> Vec<Announcement> {
        let moves =
            |platform| self.from.has_own_message(platform) && !self.to.has_own_message(platform);
        let device = self.device_topic().filter(|_| self.to.format != DiscoveryFormat::Device);
        self.entity_topics(moves).chain(device).map(Announcement::removal).collect()
    }

    fn entity_topics(&self, wanted: impl Fn(Platform) -> bool) -> impl Iterator<Item = String> {
        let entities = self.entities.iter().filter(move |&(_, &platform)| wanted(platform));
        entities.map(|(key, &platform)| self.from.entity_topic(&self.device_id, key, platform))
    }

    fn device_topic(&self) -> Option<String> {
        let had_one = self.from.format == DiscoveryFormat::Device;
        had_one.then(|| self.from.device_topic(&self.device_id))
    }
}
