//! The receiving half of a connection.

use std::cell::RefCell;
use std::time::Instant;

use tokio::sync::Notify;
use tracing::warn;

use super::client::{Connection, Denials, Error, Incoming};
use super::echoes::Echoes;
use super::manifest::Manifest;
use super::replays::Replays;
use super::retained_commands::RetainedCommands;
use super::takeover::Takeover;
use crate::api::{Command, Health, Link, Request, Verb};
use crate::bridge::Handle;
use crate::home_assistant::Layout;
use crate::log::Throttle;
use crate::router::Input;
use crate::topics::{OFFLINE, ONLINE, Topics};

/// What the receiving half leaves for the sending half, which runs in the same task.
#[derive(Debug, Default)]
pub struct Inbox {
    pub echoes: RefCell<Echoes>,
    pub home_assistant_born: Notify,
    /// Someone's last will, or our own from an earlier connection, has called us offline.
    pub marked_offline: Notify,
    pub manifest: RefCell<Manifest>,
    pub takeover: RefCell<Takeover>,
    pub replays: RefCell<Replays>,
    pub retained_commands: RefCell<RetainedCommands>,
    /// One of those two has work for the sending half.
    pub tidying_needed: Notify,
    /// The instance and uptime in the last health that was not ours.
    last_stranger: RefCell<Option<(String, u64)>>,
    twin_warning: RefCell<Throttle>,
    command_warning: RefCell<Throttle>,
    retained_warning: RefCell<Throttle>,
}

impl Inbox {
    /// Returns once we have said goodbye, or the connection fails.
    pub async fn receive(
        &self,
        connection: &mut Connection,
        base: &str,
        bridge: &Handle,
    ) -> Result<(), Error> {
        let mut denials = Denials::new();
        bridge.set_command_error(None);
        loop {
            match connection.poll().await? {
                Incoming::Message { topic, payload, retained }
                    if self.echoes.borrow_mut().take(&topic, &payload, retained) => {}
                Incoming::Message { topic, payload, retained } => {
                    if let Some(command) = self.take(bridge, base, &topic, &payload, retained) {
                        // It fails only once the bridge has stopped, and then so are we about to.
                        bridge.commands.send(command).await.ok();
                    }
                }
                Incoming::Denials(now) => {
                    for (filter, why) in
                        now.iter().filter(|(filter, _)| !denials.contains_key(*filter))
                    {
                        warn!("the broker denied a subscription to {filter}: {why}");
                    }
                    bridge.set_command_error(command_error(&now, base));
                    // Asking again, in the plain way, brings what lies on the broker at any time.
                    if Topics(base).commands().iter().any(|filter| now.contains_key(filter)) {
                        self.retained_commands.take();
                    }
                    denials = now;
                }
                Incoming::Left => return Ok(()),
            }
        }
    }

    fn take(
        &self,
        bridge: &Handle,
        base: &str,
        topic: &str,
        payload: &[u8],
        retained: bool,
    ) -> Option<Input> {
        let site = bridge.site();
        let config = &site.config;
        if Layout::of(config).is_some_and(|layout| layout.birth_topics().iter().any(|t| t == topic))
        {
            if payload == ONLINE.as_bytes() && !retained {
                self.home_assistant_born.notify_one();
            }
            return None;
        }
        match *Topics(base).levels(topic)? {
            ["bridge", "state"] if payload == OFFLINE.as_bytes() && !retained => {
                self.marked_offline.notify_one()
            }
            ["bridge", "health"] => self.take_health(bridge, payload, retained),
            ["bridge", "manifest"] if retained => match Manifest::parse(payload, base) {
                Some(manifest) => *self.manifest.borrow_mut() = manifest,
                None => {
                    warn!("{topic} is damaged or from a newer release, so nothing old is removed")
                }
            },
            ["bridge", "unmuted_volume" | "last_known", _] | [_, _]
                if !topic.ends_with("/set") && !topic.ends_with("/get") =>
            {
                let levels = Topics(base).levels(topic).filter(|_| retained)?;
                self.takeover.borrow_mut().take(&site, &levels, payload);
            }
            ["bridge", "request", action] if !retained || self.admits_retained(topic, payload) => {
                let (request, responder) = Request::parse(action, payload);
                return Some(Input::Request(request, responder));
            }
            ["bridge", "request", _] => {}
            // No result is published for it: the topic may be that of a bridge below our base.
            [name, ..] if site.find(name).is_none() => self.warn_of_unknown(name),
            [name, ref rest @ ..] if !retained || self.admits_retained(topic, payload) => {
                return Some(Input::Command(Command::new(name, Verb::of(rest)?, payload)));
            }
            _ => {}
        }
        None
    }

    fn warn_of_unknown(&self, name: &str) {
        if self.command_warning.borrow_mut().admits(Instant::now()) {
            warn!("ignoring a command for {name:.100?}: no display or group has that topic");
        }
    }

    /// Whether to carry out a command that has the retain flag.
    fn admits_retained(&self, topic: &str, payload: &[u8]) -> bool {
        // Someone is clearing one.
        if payload.is_empty() {
            return false;
        }
        let now = Instant::now();
        let is_new = self.retained_commands.borrow_mut().take(topic, now.into())
            && !self.replays.borrow().is_under_way(now.into());
        self.tidying_needed.notify_one();
        if !is_new && self.retained_warning.borrow_mut().admits(now) {
            warn!("ignoring the retained command on {topic:?}; publish commands without retain");
        }
        is_new
    }

    /// Health that is no echo is what an earlier run left, a replay, or a twin's.
    fn take_health(&self, bridge: &Handle, payload: &[u8], retained: bool) {
        if !retained && self.replays.borrow_mut().is_echo(payload) {
            return;
        }
        let Ok(health) = serde_json::from_slice::<Health>(payload) else { return };
        if *health.instance != *bridge.instance && self.is_twin(&health) {
            if self.twin_warning.borrow_mut().admits(Instant::now()) {
                let site = bridge.site();
                let base = &site.config.mqtt.base_topic;
                warn!(
                    "another bridge is using the same base topic {base:?}; give each its own \
                     base_topic"
                );
            }
        } else if retained {
            let down = health.buses.into_iter().filter(|bus| bus.link == Link::Down);
            self.takeover.borrow_mut().links_down = down.map(|bus| bus.name).collect();
        } else {
            self.replays.borrow_mut().notice(Instant::now().into());
            self.tidying_needed.notify_one();
        }
    }

    /// Only a twin's uptime goes on.
    fn is_twin(&self, health: &Health) -> bool {
        let before = self.last_stranger.replace(Some((health.instance.clone(), health.uptime)));
        before
            .is_some_and(|(instance, uptime)| instance == health.instance && uptime < health.uptime)
    }
}

/// Why commands cannot reach the bridge, if the broker denies any of their filters.
fn command_error(denials: &Denials, base: &str) -> Option<String> {
    let denied: Vec<_> =
        Topics(base).commands().into_iter().filter(|filter| denials.contains_key(filter)).collect();
    let why = &denials[denied.first()?];
    Some(format!("the broker denies the subscription to {}: {why}", denied.join(", ")))
}
