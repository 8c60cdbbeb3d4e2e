//! How a connection starts: subscribe, learn of earlier runs, and remove what they left.

use std::sync::Arc;

use tokio::time::{Instant, sleep_until};

use super::Session;
use super::marker::STRAGGLER_WAIT;
use super::step::PublishStep;
use crate::home_assistant::Layout;
use crate::mqtt::client::Error;
use crate::mqtt::manifest::Manifest;
use crate::site::Site;

impl Session<'_> {
    pub(super) async fn open(&mut self) -> Result<(), Error> {
        let topics = self.site.topics();
        let own = [topics.marker(), topics.health(), topics.bridge_state()];
        self.client.subscribe(&own).await?;
        self.inbox.retained_commands.take();
        self.inbox.retained_commands.borrow_mut().has_flag_as_published =
            self.client.is_version_5();
        self.client.subscribe_as_published(&topics.commands()).await?;
        self.listen_for_births(None).await?;

        let mut first_announcing = Instant::now();
        if self.client.is_version_5() && self.await_retained().await? {
            // Announcing waits too, so whoever sees `online` can count on being obeyed.
            first_announcing = Instant::now() + STRAGGLER_WAIT;
            self.inbox.retained_commands.borrow_mut().all_found = Some(first_announcing);
        }

        let earlier = self.earlier_manifest().await?;
        if self.carryover.takeover.is_some() {
            self.take_over(&earlier).await?;
        }
        self.plan_tidying(&earlier);
        self.steps.push_back(PublishStep::Manifest);
        while !self.steps.is_empty() {
            sleep_until(self.next_step).await;
            self.take_step().await?;
        }
        self.next_step = self.next_step.max(first_announcing);
        Ok(())
    }

    pub(super) async fn listen_for_births(&self, earlier: Option<&Site>) -> Result<(), Error> {
        let topics = |site: &Site| Layout::of(&site.config).map(|layout| layout.birth_topics());
        for topic in earlier.and_then(topics).unwrap_or_default() {
            self.client.unsubscribe(&topic).await?;
        }
        match topics(&self.site) {
            Some(topics) => self.client.subscribe(&topics).await,
            None => Ok(()),
        }
    }

    /// Our own record, or on a broker that we have none of, the one that it retains.
    async fn earlier_manifest(&mut self) -> Result<Arc<Manifest>, Error> {
        let published = self.carryover.published.borrow().clone();
        if let Some(own) = published.and_then(|own| own.manifest_for(&self.site.config.mqtt)) {
            return Ok(own);
        }
        // One that came too late for an earlier connection is out of date.
        self.inbox.manifest.take();
        self.fetch(&[self.site.topics().manifest()]).await?;
        Ok(self.inbox.manifest.take().into())
    }

    async fn take_over(&mut self, earlier: &Manifest) -> Result<(), Error> {
        let filters = self.inbox.takeover.borrow_mut().begin(&self.site, earlier);
        self.fetch(&filters).await?;
        let fallback = self.carryover.takeover.take().unwrap_or_default();
        self.bridge.recover(self.inbox.takeover.take().finish(fallback)).await;
        Ok(())
    }
}
