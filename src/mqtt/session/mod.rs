//! The sending half of a connection: after [`opening`], it announces everything and keeps it current.

mod delivery;
mod marker;
mod opening;
mod schedule;
mod step;
mod steps;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use step::PublishStep;
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, MissedTickBehavior, interval, sleep_until};
use tracing::warn;

use super::client::{Client, Error, Message};
use super::inbox::Inbox;
use super::manifest::{Manifest, Published};
use super::publisher::{PublishedSchedule, Publisher};
use super::refusals::{DiscoveryChecks, Refusals};
use crate::api::{Answer, Response};
use crate::bridge::Handle;
use crate::bus::Outcome;
use crate::home_assistant::Retired;
use crate::log::Throttle;
use crate::router::Notice;
use crate::sicp::Invalid;
use crate::site::{Site, SiteMemory};
use crate::topics::OFFLINE;

const HEALTH_INTERVAL: Duration = Duration::from_secs(10);

/// How many answers to reloads may wait for the broker to be brought in line.
const MOST_HELD_ANSWERS: usize = 64;

/// What outlasts a connection.
pub struct Carryover {
    pub notices: mpsc::Receiver<Notice>,
    /// Until the broker has been asked what the last run knew: what to fall back on.
    pub takeover: Option<SiteMemory>,
    pub published: watch::Sender<Option<Arc<Published>>>,
    /// Removed entities, until Home Assistant has been seen to start.
    pub retired: Vec<Retired>,
    pub refusals: Refusals,
}

/// Why a session has said goodbye.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goodbye {
    BridgeStopped,
    /// A reload has changed `[mqtt]`.
    Reconfigured,
}

pub struct Session<'a> {
    bridge: &'a Handle,
    client: &'a Client,
    inbox: &'a Inbox,
    carryover: &'a mut Carryover,
    /// The site that the steps are for. It follows the bridge's once they are done.
    site: Arc<Site>,
    manifest: Arc<Manifest>,
    publisher: Publisher<'a>,
    schedule: PublishedSchedule,
    steps: VecDeque<PublishStep>,
    next_step: Instant,
    /// Whether there has been a reload to follow, with the answers that wait for that.
    reloaded: Option<Vec<Response>>,
    discovery_checks: DiscoveryChecks,
    /// The last retained marker did not come back, so the next is not worth waiting long for.
    marker_is_lost: bool,
    replay_warning: Throttle,
}

impl<'a> Session<'a> {
    pub fn new(
        bridge: &'a Handle,
        site: Arc<Site>,
        client: &'a Client,
        inbox: &'a Inbox,
        carryover: &'a mut Carryover,
    ) -> Self {
        Self {
            bridge,
            client,
            inbox,
            carryover,
            manifest: Manifest::of(&site).into(),
            publisher: Publisher::new(bridge, client, site.clone()),
            site,
            schedule: PublishedSchedule::default(),
            steps: VecDeque::new(),
            next_step: Instant::now(),
            reloaded: None,
            discovery_checks: DiscoveryChecks::default(),
            marker_is_lost: false,
            replay_warning: Throttle::default(),
        }
    }

    pub async fn run(mut self) -> Result<Goodbye, Error> {
        self.open().await?;
        self.plan_announcing(None);
        let goodbye = self.serve().await?;
        self.catch_up().await?;
        let planned = self.steps.drain(..).flat_map(|step| match step {
            PublishStep::Answers(answers) => answers,
            _ => Vec::new(),
        });
        let owed = planned.chain(self.reloaded.take().unwrap_or_default()).collect();
        self.respond(owed).await?;
        self.client.publish(self.site.topics().bridge_state(), OFFLINE, true).await?;
        // Closing with anything unread resets the connection, and the broker may lose our last words.
        self.await_marker().await?;
        self.client.leave().await.map(|()| goodbye)
    }

