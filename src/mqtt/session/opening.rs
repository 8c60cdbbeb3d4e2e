//! How a connection starts: subscribe, learn from earlier runs, and remove what they left.

use std::time::Duration;

use tokio::time::sleep;
use tracing::warn;

use super::{ENTITY_PACE, Session, Stage};
use crate::bridge::Command;
use crate::config::DeviceId;
use crate::home_assistant::{Announcement, Discovery, Layout, Migration, Retired, device_id};
use crate::mqtt::client::{Error, Message};
use crate::mqtt::manifest::Manifest;
use crate::mqtt::refusals::Subject;

/// Mosquitto queues this many messages for a client, and drops the rest.
const BROKER_QUEUE: usize = 1000;
/// Hosted brokers allow a client as few as 50 subscriptions at a time.
const FETCHED_AT_ONCE: usize = 32;

/// For Home Assistant to leave a topic before it is emptied, which it would log as a bad value.
const LEAVING_TIME: Duration = Duration::from_secs(1);

impl Session<'_> {
    pub(super) async fn open(&mut self) -> Result<(), Error> {
        self.subscribe().await?;
        // One that came too late for an earlier connection is out of date.
        self.inbox.manifest.take();
        self.fetch(&[self.site.topics().manifest()]).await?;
        let earlier = self.inbox.manifest.take();
        if self.carryover.recovery == Stage::Due {
            self.recover(&earlier).await?;
        }
        self.tidy_up(&earlier).await?;
        // Last, so that a connection lost half way leaves the tidying to be done again.
        self.publish_manifest().await
    }

    async fn publish_manifest(&mut self) -> Result<(), Error> {
        let (topic, payload) =
            (self.site.topics().manifest(), crate::json(&self.carryover.manifest));
        if !self.deliver(Subject::Manifest, Message { topic, payload, retain: true }).await? {
            // The earlier one has been acted on, and must not be again.
            self.client.publish(self.site.topics().manifest(), "", true).await?;
        }
        Ok(())
    }

    async fn subscribe(&self) -> Result<(), Error> {
        let topics = self.site.topics();
        let mut filters = vec![topics.marker(), topics.health(), topics.bridge_state()];
        filters.extend(Layout::of(&self.site.config).iter().flat_map(Layout::birth_topics));
        filters.extend([topics.set_one("+", "+"), topics.set_many("+"), topics.get("+")]);
        self.client.subscribe(&filters).await
    }

    /// Has what is retained under the filters delivered to the inbox.
    async fn fetch(&self, filters: &[String]) -> Result<(), Error> {
        let at_once = (BROKER_QUEUE / self.site.devices.len()).clamp(1, FETCHED_AT_ONCE);
        for filters in filters.chunks(at_once) {
            self.client.subscribe(filters).await?;
            if !self.await_marker().await? {
                warn!(
                    "{} did not come back; check the broker's access rules",
                    self.site.topics().marker()
                );
            }
            for filter in filters {
                self.client.unsubscribe(filter).await?;
            }
        }
        Ok(())
    }

    async fn recover(&mut self, earlier: &Manifest) -> Result<(), Error> {
        let site = &self.site.clone();
        let filters = self.inbox.recovery.borrow_mut().begin(site, earlier, self.site.topics());
        self.fetch(&filters).await?;
        let memories = self.inbox.recovery.take().finish();
        self.bridge.commands.send(Command::Recover(memories)).await.ok();
        self.carryover.recovery = Stage::UnderWay;
        Ok(())
    }

    async fn tidy_up(&mut self, earlier: &Manifest) -> Result<(), Error> {
        let (site, names) = (&self.site.clone(), earlier.names_by_id());
        let (retired, migrations) = earlier.discovery_changes(&self.carryover.manifest);
        let is_renamed = |&device: &DeviceId| {
            names
                .get(&*device_id(site, device))
                .is_some_and(|&name| name != site.devices[device].topic)
        };
        let renamed: Vec<_> = site.device_ids().filter(is_renamed).collect();
        self.announce_in_turn(retired.iter().map(Retired::removals)).await?;
        if !migrations.is_empty() {
            self.announce_in_turn(migrations.iter().map(Migration::requests)).await?;
            sleep(LEAVING_TIME).await;
            self.announce_in_turn(migrations.iter().map(Migration::removals)).await?;
        }
        for &device in &renamed {
            self.introduce(Discovery::of_device(site, device)).await?;
        }
        if !retired.is_empty() || !renamed.is_empty() {
            sleep(LEAVING_TIME).await;
        }
        for (topic, payload) in earlier.stale_topics(&self.carryover.manifest, self.site.topics()) {
            self.client.publish(topic, payload, true).await?;
        }
        if !retired.is_empty() {
            self.carryover.retired = retired;
        }
        Ok(())
    }

    /// A device at a time, at a pace that Home Assistant can follow.
    async fn announce_in_turn(
        &mut self,
        devices: impl Iterator<Item = Vec<Announcement>>,
    ) -> Result<(), Error> {
        for announcements in devices {
            let pause = ENTITY_PACE * announcements.len() as u32;
            self.announce(announcements).await?;
            sleep(pause).await;
        }
        Ok(())
    }
}
