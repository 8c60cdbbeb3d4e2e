//! How a connection starts: subscribe, learn from earlier runs, and remove what they left.

use tokio::time::sleep_until;
use tracing::warn;

use super::{RecoveryStage, Session};
use crate::home_assistant::Layout;
use crate::mqtt::client::Error;
use crate::mqtt::manifest::Manifest;
use crate::router::Input;
use crate::site::Site;

/// Mosquitto queues this many messages for a client, and drops the rest.
const BROKER_QUEUE: usize = 1000;
/// Hosted brokers allow a client as few as 50 subscriptions at a time.
const FETCHED_AT_ONCE: usize = 32;

/// Enough to outlast the keep-alive, so that a stalled broker is not taken for an empty one.
const MARKER_TRIES: usize = 4;

impl Session<'_> {
    pub(super) async fn open(&mut self) -> Result<(), Error> {
        let topics = self.site.topics();
        let own = [topics.marker(), topics.health(), topics.bridge_state()];
        self.client.subscribe(&[own.as_slice(), &topics.commands()].concat()).await?;
        self.listen_for_births(None).await?;

        // One that came too late for an earlier connection is out of date.
        self.inbox.manifest.take();
        let tries = self.fetch(&[topics.manifest()], MARKER_TRIES).await?;
        let earlier = self.inbox.manifest.take();
        if self.carryover.recovery == RecoveryStage::Due {
            self.recover(&earlier, tries).await?;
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

    /// Has what is retained under the filters delivered to the inbox. Returns how many tries at the
    /// marker are worth making from now on.
    async fn fetch(&self, filters: &[String], mut tries: usize) -> Result<usize, Error> {
        let at_once = (BROKER_QUEUE / self.site.devices.len()).clamp(1, FETCHED_AT_ONCE);
        for filters in filters.chunks(at_once) {
            self.client.subscribe(filters).await?;
            let mut left = tries;
            while left > 0 && !self.await_marker().await? {
                left -= 1;
            }
            if left == 0 {
                let marker = self.site.topics().marker();
                warn!("{marker} did not come back; check the broker's access rules");
                tries = 1;
            }
            for filter in filters {
                self.client.unsubscribe(filter).await?;
            }
        }
        Ok(tries)
    }

    async fn recover(&mut self, earlier: &Manifest, tries: usize) -> Result<(), Error> {
        let filters = self.inbox.recovery.borrow_mut().begin(&self.site, earlier);
        self.fetch(&filters, tries).await?;
        let mut recovery = self.inbox.recovery.take();
        let schedule = std::mem::take(&mut recovery.schedule);
        for command in [Input::RecoverSchedule(schedule), Input::Recover(recovery.finish())] {
            self.bridge.commands.send(command).await.ok();
        }
        self.carryover.recovery = RecoveryStage::UnderWay;
        Ok(())
    }
}
