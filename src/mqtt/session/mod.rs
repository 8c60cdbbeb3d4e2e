//! The sending half of a connection: after [`opening`], it announces everything and keeps it current.

mod opening;

use std::collections::VecDeque;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior, interval, sleep_until, timeout};
use tracing::warn;

use super::client::{Client, Error};
use super::inbox::Inbox;
use super::manifest::Manifest;
use super::publisher::Publisher;
use crate::bridge::{Detail, Handle, Notice, inventory};
use crate::home_assistant::{Announcement, Discovery, Retired};
use crate::topics::{OFFLINE, ONLINE, Topics};

const HEALTH_INTERVAL: Duration = Duration::from_secs(10);
const MARKER_TIMEOUT: Duration = Duration::from_secs(3);

/// Between devices being announced. A broker drops what a subscriber cannot take in time.
const ANNOUNCING_PACE: Duration = Duration::from_millis(2);
/// For Home Assistant to discover stand-ins before they are removed.
const DISCOVERY_TIME: Duration = Duration::from_secs(3);

/// What any broker takes. A 3.1.1 broker cannot name its limit, and just hangs up beyond it.
const SAFE_SIZE: usize = 64 << 10;

/// What outlasts a connection.
pub struct Lasting {
    pub notices: mpsc::Receiver<Notice>,
    pub manifest: Manifest,
    pub recovery: Stage,
    /// Removed entities, until Home Assistant has been seen to start.
    pub retired: Vec<Retired>,
    /// An oversized message is retained on a command topic, and ends every connection.
    pub poisoned: bool,
    /// Connections in a row that ended just after the inventory, as if it were too large.
    pub lost_after_inventory: u8,
    pub inventory_sent: Option<Instant>,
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
    lasting: &'a mut Lasting,
    topics: Topics<'a>,
    publisher: Publisher<'a>,
    chores: VecDeque<Chore>,
    next_chore: Instant,
}

impl<'a> Session<'a> {
    pub fn new(
        bridge: &'a Handle,
        client: &'a Client,
        inbox: &'a Inbox,
        lasting: &'a mut Lasting,
    ) -> Self {
        let (topics, publisher) =
            (Topics(&bridge.site.config.mqtt.base_topic), Publisher::new(bridge, client));
        Self {
            bridge,
            client,
            inbox,
            lasting,
            topics,
            publisher,
            chores: VecDeque::new(),
            next_chore: Instant::now(),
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
            let ready = self.lasting.recovery == Stage::Done;
            tokio::select! {
                notice = self.lasting.notices.recv() => match notice {
                    Some(notice) => self.tell(notice).await?,
                    None => break,
                },
                Ok(()) = board.changed(), if ready => self.publisher.catch_up().await?,
                _ = health.tick() => self.publish_health().await?,
                () = self.bridge.link_changed.notified() => self.publish_health().await?,
                () = self.inbox.home_assistant_born.notified() => self.welcome_home_assistant(),
                () = self.inbox.slandered.notified(), if self.chores.is_empty() => self.chores.push_back(Chore::Online),
                () = sleep_until(self.next_chore), if ready && !self.chores.is_empty() => self.do_chore().await?,
            }
        }
        if self.lasting.recovery == Stage::Done {
            self.publisher.catch_up().await?;
        }
        self.client.publish(self.topics.bridge_state(), OFFLINE, true).await?;
        // Closing with anything unread resets the connection, and the broker may lose our last words.
        self.await_marker().await?;
        self.client.leave().await
    }

    /// Returns whether the broker has shown that it has dealt with everything sent so far.
    async fn await_marker(&self) -> Result<bool, Error> {
        self.client.publish(self.topics.marker(), &*self.bridge.instance, false).await?;
        Ok(timeout(MARKER_TIMEOUT, self.inbox.marker.notified()).await.is_ok())
    }

    async fn tell(&mut self, notice: Notice) -> Result<(), Error> {
        let ready = self.lasting.recovery == Stage::Done;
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
                self.lasting.recovery = Stage::Done;
                Ok(())
            }
        }
    }

    async fn publish_health(&self) -> Result<(), Error> {
        self.inbox.introduced.set(true);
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
        if !self.lasting.retired.is_empty() {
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
                self.announce(
                    self.lasting.retired.iter().flat_map(|retired| retired.stand_ins(&unused)),
                )
                .await
            }
            Some(Chore::Removals) => {
                let retired = std::mem::take(&mut self.lasting.retired);
                self.announce(retired.iter().flat_map(Retired::removals)).await
            }
            None => Ok(()),
        }
    }

    async fn introduce(&self, discovery: Discovery) -> Result<(), Error> {
        let Some(prefix) = &self.bridge.site.config.discovery_prefix else { return Ok(()) };
        self.announce(discovery.announcements(prefix, true)).await
    }

    async fn announce(
        &self,
        announcements: impl IntoIterator<Item = Announcement>,
    ) -> Result<(), Error> {
        for Announcement { topic, payload, retain } in announcements {
            self.client.publish(topic, payload, retain).await?;
        }
        Ok(())
    }

    async fn publish_inventory(&mut self) -> Result<(), Error> {
        let topic = self.topics.inventory();
        let mut payload = crate::json(&inventory(&self.bridge.site, Detail::Ranges));
        if !self.client.fits(&topic, &payload) || self.lasting.lost_after_inventory >= 2 {
            warn!(
                "{topic} is published without properties: the broker does not take {} bytes",
                payload.len()
            );
            payload = crate::json(&inventory(&self.bridge.site, Detail::Brief));
        }
        self.lasting.inventory_sent = (payload.len() > SAFE_SIZE).then(Instant::now);
        self.client.publish(topic, payload, true).await
    }
}
