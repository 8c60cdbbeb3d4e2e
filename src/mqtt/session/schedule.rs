//! Keeps `bridge/schedule` and the schedule's memory in step with the site's state.

use super::Session;
use crate::mqtt::client::{Error, Message};
use crate::mqtt::publisher::PublishedSchedule;
use crate::mqtt::refusals::MessageKind;
use crate::schedule::Memory;

/// A memory up to this size is sent without asking whether the broker takes it.
const SMALL: usize = 512;

impl Session<'_> {
    pub(super) async fn publish_schedule(&mut self) -> Result<(), Error> {
        // The topics exist only while there are entries.
        if self.site.config.schedule.is_empty() {
            self.schedule = PublishedSchedule::default();
            return Ok(());
        }
        let (status, memory) = {
            let state = self.bridge.state.borrow();
            let status = state.schedule().filter(|&now| Some(now) != self.schedule.status.as_ref());
            let memory =
                state.schedule_memory().filter(|&now| Some(now) != self.schedule.memory.as_ref());
            (status.cloned(), memory.cloned())
        };
        if let Some(status) = status {
            self.client.publish(self.site.topics().schedule(), crate::json(&status), true).await?;
            self.schedule.status = Some(status);
        }
        if let Some(memory) = memory {
            self.publish_memory(&memory).await?;
            self.schedule.memory = Some(memory);
        }
        Ok(())
    }

    async fn publish_memory(&mut self, memory: &Memory) -> Result<(), Error> {
        let topic = self.site.topics().schedule_memory();
        let message = Message { topic: topic.clone(), payload: crate::json(memory), retain: true };
        let size = message.size();
        if size <= self.schedule.taken.max(SMALL) {
            return self.client.publish(topic, message.payload, true).await;
        }
        if self.schedule.refused.is_none_or(|refused| size < refused) {
            if self.deliver(MessageKind::ScheduleMemory, message).await?.is_none() {
                self.schedule.taken = size;
                return Ok(());
            }
            self.schedule.refused = Some(size);
        }
        self.client.publish(topic, crate::json(&memory.without_displays()), true).await
    }
}
