//! How a connection starts: subscribe, learn from earlier runs, and remove what they left.

use std::time::Duration;

use tokio::time::sleep;
use tracing::warn;

use super::{Session, Stage};
use crate::bridge::Command;
use crate::home_assistant::{Discovery, Retired, birth_topic, device_id};
use crate::mqtt::client::Error;
use crate::mqtt::manifest::Manifest;

/// Mosquitto queues this many messages for a client, and drops the rest.
const BROKER_QUEUE: usize = 1000;
const FILTERS_PER_PACKET: usize = 100;

/// For Home Assistant to leave a topic before it is emptied, which it would log as a bad value.
const LEAVING_TIME: Duration = Duration::from_secs(1);

impl Session<'_> {
    pub(super) async fn open(&mut self) -> Result<(), Error> {
        self.subscribe().await?;
        self.fetch(&[self.topics.manifest()]).await?;
        let earlier = self.inbox.manifest.take();
        if self.lasting.recovery == Stage::Due {
            self.recover(&earlier).await?;
        }
        self.tidy_up(&earlier).await?;
        // Last, so that a connection lost half way leaves the tidying to be done again.
        self.client.publish(self.topics.manifest(), crate::json(&self.lasting.manifest), true).await
    }

    async fn subscribe(&self) -> Result<(), Error> {
        let (topics, site) = (self.topics, &self.bridge.site);
        let mut filters = vec![topics.marker(), topics.health(), topics.bridge_state()];
        filters.extend(site.config.discovery_prefix.as_deref().map(birth_topic));
        if self.lasting.poisoned {
            // Which topic it is on cannot be known, so clear all of ours and listen to no others.
            for device in &site.devices {
                let name = &device.topic;
                let sets =
                    device.offers.iter().map(|offer| topics.set_one(name, offer.property.name()));
                for topic in sets.chain([topics.set_many(name), topics.get(name)]) {
                    self.client.publish(topic.clone(), "", true).await?;
                    filters.push(topic);
                }
            }
        } else {
            filters.extend([topics.set_one("+", "+"), topics.set_many("+"), topics.get("+")]);
        }
        for filters in filters.chunks(FILTERS_PER_PACKET) {
            self.client.subscribe(filters).await?;
        }
        Ok(())
    }

    /// Has what is retained under the filters delivered to the inbox.
    async fn fetch(&self, filters: &[String]) -> Result<(), Error> {
        let at_once = (BROKER_QUEUE / self.bridge.site.devices.len()).clamp(1, FILTERS_PER_PACKET);
        for filters in filters.chunks(at_once) {
            self.client.subscribe(filters).await?;
            if !self.await_marker().await? {
                warn!(
                    "{} did not come back; check the broker's access rules",
                    self.topics.marker()
                );
            }
            for filter in filters {
                self.client.unsubscribe(filter).await?;
            }
        }
        Ok(())
    }

    async fn recover(&mut self, earlier: &Manifest) -> Result<(), Error> {
        let site = &self.bridge.site;
        let filters = self.inbox.recovery.borrow_mut().begin(site, earlier, self.topics);
        self.fetch(&filters).await?;
        let memories = self.inbox.recovery.take().finish(site);
        self.bridge.commands.send(Command::Recover(memories)).await.ok();
        self.lasting.recovery = Stage::UnderWay;
        Ok(())
    }

    async fn tidy_up(&mut self, earlier: &Manifest) -> Result<(), Error> {
        let (site, current) = (&self.bridge.site, &self.lasting.manifest);
        let (retired, names) = (earlier.retired(current), earlier.names_by_id());
        let is_renamed = |&device: &usize| {
            names
                .get(&*device_id(site, device))
                .is_some_and(|&name| name != site.devices[device].topic)
        };
        let renamed: Vec<_> = (0..site.devices.len()).filter(is_renamed).collect();
        self.announce(retired.iter().flat_map(Retired::removals)).await?;
        for &device in &renamed {
            self.introduce(Discovery::of_device(site, device)).await?;
        }
        if !retired.is_empty() || !renamed.is_empty() {
            sleep(LEAVING_TIME).await;
        }
        for (topic, payload) in earlier.stale_topics(current, self.topics) {
            self.client.publish(topic, payload, true).await?;
        }
        if !retired.is_empty() {
            self.lasting.retired = retired;
        }
        Ok(())
    }
}
