//! What a broker does not take of our larger messages, and what the user can do about it.

use std::collections::BTreeMap;

use tracing::warn;

use super::client::{Error, Message, Reason};
use crate::config::{Config, DiscoveryFormat};

/// The messages that a size limit or an access rule is likely to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum MessageKind {
    Manifest,
    Inventory,
    BriefInventory,
    ScheduleMemory,
    Discovery,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    TooLarge,
    Denied,
    /// It neither came back nor was stored, which is how Mosquitto treats one that is too large.
    Vanished,
    /// It did not come back, but the bridge may just not be allowed to read it.
    Unconfirmed,
    Other(Reason),
}

/// What follows if the broker hangs up over a message: none of this subject is sent from this size up.
#[derive(Clone, Copy, Debug)]
pub struct Ban {
    pub kind: MessageKind,
    pub from_size: usize,
    pub refusal: Refusal,
}

/// What this connection has shown of discovery. Only a message larger than all before it can show
/// anything new, so the others cost no round trip.
#[derive(Debug, Default)]
pub struct DiscoveryChecks {
    pub largest: usize,
    pub any_came_back: bool,
}

/// Outlasts a connection, since an MQTT 3.1.1 broker may refuse a message by hanging up.
#[derive(Debug, Default)]
pub struct Refusals {
    /// Set while the broker has a message and has not yet shown what it made of it.
    pub pending_ban: Option<Ban>,
    /// Connections in a row that the broker ended at such a time.
    hang_ups: u8,
    bans: BTreeMap<MessageKind, Ban>,
    logged: Vec<(MessageKind, Refusal)>,
}

impl Refusals {
    /// Returns whether a message seems to have ended the connection. Once may be chance.
    pub fn connection_lost(&mut self, error: &Error) -> bool {
        let hung_up = matches!(error, Error::Closed | Error::Disconnected(_));
        let Some(ban) = self.pending_ban.take().filter(|_| hung_up) else {
            self.hang_ups = 0;
            return false;
        };
        self.hang_ups = self.hang_ups.saturating_add(1);
        if self.hang_ups >= 2 {
            self.bans.insert(ban.kind, ban);
        }
        true
    }

    pub fn broker_hangs_up(&self) -> bool {
        self.hang_ups > 0
    }

    pub fn banned(&self, kind: MessageKind, size: usize) -> Option<Refusal> {
        self.bans.get(&kind).filter(|ban| size >= ban.from_size).map(|ban| ban.refusal)
    }

    /// Logs each kind of refusal once.
    pub fn log(&mut self, kind: MessageKind, refusal: Refusal, message: &Message, config: &Config) {
        if self.logged.contains(&(kind, refusal)) {
            return;
        }
        self.logged.push((kind, refusal));
        let (topic, size) = (&message.topic, message.size());
        let effect = match kind {
            MessageKind::Manifest => "a changed config will leave old topics behind".into(),
            MessageKind::Inventory => format!("{topic} is published without properties"),
            MessageKind::ScheduleMemory => "a restart will forget what each display is owed".into(),
            MessageKind::BriefInventory => format!("{topic} is not published"),
            MessageKind::Discovery if refusal == Refusal::Unconfirmed => {
                "Home Assistant may lack entities".into()
            }
            MessageKind::Discovery => "Home Assistant lacks entities".into(),
        };
        let tree = match (kind, &config.discovery_prefix) {
            (MessageKind::Discovery, Some(prefix)) => prefix,
            _ => &config.mqtt.base_topic,
        };
        let or_split = match (kind, config.discovery_format) {
            (MessageKind::Discovery, DiscoveryFormat::Device) => {
                r#", or set format = "entity" under [home_assistant]"#
            }
            _ => "",
        };
        match refusal {
            Refusal::Vanished => warn!(
                "{effect}: {topic} ({size} bytes) did not come back from the broker; raise its \
                 size limit, if it has one (Mosquitto: message_size_limit){or_split}"
            ),
            Refusal::TooLarge => warn!(
                "{effect}: the broker does not take {size} bytes on {topic}; raise its size limit \
                 (Mosquitto: max_packet_size and message_size_limit){or_split}"
            ),
            Refusal::Denied => warn!(
                "{effect}: the broker denies {topic}; let the bridge write {tree}/# in its access rules"
            ),
            Refusal::Unconfirmed => warn!(
                "{effect}: {topic} ({size} bytes) did not come back from the broker; \
                 let the bridge write {tree}/# in its access rules, and read it to be sure"
            ),
            Refusal::Other(reason) => {
                warn!("{effect}: the broker refuses {size} bytes on {topic}: {reason}")
            }
        }
    }
}
