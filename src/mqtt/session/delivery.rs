//! Publishes a message and finds out whether the broker took it. At QoS 0, it does not say.

use std::time::Duration;

use tokio::time::timeout;

use super::Session;
use crate::mqtt::client::{Error, Message, PACKET_LIMIT, Reason};
use crate::mqtt::refusals::{Ban, MessageKind, Refusal};

const ANSWER_TIMEOUT: Duration = Duration::from_secs(3);

/// A message up to this size is more likely stopped by an access rule than by a size limit.
const SMALL: usize = 4 << 10;

/// What this connection has shown of discovery. Only a message larger than all before it can show
/// anything new, so the others cost no round trip.
#[derive(Debug, Default)]
pub struct DiscoveryChecks {
    largest: usize,
    any_came_back: bool,
}

enum Verdict {
    Taken,
    Refused(Refusal),
    NoAnswer,
}

impl Session<'_> {
    /// Returns whether the broker has shown that it has dealt with everything sent so far.
    pub(super) async fn await_marker(&self) -> Result<bool, Error> {
        let payload = format!("{} {}", self.bridge.instance, fastrand::u32(..));
        let echo = self.inbox.expect_echo(&self.site.topics().marker(), &payload);
        self.client.publish(self.site.topics().marker(), payload, false).await?;
        Ok(timeout(ANSWER_TIMEOUT, echo).await.is_ok())
    }

    /// Returns false, and logs why, if the broker does not take the message.
    pub(super) async fn deliver(
        &mut self,
        kind: MessageKind,
        message: Message,
    ) -> Result<bool, Error> {
        let size = message.size();
        let over_limit = self.client.size_limit().is_some_and(|limit| size > limit);
        let banned = self.carryover.refusals.banned(kind, size);
        let refusal = match over_limit.then_some(Refusal::TooLarge).or(banned) {
            Some(refusal) => refusal,
            None if kind == MessageKind::Discovery && size <= self.discovery_checks.largest => {
                self.client.publish(message.topic, message.payload, message.retain).await?;
                return Ok(true);
            }
            None => match self.check(kind, &message).await? {
                Verdict::Refused(refusal) => refusal,
                Verdict::Taken | Verdict::NoAnswer => return Ok(true),
            },
        };
        self.carryover.refusals.log(kind, refusal, &message, &self.site.config);
        Ok(false)
    }

    async fn check(&mut self, kind: MessageKind, message: &Message) -> Result<Verdict, Error> {
        let (size, is_discovery) = (message.size(), kind == MessageKind::Discovery);
        self.carryover.refusals.pending_ban =
            Some(if is_discovery && self.discovery_checks.largest == 0 && size <= SMALL {
                Ban { kind, from_size: 0, refusal: Refusal::Denied }
            } else {
                Ban { kind, from_size: size, refusal: Refusal::TooLarge }
            });
        // The manifest stays at QoS 0, or the marker could overtake it when it is read back.
        let verdict = if self.client.gives_reasons() && kind != MessageKind::Manifest {
            self.check_by_acknowledgement(message).await?
        } else if size > PACKET_LIMIT || (is_discovery && self.carryover.refusals.broker_hangs_up())
        {
            // It cannot come back whole, or asking for it may be what made the broker hang up.
            self.publish_and_wait(message).await?
        } else {
            self.check_by_echo(kind, message).await?
        };
        self.carryover.refusals.pending_ban = None;
        if is_discovery {
            let in_vain = matches!(verdict, Verdict::NoAnswer);
            self.discovery_checks.largest = if in_vain { usize::MAX } else { size };
            self.discovery_checks.any_came_back |= matches!(verdict, Verdict::Taken);
        }
        Ok(verdict)
    }

    async fn check_by_acknowledgement(&self, message: &Message) -> Result<Verdict, Error> {
        let answer = self.client.publish_acknowledged(message.clone()).await?;
        let Ok(Ok(reason)) = timeout(ANSWER_TIMEOUT, answer).await else {
            return Ok(Verdict::NoAnswer);
        };
        Ok(match reason {
            _ if reason.is_success() => Verdict::Taken,
            Reason::NOT_AUTHORIZED => Verdict::Refused(Refusal::Denied),
            Reason::TOO_LARGE => Verdict::Refused(Refusal::TooLarge),
            _ => Verdict::Refused(Refusal::Other(reason)),
        })
    }

    async fn check_by_echo(&self, kind: MessageKind, message: &Message) -> Result<Verdict, Error> {
        let mut echo = self.inbox.expect_echo(&message.topic, &message.payload);
        self.client.subscribe(std::slice::from_ref(&message.topic)).await?;
        let verdict = self.publish_and_wait(message).await?;
        self.client.unsubscribe(&message.topic).await?;
        // The marker has just shown that the bridge can read under its base topic.
        let can_read = kind != MessageKind::Discovery || self.discovery_checks.any_came_back;
        Ok(match (verdict, echo.try_recv()) {
            (Verdict::Taken, Err(_)) if can_read => Verdict::Refused(Refusal::TooLarge),
            (Verdict::Taken, Err(_)) => Verdict::Refused(Refusal::Unconfirmed),
            (verdict, _) => verdict,
        })
    }

    /// Shows only that the broker does not hang up over it.
    async fn publish_and_wait(&self, message: &Message) -> Result<Verdict, Error> {
        self.client.publish(message.topic.clone(), &*message.payload, message.retain).await?;
        Ok(if self.await_marker().await? { Verdict::Taken } else { Verdict::NoAnswer })
    }
}
