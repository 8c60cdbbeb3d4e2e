//! Keeps the retained topics in step with the site's state.

use std::sync::Arc;

use jiff::Timestamp;

use super::client::{Client, Error};
use crate::backup::{Backup, Saved};
use crate::bridge::Handle;
use crate::bus::{Presence, Snapshot};
use crate::config::{Capability, DeviceId};
use crate::schedule::{Memory, Status};
use crate::sicp::{Property, Values};
use crate::site::{ListedProblem, Problem, ProblemSummary, Site};
use crate::topics::{BRIDGE, OFFLINE, ONLINE, UNKNOWN};

/// Lives as long as one connection, since the broker behind the next may hold nothing.
pub struct Publisher<'a> {
    bridge: &'a Handle,
    client: &'a Client,
    /// The site as the broker knows it. After a reload, the site's state's is ahead for a moment.
    site: Arc<Site>,
    /// What the broker has of each device.
    published: Vec<Published>,
    problems: Option<Arc<[ListedProblem]>>,
    /// The site's state's revision when it was last looked through.
    revision: u64,
}

#[derive(Clone, Default)]
struct Published {
    snapshot: Snapshot,
    problems: Option<Vec<Problem>>,
    last_known: Option<Saved>,
}

/// What the broker has of the schedule.
#[derive(Debug, Default)]
pub struct PublishedSchedule {
    pub status: Option<Status>,
    pub memory: Option<Arc<Memory>>,
    /// The sizes of the largest memory that it has taken, and of the smallest that it has not.
    pub taken: usize,
    pub refused: Option<usize>,
}

impl<'a> Publisher<'a> {
    pub fn new(bridge: &'a Handle, client: &'a Client, site: Arc<Site>) -> Self {
        let published = vec![Published::default(); site.devices.len()];
        let revision = bridge.state.borrow().revision();
        Self { bridge, client, site, published, problems: None, revision }
    }

    /// Moves to a reloaded site. A device whose topics stay as they were is not published again.
    pub fn adopt(&mut self, site: Arc<Site>) {
        let earlier = std::mem::replace(&mut self.site, site);
        let mut published = std::mem::take(&mut self.published);
        for device in &self.site.devices {
            let unchanged = earlier.device(&device.key).filter(|&id| {
                let before = &earlier.devices[id];
                (&before.topic, &before.capabilities) == (&device.topic, &device.capabilities)
            });
            let kept = unchanged.map(|id| std::mem::take(&mut published[id.0]));
            self.published.push(kept.unwrap_or_default());
        }
    }

    /// The device's topics have been written over.
    pub fn forget(&mut self, device: DeviceId) {
        self.published[device.0] = Published::default();
    }

    /// Publishes what has changed since the last call.
    pub async fn catch_up(&mut self) -> Result<(), Error> {
        let (changed, problems): (Vec<_>, _) = {
            let state = self.bridge.state.borrow();
            let changed =
                state.changed_since(std::mem::replace(&mut self.revision, state.revision()));
            let ours = |device: DeviceId| self.site.device(&state.site().devices[device].key);
            (changed.filter_map(ours).collect(), state.all_problems().clone())
        };
        for device in changed {
            self.publish(device, None).await?;
        }
        let before = self.problems.replace(problems.clone());
        if before.is_none_or(|before| {
            !Arc::ptr_eq(&before, &problems)
                && ProblemSummary::of(&before) != ProblemSummary::of(&problems)
        }) {
            let summary = crate::json(&ProblemSummary::of(&problems));
            self.client.publish(self.site.topics().problems(BRIDGE), summary, true).await?;
        }
        Ok(())
    }

    /// Publishes what the broker lacks of a device, and `again` in any case.
    pub async fn publish(&mut self, id: DeviceId, again: Option<Property>) -> Result<(), Error> {
        let (snapshot, problems, kept) = {
            let state = self.bridge.state.borrow();
            let Some(in_state) = state.site().device(&self.site.devices[id].key) else {
                return Ok(());
            };
            let kept = state.saved_for_replacement(in_state);
            (state.snapshot(in_state).clone(), state.problems(in_state).to_vec(), kept)
        };
        // Until it has been asked, what an earlier run left is the best there is.
        if snapshot.presence == Presence::Unknown && again.is_none() {
            return Ok(());
        }
        let now = Published {
            snapshot: snapshot.clone(),
            problems: Some(problems.clone()),
            last_known: kept.clone(),
        };
        let before = std::mem::replace(&mut self.published[id.0], now);
        let (name, topics) = (&self.site.devices[id].topic, self.site.topics());
        // Before the state loses them. It stays on the broker when the display returns.
        if let Some(kept) = kept.filter(|kept| before.last_known.as_ref() != Some(kept)) {
            let backup = Backup { taken: Timestamp::now(), displays: vec![kept] };
            self.client.publish(topics.last_known(name), crate::json(&backup), true).await?;
        }
        self.publish_values(id, &before.snapshot, &snapshot, again).await?;

        if before.problems.as_ref() != Some(&problems) {
            self.client.publish(topics.problems(name), crate::json(&problems), true).await?;
        }
        let online = snapshot.presence.is_online();
        if let Some(online) = online.filter(|_| online != before.snapshot.presence.is_online()) {
            let word = if online { ONLINE } else { OFFLINE };
            self.client.publish(topics.availability(name), word, true).await?;
        }
        if let Some(volume) = snapshot.unmuted_volume
            && snapshot.unmuted_volume != before.snapshot.unmuted_volume
            && self.site.mutes_by_volume(id)
        {
            self.client.publish(topics.unmuted_volume(name), volume.to_string(), true).await?;
        }
        Ok(())
    }

    async fn publish_values(
        &self,
        id: DeviceId,
        before: &Snapshot,
        snapshot: &Snapshot,
        again: Option<Property>,
    ) -> Result<(), Error> {
        let (device, topics) = (&self.site.devices[id], self.site.topics());
        let entry =
            |values: &Values, property| values.is_checked(property).then(|| values.get(property));
        let is_due = |&&Capability { property, .. }: &&Capability| {
            again == Some(property)
                || entry(&snapshot.values, property) != entry(&before.values, property)
        };
        let mut any = before.presence == Presence::Unknown;
        for capability in device.stateful().filter(is_due) {
            let value = snapshot.values.get(capability.property);
            let text = value.map_or(UNKNOWN.into(), |value| capability.domain.text(value));
            self.client
                .publish(topics.value(&device.topic, capability.property), text, true)
                .await?;
            any = true;
        }
        if any {
            let state = device.state(&snapshot.values).to_string();
            self.client.publish(topics.state(&device.topic), state, true).await?;
        }
        Ok(())
    }
}
