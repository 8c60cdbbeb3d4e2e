//! How a connection starts: subscribe, learn from earlier runs, and remove what they left.

use tokio::time::sleep_until;

use super::Session;
use crate::home_assistant::Layout;
use crate::mqtt::client::Error;
use crate::mqtt::manifest::Manifest;
use crate::site::Site;

impl Session<'_> {
    pub(super) async fn open(&mut self) -> Result<(), Error> {
        let topics = self.site.topics();
        let own = [topics.marker(), topics.health(), topics.bridge_state()];
        self.client.subscribe(&[own.as_slice(), &topics.commands()].concat()).await?;
        self.listen_for_births(None).await?;

        // One that came too late for an earlier connection is out of date.
        self.inbox.manifest.take();
        self.fetch(&[self.site.topics().manifest()]).await?;
        let earlier = self.inbox.manifest.take();
        if !self.carryover.has_taken_over {
            self.take_over(&earlier).await?;
        }
        self.plan_tidying(&earlier);
        while !self.steps.is_empty() {
            sleep_until(self.next_step).await;
            self.take_step().await?;
        }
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

    async fn take_over(&mut self, earlier: &Manifest) -> Result<(), Error> {
        let filters = self.inbox.takeover.borrow_mut().begin(&self.site, earlier);
        self.fetch(&filters).await?;
        self.carryover.has_taken_over = true;
        self.bridge.recover(self.inbox.takeover.take().finish()).await;
        Ok(())
    }
}
