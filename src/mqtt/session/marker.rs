//! Finds out how far the broker has got, by messages to ourselves on `bridge/marker`.
//!
//! MQTT never says that all retained messages have come, and some brokers send them late, past
//! the live ones. So the end of them is shown by a marker that is itself retained.

use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};
use tracing::warn;

use super::Session;
use crate::mqtt::client::Error;
use crate::mqtt::echoes::Delivery;

pub const ANSWER_TIMEOUT: Duration = Duration::from_secs(3);

/// Enough to outlast the keep-alive, so that a stalled broker is not taken for an empty one.
const TRIES: usize = 4;

/// For a broker whose retained messages come from several workers, and so in no strict order.
pub const STRAGGLER_WAIT: Duration = Duration::from_millis(100);

/// Mosquitto queues this many messages for a client, and drops the rest.
const BROKER_QUEUE: usize = 1000;
/// Hosted brokers allow a client as few as 50 subscriptions at a time.
const FETCHED_AT_ONCE: usize = 32;

impl Session<'_> {
    /// Returns whether the broker has shown that it has dealt with everything sent so far.
    pub(super) async fn await_marker(&self) -> Result<bool, Error> {
        let (topic, payload) = self.new_marker();
        let echo = self.expect(&topic, &payload, Delivery::Any);
        self.client.publish(topic, payload, false).await?;
        Ok(timeout(ANSWER_TIMEOUT, echo).await.is_ok())
    }

    /// Returns whether the broker has shown that all it retains for our subscriptions has come.
    pub(super) async fn await_retained(&mut self) -> Result<bool, Error> {
        let (topic, payload) = self.new_marker();
        let mut echo = self.expect(&topic, &payload, Delivery::Retained);
        let mut has_come = false;
        for _ in 0..if self.marker_is_lost { 1 } else { TRIES } {
            // Its live echo shows that it is stored, and subscribing again then fetches it.
            let stored = self.expect(&topic, &payload, Delivery::Any);
            self.client.publish(topic.clone(), &*payload, true).await?;
            if timeout(ANSWER_TIMEOUT, stored).await.is_err() {
                continue;
            }
            self.client.subscribe(std::slice::from_ref(&topic)).await?;
            has_come = timeout(ANSWER_TIMEOUT, &mut echo).await.is_ok();
            if has_come {
                break;
            }
        }
        if !has_come && !self.marker_is_lost {
            warn!("{topic} did not come back; check the broker's access rules");
        }
        self.marker_is_lost = !has_come;
        self.client.publish(topic, "", true).await?;
        Ok(has_come)
    }

    /// Has what is retained under the filters delivered to the inbox.
    pub(super) async fn fetch(&mut self, filters: &[String]) -> Result<(), Error> {
        let at_once = (BROKER_QUEUE / self.site.devices.len()).clamp(1, FETCHED_AT_ONCE);
        for filters in filters.chunks(at_once) {
            self.client.subscribe(filters).await?;
            self.await_retained().await?;
            sleep(STRAGGLER_WAIT).await;
            for filter in filters {
                self.client.unsubscribe(filter).await?;
            }
        }
        Ok(())
    }

    pub(super) fn expect(
        &self,
        topic: &str,
        payload: &str,
        delivery: Delivery,
    ) -> oneshot::Receiver<()> {
        self.inbox.echoes.borrow_mut().expect(topic, payload, delivery)
    }

    fn new_marker(&self) -> (String, String) {
        (self.site.topics().marker(), format!("{} {}", self.bridge.instance, fastrand::u32(..)))
    }
}