    async fn serve(&mut self) -> Result<Goodbye, Error> {
        let mut state = self.bridge.state.clone();
        let mut health = interval(HEALTH_INTERVAL);
        health.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let putting_back =
                self.inbox.replays.borrow().next_round().filter(|_| self.steps.is_empty());
            tokio::select! {
                notice = self.carryover.notices.recv() => match notice {
                    Some(notice) => self.tell(notice).await?,
                    None => return Ok(Goodbye::BridgeStopped),
                },
                Ok(()) = state.changed() => self.catch_up().await?,
                _ = health.tick() => {
                    // The notice of a reload is lost if their queue is full.
                    if !Arc::ptr_eq(&self.site, &self.bridge.site()) {
                        self.reloaded.get_or_insert_default();
                    }
                    self.publish_health().await?;
                }
                () = self.bridge.link_changed.notified() => self.publish_health().await?,
                () = self.inbox.home_assistant_born.notified() => self.welcome_home_assistant(),
                () = self.inbox.marked_offline.notified(), if self.steps.is_empty() => self.steps.push_back(PublishStep::Online),
                () = self.inbox.tidying_needed.notified() => self.clear_retained_commands().await?,
                () = sleep_until(putting_back.unwrap_or(self.next_step)), if putting_back.is_some() => self.put_state_back().await?,
                () = sleep_until(self.next_step), if !self.steps.is_empty() => self.take_step().await?,
            }
            if self.reloaded.is_some() && self.steps.is_empty() {
                let site = self.bridge.site();
                if site.config.mqtt != self.site.config.mqtt {
                    return Ok(Goodbye::Reconfigured);
                }
                self.adopt(site).await?;
            }
        }
    }

    /// Brings the broker in line with a reloaded site, and only then answers the reload.
    async fn adopt(&mut self, site: Arc<Site>) -> Result<(), Error> {
        if !Arc::ptr_eq(&self.site, &site) {
            let earlier = std::mem::replace(&mut self.site, site.clone());
            let manifest = std::mem::replace(&mut self.manifest, Manifest::of(&site).into());
            self.publisher.adopt(site);
            if earlier.config.discovery_prefix != self.site.config.discovery_prefix {
                self.discovery_checks = DiscoveryChecks::default();
                self.listen_for_births(Some(&earlier)).await?;
            }
            self.plan_tidying(&manifest);
            self.steps.extend((manifest != self.manifest).then_some(PublishStep::Manifest));
            self.plan_announcing(Some(&earlier));
            self.publish_health().await?;
            self.publish_schedule().await?;
        }
        self.steps.extend(self.reloaded.take().map(PublishStep::Answers));
        Ok(())
    }

    async fn clear_retained_commands(&self) -> Result<(), Error> {
        let topics = self.inbox.retained_commands.borrow_mut().take_topics_to_clear();
        for topic in topics {
            self.client.publish(topic, "", true).await?;
        }
        Ok(())
    }

    /// Publishes everything, as on a new connection.
    async fn put_state_back(&mut self) -> Result<(), Error> {
        self.inbox.replays.borrow_mut().begin_round(Instant::now());
        if self.replay_warning.admits(Instant::now().into_std()) {
            warn!(
                "old retained messages have come back, as from a linked broker; putting ours back"
            );
        }
        self.publisher = Publisher::new(self.bridge, self.client, self.site.clone());
        self.schedule = PublishedSchedule::default();
        self.steps.push_back(PublishStep::Manifest);
        self.plan_announcing(None);
        self.publish_health().await
    }

    /// Publishes what has changed on the site's state.
    async fn catch_up(&mut self) -> Result<(), Error> {
        self.publisher.catch_up().await?;
        self.publish_schedule().await
    }

    async fn tell(&mut self, notice: Notice) -> Result<(), Error> {
        // Whoever acts on a result or an event should find the state there already.
        if !matches!(notice, Notice::Read(..)) {
            self.catch_up().await?;
        }
        let topics = self.site.topics();
        match notice {
            Notice::Result { topic, result } => {
                self.client.publish(topics.result(&topic), crate::json(&result), false).await
            }
            Notice::Event(event) => {
                self.client.publish(topics.event(), crate::json(&event), false).await
            }
            Notice::Response(response) => self.respond(vec![response]).await,
            Notice::Reloaded(answer) => {
                let held = self.reloaded.get_or_insert_default();
                held.extend(answer);
                let overflow = held.split_off(held.len().min(MOST_HELD_ANSWERS));
                self.respond(overflow).await
            }
            Notice::Read(key, property) => match self.site.device(&key) {
                Some(device) => self.publisher.publish(device, Some(property)).await,
                None => Ok(()),
            },
        }
    }

    async fn respond(&self, answers: Vec<Response>) -> Result<(), Error> {
        for Response { action, answer } in answers {
            let topic = self.site.topics().response(&action);
            let mut message = Message { topic, payload: crate::json(&answer), retain: false };
            if let Some(limit) = self.client.size_limit().filter(|&limit| message.size() > limit) {
                let why = format!(
                    "the answer has {} bytes, and the broker takes only {limit}",
                    message.size()
                );
                let refusal = Answer::from(Outcome::Invalid(Invalid(why)));
                message.payload = crate::json(&Answer { id: answer.id, ..refusal });
            }
            self.client.publish(message.topic, message.payload, false).await?;
        }
        Ok(())
    }

    async fn publish_health(&self) -> Result<(), Error> {
        let health = crate::json(&self.bridge.health());
        self.inbox.replays.borrow_mut().health_sent(health.clone());
        self.client.publish(self.site.topics().health(), health, true).await
    }
}
