//! Keeps the retained topics in step with the board.

use std::sync::Arc;

use super::client::{Client, Error};
use crate::bridge::{Handle, Offer, Site};
use crate::bus::{Presence, Report};
use crate::config::DeviceId;
use crate::sicp::{Property, Values};
use crate::topics::{OFFLINE, ONLINE, UNKNOWN};

/// Lives as long as one connection, since the broker behind the next may hold nothing.
pub struct Publisher<'a> {
    bridge: &'a Handle,
    client: &'a Client,
    site: Arc<Site>,
    /// What the broker has of each device.
    published: Vec<Report>,
    /// The board's revision when it was last looked through.
    revision: u64,
}

impl<'a> Publisher<'a> {
    pub fn new(bridge: &'a Handle, client: &'a Client, site: Arc<Site>) -> Self {
        Self {
            bridge,
            client,
            published: vec![Report::default(); site.devices.len()],
            site,
            revision: bridge.board.borrow().revision(),
        }
    }

    /// Publishes the devices that have changed since the last call.
    pub async fn catch_up(&mut self) -> Result<(), Error> {
        let changed: Vec<_> = {
            let board = self.bridge.board.borrow();
            board.changed_since(std::mem::replace(&mut self.revision, board.revision())).collect()
        };
        for device in changed {
            self.publish(device, None).await?;
        }
        Ok(())
    }

    /// Publishes what the broker lacks of a device, and `again` in any case.
    pub async fn publish(&mut self, index: DeviceId, again: Option<Property>) -> Result<(), Error> {
        let report = self.bridge.board.borrow().report(index).clone();
        // Until it has been asked, what an earlier run left is the best there is.
        if report.presence == Presence::Unknown && again.is_none() {
            return Ok(());
        }
        let before = std::mem::replace(&mut self.published[index.0], report.clone());
        let (device, topics) = (&self.site.devices[index], self.site.topics());

        let entry =
            |values: &Values, property| values.is_settled(property).then(|| values.get(property));
        let is_due = |&&Offer { property, .. }: &&Offer| {
            again == Some(property)
                || entry(&report.values, property) != entry(&before.values, property)
        };
        let mut any = before.presence == Presence::Unknown;
        for offer in device.stateful().filter(is_due) {
            let text = report
                .values
                .get(offer.property)
                .map_or(UNKNOWN.into(), |value| offer.domain.text(value));
            self.client.publish(topics.value(&device.topic, offer.property), text, true).await?;
            any = true;
        }
        if any {
            let state = device.state(&report.values).to_string();
            self.client.publish(topics.state(&device.topic), state, true).await?;
        }
        let online = report.presence.is_online();
        if let Some(online) = online.filter(|_| online != before.presence.is_online()) {
            let word = if online { ONLINE } else { OFFLINE };
            self.client.publish(topics.availability(&device.topic), word, true).await?;
        }
        if let Some(unmuted_volume) = report.unmuted_volume
            && report.unmuted_volume != before.unmuted_volume
            && self.site.mutes_by_volume(index)
        {
            self.client
                .publish(topics.unmuted_volume(&device.topic), unmuted_volume.to_string(), true)
                .await?;
        }
        Ok(())
    }
}
