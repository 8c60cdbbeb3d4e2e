//! The other end of the bridge's topics: a client that asks the running bridge, and waits.

use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use tokio::time::{Instant, timeout, timeout_at};

use super::client::{self, Client, Connection, Incoming};
use crate::api::{Answer, CommandResult, PAYLOAD_LIMIT, Request, SiteStatus, Status, StatusPart};
use crate::config::MqttConfig;
use crate::topics::{ONLINE, Topics};

/// How long the bridge gets to show itself, since it may just have been started.
const ARRIVAL_TIME: Duration = Duration::from_secs(5);
const PROBE_PAUSE: Duration = Duration::from_secs(1);
const LEAVING_TIME: Duration = Duration::from_secs(1);

#[derive(Debug, thiserror::Error)]
pub enum CallError {
    #[error("no connection to {0}: {1}")]
    Broker(String, client::Error),
    #[error("the broker denied a subscription to {0}")]
    Denied(String),
    #[error("no bridge is online at {broker} under the base topic {base:?}; is it running?")]
    NoBridge { broker: String, base: String },
    #[error("the bridge went offline before it answered")]
    Gone,
    #[error("{0} has been renamed, or has left the config")]
    Renamed(String),
    #[error(
        "the bridge gave no answer in {} s; see its log, and restart it if it is of an older release",
        .0.as_secs()
    )]
    Silent(Duration),
    #[error("the bridge is of another release than this command; restart it")]
    OtherRelease,
    #[error("the command is longer than {PAYLOAD_LIMIT} bytes")]
    TooLong,
}

/// It has an ID of its own and no will, so the bridge does not notice it come or go.
pub struct Caller {
    client: Client,
    connection: Connection,
    config: MqttConfig,
}

/// What was heard.
enum News {
    Online(bool),
    Message(Vec<u8>),
}

/// Short enough for the strictest broker.
pub(super) fn passing_id() -> String {
    format!("sicp2mqtt{:012x}", fastrand::u64(..1 << 48))
}

/// So that the broker logs no broken connection.
pub(super) async fn say_goodbye(client: &Client, connection: &mut Connection) {
    let goodbye = async {
        client.leave().await?;
        while !matches!(connection.poll().await?, Incoming::Left) {}
        Ok::<_, client::Error>(())
    };
    timeout(LEAVING_TIME, goodbye).await.ok();
}

impl Caller {
    /// Succeeds once the bridge is seen to be online.
    pub async fn connect(config: MqttConfig) -> Result<Self, CallError> {
        let connected = client::connect(&config, &passing_id(), None).await;
        let (client, connection) =
            connected.map_err(|error| CallError::Broker(config.to_string(), error))?;
        let mut caller = Self { client, connection, config };
        let topics = caller.topics();
        let filters = [topics.response("+"), topics.result("+"), topics.bridge_state()];
        caller.client.subscribe(&filters).await.map_err(|error| caller.lost(error))?;
        let online = async {
            while !matches!(caller.listen().await?, News::Online(true)) {}
            Ok(())
        };
        if let Ok(heard) = timeout(ARRIVAL_TIME, online).await {
            return heard.map(|()| caller);
        }
        let (broker, base) = (caller.config.to_string(), caller.config.base_topic.clone());
        caller.leave().await;
        Err(CallError::NoBridge { broker, base })
    }

    pub async fn request<Details: DeserializeOwned>(
        &mut self,
        request: &Request,
        patience: Duration,
    ) -> Result<Answer<Details>, CallError> {
        let exchange = async {
            let id = self.ask(request).await?;
            loop {
                let answer = self.next_answer().await?;
                if answer["id"] == id {
                    return parse(answer);
                }
            }
        };
        timeout(patience, exchange).await.unwrap_or(Err(CallError::Silent(patience)))
    }

