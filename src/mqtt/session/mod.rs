//! The sending half of a connection: after [`opening`], it announces everything and keeps it current.

mod delivery;
mod opening;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior, interval, sleep_until};

use super::client::{Client, Error, Message};
use super::inbox::Inbox;
use super::manifest::Manifest;
use super::publisher::Publisher;
use super::refusals::{Refusals, Subject};
use crate::bridge::{Detail, Handle, Notice, Site, inventory};
use crate::config::{DeviceId, DiscoveryFormat};
use crate::home_assistant::{Announcement, Discovery, Layout, Retired};
use crate::topics::{OFFLINE, ONLINE};
use delivery::DiscoveryChecks;

const HEALTH_INTERVAL: Duration = Duration::from_secs(10);

/// Between devices being announced. A broker drops what a subscriber cannot take in time.
const ANNOUNCING_PACE: Duration = Duration::from_millis(2);
/// For each further message, where every entity has its own.
const ENTITY_PACE: Duration = Duration::from_millis(1);
/// For Home Assistant to discover stand-ins before they are removed.
const DISCOVERY_TIME: Duration = Duration::from_secs(3);

/// What outlasts a connection.
pub struct Carryover {
    pub notices: mpsc::Receiver<Notice>,
    pub manifest: Manifest,
    pub recovery: Stage,
    /// Removed entities, until Home Assistant has been seen to start.
    pub retired: Vec<Retired>,
    pub refusals: Refusals,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Due,
    UnderWay,
    Done,
}

/// Bulk work, done a step at a time so that results and changes can overtake it.
#[derive(Clone, Copy, Debug)]
enum Chore {
    AnnounceBridge,
    Device(DeviceId),
    Inventory,
    Online,
    StandIns,
    Removals,
}

pub struct Session<'a> {
    bridge: &'a Handle,
    client: &'a Client,
    inbox: &'a Inbox,
    carryover: &'a mut Carryover,
    site: Arc<Site>,
    publisher: Publisher<'a>,
    chores: VecDeque<Chore>,
    next_chore: Instant,
    discovery_checks: DiscoveryChecks,
}

impl<'a> Session<'a> {
    pub fn new(
        bridge: &'a Handle,
        client: &'a Client,
        inbox: &'a Inbox,
        carryover: &'a mut Carryover,
    ) -> Self {
        let site = bridge.site();
        let publisher = Publisher::new(bridge, client, site.clone());
        Self {
            bridge,
            client,
            inbox,
            carryover,
            site,
            publisher,
            chores: VecDeque::new(),
            next_chore: Instant::now(),
            discovery_checks: DiscoveryChecks::default(),
        }
    }

