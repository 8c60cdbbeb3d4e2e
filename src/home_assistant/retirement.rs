//! Removes entities that an earlier run announced.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::entity::Entity;
use super::message::About;
use super::{Announcement, Discovery, Layout, Platform};
use crate::config::DiscoveryFormat;

/// Entities of one device that are no more.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Retired {
    /// How they were announced.
    pub layout: Layout,
    pub device_id: String,
    /// Shared among devices that have the same, since thousands may be kept in mind.
    pub entities: Arc<BTreeMap<String, Platform>>,
    /// Whether the device itself is gone.
    pub whole: bool,
}

impl Retired {
    pub fn removals(&self) -> Vec<Announcement> {
        let Self { layout, device_id, .. } = self;
        let mut discovery = self.discovery(Entity::default());
        let mut removals: Vec<_> = discovery
            .entities
            .extract_if(.., |entity| layout.has_own_message(entity.platform))
            .map(|entity| layout.entity_topic(device_id, &entity.key, entity.platform))
            .map(Announcement::removal)
            .collect();
        if self.whole && layout.format == DiscoveryFormat::Device {
            removals.push(Announcement::removal(layout.device_topic(device_id)));
        } else {
            // Leaving a component out does not remove it; its bare platform does.
            discovery.entities.iter_mut().for_each(|entity| entity.unique_id = None);
            removals.extend(discovery.announcements(layout, false));
        }
        removals
    }

    /// The least that makes Home Assistant discover the entities again, with `topic` for all theirs.
    ///
    /// It removes only what it has discovered since it started, so if it was down for the
    /// removals, they must be repeated after these.
    pub fn stand_ins(&self, topic: &str) -> Vec<Announcement> {
        let mut discovery = self.discovery(Entity {
            enabled_by_default: Some(false),
            state_topic: Some(topic.into()),
            command_topic: Some(topic.into()),
            ..Entity::default()
        });
        for entity in &mut discovery.entities {
            match entity.platform {
                Platform::Select => entity.options = Some(Vec::new()),
                Platform::Event => entity.event_types = Some(&[]),
                _ => {}
            }
        }
        discovery.announcements(&self.layout, false)
    }

    fn discovery(&self, like: Entity) -> Discovery {
        let entity =
            |(key, &platform): (&String, _)| Entity { key: key.clone(), platform, ..like.clone() };
        Discovery::new(
            self.device_id.clone(),
            About::default(),
            None,
            self.entities.iter().map(entity).collect(),
        )
    }
}
