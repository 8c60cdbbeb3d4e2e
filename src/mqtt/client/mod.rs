//! One connection in MQTT 5 or 3.1.1, behind one type.
//!
//! rumqttc supplies the packets, and is named only in [`packets`]. Its event loop is not used: that
//! cannot be handed a socket, takes a keep-alive of 0 literally, and drops the broker's reasons.

mod connection;
mod error;
mod handshake;
mod packets;
mod wire;

use tokio::sync::{mpsc, oneshot};

pub use connection::{Connection, Incoming};
pub use error::{Error, Reason};
pub use handshake::connect;
use packets::{Limits, Version};

/// The largest packet taken in. An MQTT 5 broker withholds larger ones, and others' are cut short.
pub const PACKET_LIMIT: usize = 1 << 20;

#[derive(Clone, Debug)]
pub struct Message {
    pub topic: String,
    pub payload: String,
    pub retain: bool,
}

impl Message {
    /// The most that it takes as a packet.
    pub fn size(&self) -> usize {
        const HEADER: usize = 10;
        HEADER + self.topic.len() + self.payload.len()
    }
}

/// What a [`Client`] asks of its [`Connection`].
enum Instruction {
    Publish(Message),
    PublishAcknowledged(Message, oneshot::Sender<Reason>),
    Subscribe(String),
    Unsubscribe(String),
    Leave,
}

pub struct Client {
    instructions: mpsc::Sender<Instruction>,
    version: Version,
    limits: Limits,
}

impl Client {
    pub fn version(&self) -> &'static str {
        match self.version {
            Version::V5 => "5",
            Version::V311 => "3.1.1",
        }
    }

    /// The largest packet that the broker takes, if it has said.
    pub fn size_limit(&self) -> Option<usize> {
        self.limits.packet_size
    }

    /// Whether the broker's acknowledgements can say that it did not take a message.
    pub fn gives_reasons(&self) -> bool {
        self.version == Version::V5 && self.limits.takes_qos_1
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
