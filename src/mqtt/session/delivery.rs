//! Publishes a message and finds out whether the broker took it. At QoS 0, it does not say.

use tokio::time::timeout;

use super::Session;
use super::marker::ANSWER_TIMEOUT;
use crate::mqtt::client::{Error, Message, PACKET_LIMIT, Reason};
use crate::mqtt::echoes::Delivery;
use crate::mqtt::refusals::{Ban, MessageKind, Refusal};

/// A message up to this size is more likely stopped by an access rule than by a size limit.
const SMALL: usize = 4 << 10;

enum Verdict {
    Taken,
    Refused(Refusal),
    NoAnswer,
}

impl Session<'_> {
    /// If the broker does not take the message, this logs and returns why.
    pub(super) async fn deliver(
        &mut self,
        kind: MessageKind,
        message: Message,
    ) -> Result<Option<Refusal>, Error> {
        let size = message.size();
        let over_limit = self.client.size_limit().is_some_and(|limit| size > limit);
        let banned = self.carryover.refusals.banned(kind, size);
        let refusal = match over_limit.then_some(Refusal::TooLarge).or(banned) {
            Some(refusal) => refusal,
            None if kind == MessageKind::Discovery && size <= self.discovery_checks.largest => {
                self.client.publish(message.topic, message.payload, message.retain).await?;
                return Ok(None);
            }
            None => match self.check(kind, &message).await? {
                Verdict::Refused(refusal) => refusal,
                Verdict::Taken | Verdict::NoAnswer => return Ok(None),
            },
        };
        self.carryover.refusals.log(kind, refusal, &message, &self.site.config);
        Ok(Some(refusal))
    }

    async fn check(&mut self, kind: MessageKind, message: &Message) -> Result<Verdict, Error> {
        let (size, is_discovery) = (message.size(), kind == MessageKind::Discovery);
        self.carryover.refusals.pending_ban =
            Some(if is_discovery && self.discovery_checks.largest == 0 && size <= SMALL {
                Ban { kind, from_size: 0, refusal: Refusal::Denied }
            } else {
                Ban { kind, from_size: size, refusal: Refusal::TooLarge }
            });
        let can_be_read_back =
            message.retain && !message.payload.is_empty() && size <= PACKET_LIMIT;
        let verdict = if self.client.gives_reasons() {
            self.check_by_acknowledgement(message).await?
        } else if !can_be_read_back || (is_discovery && self.carryover.refusals.broker_hangs_up()) {
            // Asking for it back may be what made the broker hang up.
            self.publish_and_wait(message).await?
        } else {
            self.check_by_echo(kind, message).await?
        };
        self.carryover.refusals.pending_ban = None;
        if is_discovery {
            let in_vain = matches!(verdict, Verdict::NoAnswer);
            self.discovery_checks.largest = if in_vain { usize::MAX } else { size };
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

    async fn check_by_echo(
        &mut self,
        kind: MessageKind,
        message: &Message,
    ) -> Result<Verdict, Error> {
        let filter = std::slice::from_ref(&message.topic);
        let mut echo = self.expect(&message.topic, &message.payload, Delivery::Any);
        self.client.subscribe(filter).await?;
        let verdict = self.publish_and_wait(message).await?;
        let mut is_missing = matches!(verdict, Verdict::Taken) && echo.try_recv().is_err();
        if is_missing {
            // The marker may have overtaken it. So ask for the stored copy, and wait for either.
            self.client.subscribe(filter).await?;
            self.await_retained().await?;
            is_missing = timeout(ANSWER_TIMEOUT, echo).await.is_err();
        }
        self.client.unsubscribe(&message.topic).await?;
        if kind == MessageKind::Discovery && matches!(verdict, Verdict::Taken) && !is_missing {
            self.discovery_checks.any_came_back = true;
        }
        // The marker has just shown that the bridge can read under its base topic.
        let can_read = kind != MessageKind::Discovery || self.discovery_checks.any_came_back;
        Ok(match (is_missing, can_read) {
            (false, _) => verdict,
            (true, true) => Verdict::Refused(Refusal::Vanished),
            (true, false) => Verdict::Refused(Refusal::Unconfirmed),
        })
    }

    /// Shows only that the broker does not hang up over it.
    async fn publish_and_wait(&self, message: &Message) -> Result<Verdict, Error> {
        self.client.publish(message.topic.clone(), &*message.payload, message.retain).await?;
        Ok(if self.await_marker().await? { Verdict::Taken } else { Verdict::NoAnswer })
    }
}
