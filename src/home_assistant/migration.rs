//! Moves a device's entities from one format's topics to the other's.
//!
//! Home Assistant binds an entity to the topic on which it was discovered, and deletes it when that
//! topic is emptied. Asked to migrate, it lets go of the topic, and keeps the entity's ID, settings
//! and history for the next announcement of its unique ID.

use std::collections::BTreeMap;

use super::{Announcement, Layout, Platform};
use crate::config::DiscoveryFormat;

const MIGRATE: &str = r#"{"migrate_discovery":true}"#;

/// The entities of one device that stay while the format changes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Migration {
    pub from: Layout,
    pub device_id: String,
    pub entities: BTreeMap<String, Platform>,
}

impl Migration {
    /// The first step. A request on a device's topic reaches all its entities, and those on topics
    /// of their own would complain of it, so they go first although they do not move.
    pub fn requests(&self) -> Vec<Announcement> {
        let request = |topic| Announcement { topic, payload: MIGRATE.into(), retain: false };
        self.old_topics(|platform| self.from.has_own_message(platform)).map(request).collect()
    }

    /// The second step. The third is to announce the device.
    pub fn removals(&self) -> Vec<Announcement> {
        let moves =
            |platform: Platform| self.from.has_own_message(platform) && !platform.travels_alone();
        self.old_topics(moves).map(Announcement::removal).collect()
    }

    /// The topics of some entities, and then the device's if it had one.
    fn old_topics(&self, wanted: impl Fn(Platform) -> bool) -> impl Iterator<Item = String> {
        let Self { from, device_id, entities } = self;
        let device = (from.format == DiscoveryFormat::Device).then(|| from.device_topic(device_id));
        entities
            .iter()
            .filter(move |&(_, &platform)| wanted(platform))
            .map(|(key, &platform)| from.entity_topic(device_id, key, platform))
            .chain(device)
    }
}
