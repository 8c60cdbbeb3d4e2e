//! The handle through which the rest of the bridge publishes and subscribes.

use tokio::sync::{mpsc, oneshot};

use super::connection::Instruction;
use super::packets::{Limits, Version};
use super::{Error, Message, Reason};

pub struct Client {
    instructions: mpsc::Sender<Instruction>,
    version: Version,
    limits: Limits,
}

impl Client {
    pub(super) fn new(
        instructions: mpsc::Sender<Instruction>,
        version: Version,
        limits: Limits,
    ) -> Self {
        Self { instructions, version, limits }
    }

    pub fn version(&self) -> &'static str {
        match self.version {
            Version::V5 => "5",
            Version::V311 => "3.1.1",
        }
    }

    pub fn is_version_5(&self) -> bool {
        self.version == Version::V5
    }

    /// The largest packet that the broker takes, if it has said.
    pub fn size_limit(&self) -> Option<usize> {
        self.limits.packet_size
    }

    /// False only if the broker has said that it keeps no retained messages.
    pub fn retains(&self) -> bool {
        self.limits.retains
    }

    /// Whether the broker's acknowledgements can say that it did not take a message.
    pub fn gives_reasons(&self) -> bool {
        self.is_version_5() && self.limits.takes_qos_1
    }

    /// Publishes at QoS 0.
    pub async fn publish(
        &self,
        topic: String,
        payload: impl Into<String>,
        retain: bool,
    ) -> Result<(), Error> {
        let message = Message { topic, payload: payload.into(), retain };
        if let Some(limit) = self.size_limit().filter(|&limit| message.size() > limit) {
            let topic = message.topic;
            tracing::warn!("{topic} is not published: the broker takes only {limit} bytes");
            return Ok(());
        }
        self.instruct(Instruction::Publish(message)).await
    }

    /// Publishes at QoS 1, if the broker [gives reasons](Self::gives_reasons) and the message is
    /// within [its limit](Self::size_limit). Returns where its answer will come.
    pub async fn publish_acknowledged(
        &self,
        message: Message,
    ) -> Result<oneshot::Receiver<Reason>, Error> {
        let (sender, answer) = oneshot::channel();
        self.instruct(Instruction::PublishAcknowledged(message, sender)).await?;
        Ok(answer)
    }

    /// Subscribes at QoS 1, which leaves the choice to whoever publishes.
    ///
    /// Each filter has a packet of its own, since some brokers hang up on more than a few in one.
    pub async fn subscribe(&self, filters: &[String]) -> Result<(), Error> {
        for filter in filters {
            self.instruct(Instruction::Subscribe(filter.clone())).await?;
        }
        Ok(())
    }

    /// On MQTT 5, a message then has the retain flag if it was published with it, and our own do
    /// not come back. On 3.1.1 this is a plain subscription.
    pub async fn subscribe_as_published(&self, filters: &[String]) -> Result<(), Error> {
        for filter in filters {
            self.instruct(Instruction::SubscribeAsPublished(filter.clone())).await?;
        }
        Ok(())
    }

    pub async fn unsubscribe(&self, filter: &str) -> Result<(), Error> {
        self.instruct(Instruction::Unsubscribe(filter.into())).await
    }

    pub async fn leave(&self) -> Result<(), Error> {
        self.instruct(Instruction::Leave).await
    }

    async fn instruct(&self, instruction: Instruction) -> Result<(), Error> {
        self.instructions.send(instruction).await.map_err(|_| Error::Closed)
    }
}
