//! An accepted connection: requests out, messages in, and pings to show that both ends live.

use std::collections::HashMap;

use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until};
use tracing::warn;

use super::packets::{Inbound, Outbound};
use super::pings::Pings;
use super::subscriptions::{Denials, Subscriptions};
use super::wire::{Moved, PacketStream};
use super::{Error, Explanation, Message, Reason};

/// What a [`Client`](super::Client) asks of its [`Connection`].
pub enum Instruction {
    Publish(Message),
    PublishAcknowledged(Message, oneshot::Sender<Reason>),
    Subscribe(String),
    SubscribeAsPublished(String),
    Unsubscribe(String),
    Leave,
}

#[derive(Debug)]
pub enum Incoming {
    Message {
        topic: String,
        payload: Vec<u8>,
        retained: bool,
    },
    /// The broker has denied a subscription, or has granted one at last. These are now denied.
    Denials(Denials),
    /// Our goodbye has been sent, and so has everything before it.
    Left,
}

/// Must be polled for anything to be sent or received.
pub struct Connection {
    wire: PacketStream,
    instructions: mpsc::Receiver<Instruction>,
    last_id: u16,
    subscriptions: Subscriptions,
    /// Who awaits the broker's answer, by packet ID.
    publications: HashMap<u16, oneshot::Sender<Reason>>,
    /// The last that was logged, since a broker tends to refuse many messages alike.
    logged_refusal: Option<Explanation>,
    pings: Pings,
    leaving: bool,
}

impl Connection {
    pub(super) fn new(
        wire: PacketStream,
        instructions: mpsc::Receiver<Instruction>,
        pings: Pings,
    ) -> Self {
        Self {
            wire,
            instructions,
            last_id: 0,
            subscriptions: Subscriptions::default(),
            publications: HashMap::new(),
            logged_refusal: None,
            pings,
            leaving: false,
        }
    }

    /// Safe to cancel.
    pub async fn poll(&mut self) -> Result<Incoming, Error> {
        loop {
            if self.leaving && self.wire.is_flushed() {
                return Ok(Incoming::Left);
            }
            while let Some(packet) = self.wire.take()? {
                if let Some(incoming) = self.handle(packet)? {
                    return Ok(incoming);
                }
            }
            let takes_instructions = self.wire.has_room() && !self.leaving;
            let retry = self.subscriptions.next_retry().filter(|_| takes_instructions);
            tokio::select! {
                // Silence comes last: after a pause of our own, the answer may be waiting unread.
                biased;
                () = sleep_until(self.pings.next()), if takes_instructions => self.ping()?,
                () = sleep_until(retry.unwrap_or_else(Instant::now)), if retry.is_some() => {
                    for filter in self.subscriptions.retry() {
                        self.queue(Instruction::Subscribe(filter))?;
                    }
                }
                Some(instruction) = self.instructions.recv(), if takes_instructions => self.queue(instruction)?,
                moved = self.wire.transfer() => if moved? == Moved::In {
                    self.pings.heard(Instant::now());
                },
                () = sleep_until(self.pings.silence_limit()) => return Err(Error::Stalled),
            }
        }
    }

    fn ping(&mut self) -> Result<(), Error> {
        self.wire.queue(Outbound::Ping)?;
        self.pings.ping_sent(Instant::now());
        Ok(())
    }

    fn queue(&mut self, instruction: Instruction) -> Result<(), Error> {
        let packet = match instruction {
            Instruction::Publish(message) => Outbound::Publish(message, None),
            Instruction::PublishAcknowledged(message, answer) => {
                let id = self.next_id();
                self.publications.insert(id, answer);
                Outbound::Publish(message, Some(id))
            }
            Instruction::Subscribe(filter) => self.subscription(filter, false),
            Instruction::SubscribeAsPublished(filter) => self.subscription(filter, true),
            Instruction::Unsubscribe(filter) => {
                self.subscriptions.dropped(&filter);
                Outbound::Unsubscribe(filter, self.next_id())
            }
            Instruction::Leave => {
                self.leaving = true;
                Outbound::Disconnect
            }
        };
        let size = self.wire.queue(packet)?;
        if self.pings.data_sent(size) && !self.leaving {
            self.ping()?;
        }
        Ok(())
    }

    fn subscription(&mut self, filter: String, as_published: bool) -> Outbound<'static> {
        let id = self.next_id();
        self.subscriptions.asked(id, &filter);
        Outbound::Subscribe { filter, id, as_published }
    }

    /// Counts from 1 to 65535 and starts again, since 0 is no packet ID.
    fn next_id(&mut self) -> u16 {
        self.last_id = self.last_id % u16::MAX + 1;
        self.last_id
    }

    fn handle(&mut self, packet: Inbound) -> Result<Option<Incoming>, Error> {
        Ok(match packet {
            Inbound::Message { topic, payload, retained, id } => {
                if let Some(id) = id {
                    self.wire.queue(Outbound::Acknowledge(id))?;
                }
                Some(Incoming::Message { topic, payload, retained })
            }
            Inbound::SubscriptionAnswered(id, answer) => {
                self.subscriptions.answered(id, answer).map(Incoming::Denials)
            }
            Inbound::Acknowledged(id, answer) => {
                self.pass_on(id, answer);
                None
            }
            Inbound::Pong => {
                self.pings.ping_answered();
                None
            }
            Inbound::Disconnected(why) => return Err(Error::disconnected(why)),
            Inbound::Accepted(_) | Inbound::Refused(_) | Inbound::Other => None,
        })
    }

    /// Gives the code to whoever published, and logs any words that came with a refusal.
    fn pass_on(&mut self, id: u16, answer: Explanation) {
        let Some(publisher) = self.publications.remove(&id) else { return };
        // It may have stopped waiting.
        publisher.send(answer.reason).ok();
        let is_news = self.logged_refusal.as_ref() != Some(&answer);
        if !answer.reason.is_success() && answer.has_text() && is_news {
            warn!("the broker refused a message: {answer}");
            self.logged_refusal = Some(answer);
        }
    }
}
