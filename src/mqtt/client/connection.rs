//! An accepted connection: requests out, messages in, and pings to show that both ends live.

use std::collections::HashMap;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until};

use super::packets::{Inbound, Limits, Outbound};
use super::wire::{Moved, PacketStream};
use super::{Error, Message, Reason};

/// Short, so that a restarted broker is noticed soon.
pub const KEEP_ALIVE: Duration = Duration::from_secs(5);

/// A broker that is silent for this long has left a ping unanswered.
const SILENCE_LIMIT: Duration = Duration::from_secs(10);

/// What a [`Client`](super::Client) asks of its [`Connection`].
pub enum Instruction {
    Publish(Message),
    PublishAcknowledged(Message, oneshot::Sender<Reason>),
    Subscribe(String),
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
    SubscriptionDenied(String),
    /// Our goodbye has been sent, and so has everything before it.
    Left,
}

/// Must be polled for anything to be sent or received.
pub struct Connection {
    wire: PacketStream,
    instructions: mpsc::Receiver<Instruction>,
    last_id: u16,
    /// What awaits the broker's answer, by packet ID.
    subscriptions: HashMap<u16, String>,
    publications: HashMap<u16, oneshot::Sender<Reason>>,
    ping_interval: Duration,
    next_ping: Instant,
    last_heard: Instant,
    leaving: bool,
}

impl Connection {
    pub(super) fn new(
        wire: PacketStream,
        instructions: mpsc::Receiver<Instruction>,
        limits: Limits,
    ) -> Self {
        // The broker's own value is an upper limit, so keep well within it.
        let ping_interval =
            limits.keep_alive.map_or(KEEP_ALIVE, |limit| KEEP_ALIVE.min(limit * 3 / 4));
        Self {
            wire,
            instructions,
            last_id: 0,
            subscriptions: HashMap::new(),
            publications: HashMap::new(),
            ping_interval,
            next_ping: Instant::now() + ping_interval,
            last_heard: Instant::now(),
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
            tokio::select! {
                // Silence comes last: after a pause of our own, the answer may be waiting unread.
                biased;
                () = sleep_until(self.next_ping), if takes_instructions => {
                    self.next_ping = Instant::now() + self.ping_interval;
                    self.wire.queue(Outbound::Ping)?;
                }
                Some(instruction) = self.instructions.recv(), if takes_instructions => self.queue(instruction)?,
                moved = self.wire.transfer() => if moved? == Moved::In {
                    self.last_heard = Instant::now();
                },
                () = sleep_until(self.last_heard + SILENCE_LIMIT) => return Err(Error::Stalled),
            }
        }
    }

    fn queue(&mut self, instruction: Instruction) -> Result<(), Error> {
        let packet = match instruction {
            Instruction::Publish(message) => Outbound::Publish(message, None),
            Instruction::PublishAcknowledged(message, answer) => {
                let id = self.next_id();
                self.publications.insert(id, answer);
                Outbound::Publish(message, Some(id))
            }
            Instruction::Subscribe(filter) => {
                let id = self.next_id();
                self.subscriptions.insert(id, filter.clone());
                Outbound::Subscribe(filter, id)
            }
            Instruction::Unsubscribe(filter) => Outbound::Unsubscribe(filter, self.next_id()),
            Instruction::Leave => {
                self.leaving = true;
                Outbound::Disconnect
            }
        };
        self.wire.queue(packet)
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
            Inbound::Subscribed { id, granted } => self
                .subscriptions
                .remove(&id)
                .filter(|_| !granted)
                .map(Incoming::SubscriptionDenied),
            Inbound::Acknowledged(id, reason) => {
                if let Some(answer) = self.publications.remove(&id) {
                    // Whoever asked may have stopped waiting.
                    answer.send(reason).ok();
                }
                None
            }
            Inbound::Disconnected(reason) => return Err(Error::disconnected(reason)),
            Inbound::Accepted(_) | Inbound::Refused(_) | Inbound::Other => None,
        })
    }
}
