//! The sending half of a connection: after [`opening`], it announces everything and keeps it current.

mod delivery;
mod opening;

use std::collections::VecDeque;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior, interval, sleep_until};

use super::client::{Client, Error, Message};
use super::inbox::Inbox;
use super::manifest::Manifest;
use super::publisher::Publisher;
use super::refusals::{Refusals, Subject};
use crate::bridge::{Detail, Handle, Notice, inventory};
use crate::config::DiscoveryFormat;
use crate::home_assistant::{Announcement, Discovery, Layout, Retired};
use crate::topics::{OFFLINE, ONLINE, Topics};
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
    Device(usize),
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
    topics: Topics<'a>,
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
        let (topics, publisher) =
            (Topics(&bridge.site.config.mqtt.base_topic), Publisher::new(bridge, client));
        Self {
            bridge,
            client,
            inbox,
            carryover,
            topics,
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
        self.client.publish(self.topics.bridge_state(), OFFLINE, true).await?;
        // Closing with anything unread resets the connection, and the broker may lose our last words.
        self.await_marker().await?;
        self.client.leave().await
    }

    async fn tell(&mut self, notice: Notice) -> Result<(), Error> {
        let ready = self.carryover.recovery == Stage::Done;
        match notice {
            Notice::Result { device, receipt } => {
                // Whoever acts on a result should find the state there already.
                if ready {
                    self.publisher.catch_up().await?;
                }
                let topic = self.topics.result(&self.bridge.site.devices[device].topic);
                self.client.publish(topic, crate::json(&receipt), false).await
            }
            Notice::Read { device, property } if ready => {
                self.publisher.publish(device, Some(property)).await
            }
            Notice::Read { .. } => Ok(()),
            Notice::Recovered => {
                self.carryover.recovery = Stage::Done;
                Ok(())
            }
        }
    }

    async fn publish_health(&self) -> Result<(), Error> {
        self.inbox.health_published.set(true);
        self.client.publish(self.topics.health(), crate::json(&self.bridge.health()), true).await
    }

    /// `online` comes last, so that whoever sees it finds everything else in place.
    fn plan_announcing(&mut self) {
        let devices = (0..self.bridge.site.devices.len()).map(Chore::Device);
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
        let site = &self.bridge.site;
        self.next_chore = Instant::now() + ANNOUNCING_PACE;
        match self.chores.pop_front() {
            Some(Chore::AnnounceBridge) => self.introduce(Discovery::of_bridge(site)).await,
            Some(Chore::Device(device)) => {
                self.publisher.publish(device, None).await?;
                self.introduce(Discovery::of_device(site, device)).await
            }
            Some(Chore::Inventory) => self.publish_inventory().await,
            Some(Chore::Online) => {
                self.client.publish(self.topics.bridge_state(), ONLINE, true).await
            }
            Some(Chore::StandIns) => {
                self.next_chore += DISCOVERY_TIME;
                let unused = format!("{}/unused", self.topics.marker());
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
        let Some(layout) = Layout::of(&self.bridge.site.config) else { return Ok(()) };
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
            let payload = crate::json(&inventory(&self.bridge.site, detail));
            let message = Message { topic: self.topics.inventory(), payload, retain: true };
            if self.deliver(subject, message).await? {
                break;
            }
        }
        Ok(())
    }
}
