//! On which topics entities are announced.

use super::Platform;
use crate::config::{Config, DiscoveryFormat};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub prefix: String,
    pub format: DiscoveryFormat,
}

impl Layout {
    /// There is none while discovery is off.
    pub fn of(config: &Config) -> Option<Self> {
        Some(Self { prefix: config.discovery_prefix.clone()?, format: config.discovery_format })
    }

    /// Where Home Assistant says `online` when it starts. That does not follow its discovery
    /// prefix, unless its user has seen to it.
    pub fn birth_topics(&self) -> Vec<String> {
        let mut topics = vec![format!("{}/status", self.prefix), "homeassistant/status".into()];
        topics.dedup();
        topics
    }

    pub(super) fn has_own_message(&self, platform: Platform) -> bool {
        self.format == DiscoveryFormat::Entity || platform.travels_alone()
    }

    pub(super) fn device_topic(&self, device_id: &str) -> String {
        format!("{}/device/{device_id}/config", self.prefix)
    }

    pub(super) fn entity_topic(&self, device_id: &str, key: &str, platform: Platform) -> String {
        format!("{}/{}/{device_id}/{key}/config", self.prefix, platform.name())
    }
}
