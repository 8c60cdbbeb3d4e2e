//! On which topics entities are announced.

use super::Platform;
use crate::config::{Config, DiscoveryFormat};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub prefix: String,
    pub format: DiscoveryFormat,
    pub revision: u32,
}

impl Layout {
    /// To be raised when an entity gets another topic, category or name. A running Home Assistant
    /// takes those only in a [migration](super::Migration), which a new revision brings about.
    ///
    /// Revision 1 gave each scene a message of its own.
    pub const REVISION: u32 = 1;

    /// There is none while discovery is off.
    pub fn of(config: &Config) -> Option<Self> {
        let prefix = config.discovery_prefix.clone()?;
        Some(Self { prefix, format: config.discovery_format, revision: Self::REVISION })
    }

    /// Where Home Assistant says `online` when it starts. That does not follow its discovery
    /// prefix, unless its user has seen to it.
    pub fn birth_topics(&self) -> Vec<String> {
        let mut topics = vec![format!("{}/status", self.prefix), "homeassistant/status".into()];
        topics.dedup();
        topics
    }

    pub(super) fn has_own_message(&self, platform: Platform) -> bool {
        match platform {
            // Home Assistant 2025.12 lacks these, and would reject a whole device for one of them.
            Platform::Time | Platform::Date => true,
            // Each has a device of its own, and a message describes only one.
            Platform::Scene if self.revision >= 1 => true,
            _ => self.format == DiscoveryFormat::Entity,
        }
    }

    pub(super) fn device_topic(&self, device_id: &str) -> String {
        format!("{}/device/{device_id}/config", self.prefix)
    }

    pub(super) fn entity_topic(&self, device_id: &str, key: &str, platform: Platform) -> String {
        format!("{}/{}/{device_id}/{key}/config", self.prefix, platform.name())
    }
}
