//! Bulk work, done a step at a time so that results and changes can overtake it.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::Session;
use super::step::PublishStep;
use crate::config::DiscoveryFormat;
use crate::home_assistant::{Announcement, Discovery, Layout, Migration, Retired, device_id};
use crate::mqtt::client::{Error, Message};
use crate::mqtt::manifest::{Manifest, Published};
use crate::mqtt::refusals::{MessageKind, Refusal};
use crate::site::{Detail, Site, inventory};
use crate::topics::ONLINE;

/// Between devices being announced. A broker drops what a subscriber cannot take in time.
const ANNOUNCING_PACE: Duration = Duration::from_millis(2);
/// For each further message, where every entity has its own.
const ENTITY_PACE: Duration = Duration::from_millis(1);
/// For Home Assistant to discover stand-ins before they are removed.
const DISCOVERY_TIME: Duration = Duration::from_secs(3);
/// For Home Assistant to leave a topic before it is emptied, which it would log as a bad value.
const LEAVING_TIME: Duration = Duration::from_secs(1);

impl Session<'_> {
    /// `online` comes last, so that whoever sees it finds everything else in place.
    pub(super) fn plan_announcing(&mut self, earlier: Option<&Arc<Site>>) {
        use PublishStep::*;
        self.steps.retain(|step| !matches!(step, Bridge(_) | Device(..) | Inventory(_) | Online));
        self.steps.push_back(Bridge(earlier.cloned()));
        self.steps.extend(self.site.device_ids().map(|device| Device(device, earlier.cloned())));
        self.steps.push_back(Inventory(earlier.cloned()));
        self.steps.extend(earlier.is_none().then_some(Online));
    }

    pub(super) fn welcome_home_assistant(&mut self) {
        self.steps.retain(|step| !matches!(step, PublishStep::StandIns | PublishStep::Removals));
        self.plan_announcing(None);
        if !self.carryover.retired.is_empty() {
            self.steps.extend([PublishStep::StandIns, PublishStep::Removals]);
        }
    }

    /// Plans the removal of what the earlier record has and ours has not.
    pub(super) fn plan_tidying(&mut self, earlier: &Manifest) {
        let (site, names) = (&self.site, earlier.names_by_id());
        let (retired, migrations) = earlier.discovery_changes(&self.manifest);
        let (mut renamed, mut heirs) = (Vec::new(), Vec::new());
        for device in site.device_ids() {
            let name = names.get(&*device_id(site, device));
            if name != Some(&&*site.devices[device].topic) {
                heirs.push(device);
                renamed.extend(name.map(|_| device));
            }
        }
        self.steps.extend(retired.iter().map(Retired::removals).map(PublishStep::Announce));
        if !migrations.is_empty() {
            self.steps
                .extend(migrations.iter().map(Migration::requests).map(PublishStep::Announce));
            self.steps.push_back(PublishStep::Pause);
            self.steps
                .extend(migrations.iter().map(Migration::removals).map(PublishStep::Announce));
        }
        self.steps.extend(renamed.iter().copied().map(PublishStep::Introduce));
        self.steps
            .extend((!retired.is_empty() || !renamed.is_empty()).then_some(PublishStep::Pause));
        let stale = earlier.stale_topics(&self.manifest, site.topics());
        self.steps.extend((!stale.is_empty()).then_some(PublishStep::EndTopics(stale, heirs)));
        self.manifest.update_retired(&mut self.carryover.retired, retired);
    }

    pub(super) async fn take_step(&mut self) -> Result<(), Error> {
        let (site, Some(step)) = (self.site.clone(), self.steps.pop_front()) else {
            return Ok(());
        };
        self.next_step = Instant::now();
        // A reload that changes the layout announces everything anew.
        let comparable = |earlier: Option<Arc<Site>>| {
            earlier.filter(|earlier| Layout::of(&earlier.config) == Layout::of(&site.config))
        };
        match step {
            PublishStep::Bridge(earlier) => {
                let before = comparable(earlier).map(|earlier| Discovery::of_bridge(&earlier));
                self.introduce(Discovery::of_bridge(&site), before).await
            }
            PublishStep::Device(device, earlier) => {
                self.publisher.publish(device, None).await?;
                let before = comparable(earlier).and_then(|earlier| {
                    Some(Discovery::of_device(&earlier, earlier.device(&site.devices[device].key)?))
                });
                self.introduce(Discovery::of_device(&site, device), before).await
            }
            PublishStep::Inventory(earlier) => self.publish_inventory(earlier.as_deref()).await,
            PublishStep::Online => {
                self.catch_up().await?;
                self.client.publish(site.topics().bridge_state(), ONLINE, true).await
            }
            PublishStep::StandIns => {
                self.next_step += DISCOVERY_TIME;
                let unused = format!("{}/unused", site.topics().marker());
                let retired = self.carryover.retired.iter();
                self.announce(retired.flat_map(|retired| retired.stand_ins(&unused)).collect())
                    .await
            }
            PublishStep::Removals => {
                let retired = std::mem::take(&mut self.carryover.retired);
                self.announce(retired.iter().flat_map(Retired::removals).collect()).await
            }
            PublishStep::Announce(announcements) => {
                self.next_step += ENTITY_PACE * announcements.len() as u32;
                self.announce(announcements).await
            }
            PublishStep::Introduce(device) => {
                self.introduce(Discovery::of_device(&site, device), None).await
            }
            PublishStep::Pause => {
                self.next_step += LEAVING_TIME;
                Ok(())
            }
            PublishStep::EndTopics(topics, heirs) => {
                for (topic, payload) in topics {
                    self.client.publish(topic, payload, true).await?;
                }
                heirs.into_iter().for_each(|heir| self.publisher.forget(heir));
                Ok(())
            }
            PublishStep::Manifest => self.publish_manifest().await,
            PublishStep::Answers(answers) => self.respond(answers).await,
        }
    }

    async fn introduce(
        &mut self,
        discovery: Discovery,
        before: Option<Discovery>,
    ) -> Result<(), Error> {
        let layout = Layout::of(&self.site.config).filter(|_| before.as_ref() != Some(&discovery));
        let Some(layout) = layout else { return Ok(()) };
        let announcements = discovery.announcements(&layout, true);
        self.next_step += ANNOUNCING_PACE;
        if layout.format == DiscoveryFormat::Entity {
            self.next_step += ENTITY_PACE * announcements.len() as u32;
        }
        self.announce(announcements).await
    }

    async fn announce(&mut self, announcements: Vec<Announcement>) -> Result<(), Error> {
        for Announcement { topic, payload, retain } in announcements {
            self.deliver(MessageKind::Discovery, Message { topic, payload, retain }).await?;
        }
        Ok(())
    }

    /// In as much detail as the broker takes.
    async fn publish_inventory(&mut self, earlier: Option<&Site>) -> Result<(), Error> {
        for (kind, detail) in
            [(MessageKind::Inventory, Detail::Ranges), (MessageKind::BriefInventory, Detail::Brief)]
        {
            let payload = crate::json(&inventory(&self.site, detail));
            let is_same =
                earlier.is_some_and(|site| crate::json(&inventory(site, detail)) == payload);
            let message = Message { topic: self.site.topics().inventory(), payload, retain: true };
            if is_same || self.deliver(kind, message).await?.is_none() {
                break;
            }
        }
        Ok(())
    }

    async fn publish_manifest(&mut self) -> Result<(), Error> {
        let (topic, payload) = (self.site.topics().manifest(), crate::json(&self.manifest));
        let message = Message { topic: topic.clone(), payload, retain: true };
        if self.deliver(MessageKind::Manifest, message).await? == Some(Refusal::TooLarge) {
            // The earlier one has been acted on, and must not be again.
            self.client.publish(topic, "", true).await?;
        }
        let published = Published::new(&self.site.config.mqtt, self.manifest.clone());
        self.carryover.published.send_replace(Some(published.into()));
        Ok(())
    }
}