    /// Returns after the goodbye, which it says when the bridge has stopped.
    pub async fn run(mut self) -> Result<(), Error> {
        self.open().await?;
        self.plan_announcing();

        let mut board = self.bridge.board.clone();
        let mut health = interval(HEALTH_INTERVAL);
        health.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let ready = self.carryover.recovery == Stage::Done;
            tokio::select! {
                notice = self.carryover.notices.recv() => match notice {
                    Some(notice) => self.tell(notice).await?,
                    None => break,
                },
                Ok(()) = board.changed(), if ready => self.publisher.catch_up().await?,
                _ = health.tick() => self.publish_health().await?,
                () = self.bridge.link_changed.notified() => self.publish_health().await?,
                () = self.inbox.home_assistant_born.notified() => self.welcome_home_assistant(),
                () = self.inbox.marked_offline.notified(), if self.chores.is_empty() => self.chores.push_back(Chore::Online),
                () = sleep_until(self.next_chore), if ready && !self.chores.is_empty() => self.do_chore().await?,
            }
        }
        if self.carryover.recovery == Stage::Done {
            self.publisher.catch_up().await?;
        }
        self.client.publish(self.site.topics().bridge_state(), OFFLINE, true).await?;
        // Closing with anything unread resets the connection, and the broker may lose our last words.
        self.await_marker().await?;
        self.client.leave().await
    }

    async fn tell(&mut self, notice: Notice) -> Result<(), Error> {
        let ready = self.carryover.recovery == Stage::Done;
        match notice {
            Notice::Result { topic, receipt } => {
                // Whoever acts on a result should find the state there already.
                if ready {
                    self.publisher.catch_up().await?;
                }
                let topic = self.site.topics().result(&topic);
                self.client.publish(topic, crate::json(&receipt), false).await
            }
            Notice::Read(key, property) => match self.site.device(&key).filter(|_| ready) {
                Some(device) => self.publisher.publish(device, Some(property)).await,
                None => Ok(()),
            },
            Notice::Recovered => {
                self.carryover.recovery = Stage::Done;
                Ok(())
            }
        }
    }

    async fn publish_health(&self) -> Result<(), Error> {
        self.inbox.health_published.set(true);
        self.client
            .publish(self.site.topics().health(), crate::json(&self.bridge.health()), true)
            .await
    }

    /// `online` comes last, so that whoever sees it finds everything else in place.
    fn plan_announcing(&mut self) {
        let devices = self.site.device_ids().map(Chore::Device);
        self.chores = [Chore::AnnounceBridge]
            .into_iter()
            .chain(devices)
            .chain([Chore::Inventory, Chore::Online])
            .collect();
    }

    fn welcome_home_assistant(&mut self) {
        self.plan_announcing();
        if !self.carryover.retired.is_empty() {
            self.chores.extend([Chore::StandIns, Chore::Removals]);
        }
    }

    async fn do_chore(&mut self) -> Result<(), Error> {
        let site = &self.site.clone();
        self.next_chore = Instant::now() + ANNOUNCING_PACE;
        match self.chores.pop_front() {
            Some(Chore::AnnounceBridge) => self.introduce(Discovery::of_bridge(site)).await,
            Some(Chore::Device(device)) => {
                self.publisher.publish(device, None).await?;
                self.introduce(Discovery::of_device(site, device)).await
            }
            Some(Chore::Inventory) => self.publish_inventory().await,
            Some(Chore::Online) => {
                self.client.publish(self.site.topics().bridge_state(), ONLINE, true).await
            }
            Some(Chore::StandIns) => {
                self.next_chore += DISCOVERY_TIME;
                let unused = format!("{}/unused", self.site.topics().marker());
                let retired = self.carryover.retired.iter();
                self.announce(retired.flat_map(|retired| retired.stand_ins(&unused)).collect())
                    .await
            }
            Some(Chore::Removals) => {
                let retired = std::mem::take(&mut self.carryover.retired);
                self.announce(retired.iter().flat_map(Retired::removals).collect()).await
            }
            None => Ok(()),
        }
    }

    async fn introduce(&mut self, discovery: Discovery) -> Result<(), Error> {
        let Some(layout) = Layout::of(&self.site.config) else { return Ok(()) };
        let announcements = discovery.announcements(&layout, true);
        if layout.format == DiscoveryFormat::Entity {
            self.next_chore += ENTITY_PACE * announcements.len() as u32;
        }
        self.announce(announcements).await
    }

    async fn announce(&mut self, announcements: Vec<Announcement>) -> Result<(), Error> {
        for Announcement { topic, payload, retain } in announcements {
            self.deliver(Subject::Discovery, Message { topic, payload, retain }).await?;
        }
        Ok(())
    }

    /// In as much detail as the broker takes.
    async fn publish_inventory(&mut self) -> Result<(), Error> {
        for (subject, detail) in
            [(Subject::Inventory, Detail::Ranges), (Subject::BriefInventory, Detail::Brief)]
        {
            let payload = crate::json(&inventory(&self.site, detail));
            let message = Message { topic: self.site.topics().inventory(), payload, retain: true };
            if self.deliver(subject, message).await? {
                break;
            }
        }
        Ok(())
    }
}