    /// Sets one value on the display or group with this topic, and returns its result.
    pub async fn set(
        &mut self,
        name: &str,
        (property, value): (&str, &str),
        patience: Duration,
    ) -> Result<CommandResult, CallError> {
        let (topic, values) = (self.topics().set_many(name), Json::from_iter([(property, value)]));
        // The bridge ignores a command for a topic that a reload has taken away. So while there is
        // no result, it is asked now and then whether it still has the topic.
        let probe =
            Request::Status(StatusPart { name: Some(name.into()), ..StatusPart::default() });
        let exchange = async {
            let id = self.send(topic, values).await?;
            let (mut probes, mut next_probe) = (Vec::new(), Instant::now() + PROBE_PAUSE);
            loop {
                let Ok(answer) = timeout_at(next_probe, self.next_answer()).await else {
                    probes.push(Json::from(self.ask(&probe).await?));
                    next_probe = Instant::now() + PROBE_PAUSE;
                    continue;
                };
                let answer = answer?;
                if answer["id"] == id {
                    return parse(answer);
                } else if probes.contains(&answer["id"]) && lacks(parse(answer)?, name) {
                    return Err(CallError::Renamed(name.into()));
                }
            }
        };
        timeout(patience, exchange).await.unwrap_or(Err(CallError::Silent(patience)))
    }

    pub async fn leave(mut self) {
        say_goodbye(&self.client, &mut self.connection).await;
    }

    /// Returns the `id` that its answer will have.
    async fn ask(&self, request: &Request) -> Result<String, CallError> {
        self.send(self.topics().request(request.action()), request.payload()).await
    }

    async fn send(&self, topic: String, mut fields: Json) -> Result<String, CallError> {
        let id = passing_id();
        fields["id"] = id.as_str().into();
        // The bridge would not find the `id` in a longer one.
        let payload = Some(fields.to_string()).filter(|payload| payload.len() <= PAYLOAD_LIMIT);
        let payload = payload.ok_or(CallError::TooLong)?;
        self.client.publish(topic, payload, false).await.map_err(|error| self.lost(error))?;
        Ok(id)
    }

    /// The next answer or result, whoever it is for. Safe to cancel.
    async fn next_answer(&mut self) -> Result<Json, CallError> {
        loop {
            match self.listen().await? {
                News::Online(true) => {}
                News::Online(false) => return Err(CallError::Gone),
                News::Message(payload) => {
                    return Ok(serde_json::from_slice(&payload).unwrap_or_default());
                }
            }
        }
    }

    async fn listen(&mut self) -> Result<News, CallError> {
        match self.connection.poll().await.map_err(|error| self.lost(error))? {
            Incoming::Message { topic, payload, .. } if topic == self.topics().bridge_state() => {
                Ok(News::Online(payload == ONLINE.as_bytes()))
            }
            Incoming::Message { payload, .. } => Ok(News::Message(payload)),
            Incoming::Denials(denials) => {
                let each = denials.iter().map(|(filter, why)| format!("{filter}: {why}"));
                Err(CallError::Denied(each.collect::<Vec<_>>().join(", ")))
            }
            Incoming::Left => Err(self.lost(client::Error::Closed)),
        }
    }

    fn topics(&self) -> Topics<'_> {
        Topics(&self.config.base_topic)
    }

    fn lost(&self, error: client::Error) -> CallError {
        CallError::Broker(self.config.to_string(), error)
    }
}

fn parse<T: DeserializeOwned>(answer: Json) -> Result<T, CallError> {
    serde_json::from_value(answer).map_err(|_| CallError::OtherRelease)
}

/// Whether the answer to a `status` for one topic shows that nothing has that topic.
fn lacks(answer: Answer<SiteStatus>, topic: &str) -> bool {
    match answer.details {
        // It may have found another by its name.
        Some(site) => {
            site.displays.iter().all(|one| one.topic != topic)
                && site.groups.iter().all(|one| one.topic != topic)
        }
        None => answer.verdict.status == Status::Invalid,
    }
}
