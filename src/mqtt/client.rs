//! One connection in MQTT 5 or 3.1.1, behind one type. The only file that names rumqttc.

use std::io;
use std::time::Duration;

use rumqttc::v5::mqttbytes::{self as bytes5, v5 as packets5};
use rumqttc::{self as v4, NetworkOptions, Outgoing, TlsConfiguration, Transport, v5};
use tokio::time::timeout;

use crate::config::{MqttConfig, MqttVersion};
use crate::topics::OFFLINE;

/// The largest packet taken in. An MQTT 5 broker withholds larger ones.
pub const PACKET_LIMIT: usize = 1 << 20;

/// Short, so that a restarted broker is noticed soon. rumqttc allows no less.
const KEEP_ALIVE: Duration = Duration::from_secs(5);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// Few, so that a result does not queue behind bulk.
const REQUESTS: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("nothing is listening there; is the broker running?")]
    NotListening,
    #[error("the broker refused the login; check the username and password")]
    Login,
    #[error("the broker is not responding")]
    Stalled,
    #[error("the broker closed the connection")]
    Closed,
    #[error("another client connected with the same client ID")]
    TakenOver,
    #[error("the broker sent a message larger than {PACKET_LIMIT} bytes")]
    Oversized,
    #[error("TLS failed: {0}")]
    Tls(String),
    #[error("{0}")]
    Other(String),
}

#[derive(Debug)]
pub enum Incoming {
    Message {
        topic: String,
        payload: Vec<u8>,
        retained: bool,
    },
    SubscriptionDenied,
    /// Our goodbye has been sent, and so has everything before it.
    Left,
    Nothing,
}

pub struct Client {
    requests: Requests,
    /// The largest packet that the broker says it takes.
    limit: usize,
}

enum Requests {
    V5(v5::AsyncClient),
    V4(v4::AsyncClient),
}

/// Must be polled for anything to be sent or received.
pub enum Connection {
    V5(Box<v5::EventLoop>),
    V4(Box<v4::EventLoop>),
}

/// Connects with a clean session, so that no command is kept for us while we are away.
pub async fn connect(
    config: &MqttConfig,
    id: &str,
    will_topic: Option<&str>,
) -> Result<(Client, Connection), Error> {
    let connect_v5 = async { timeout(CONNECT_TIMEOUT, connect_v5(config, id, will_topic)).await? };
    let connect_v4 = async { timeout(CONNECT_TIMEOUT, connect_v4(config, id, will_topic)).await? };
    match config.version {
        MqttVersion::V5 => connect_v5.await,
        MqttVersion::V311 => connect_v4.await,
        // An old broker may refuse, hang up or hang.
        MqttVersion::Auto => match connect_v5.await {
            Err(Error::Closed | Error::Stalled | Error::Other(_)) => connect_v4.await,
            decided => decided,
        },
    }
}

fn transport(config: &MqttConfig) -> (&str, Transport, NetworkOptions) {
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    let tls = config.tls.clone().map(|tls| Transport::Tls(TlsConfiguration::Rustls(tls)));
    // An IPv6 address is no server name while it has its brackets.
    let host = if tls.is_some() { config.host.trim_matches(['[', ']']) } else { &config.host };
    (host, tls.unwrap_or(Transport::Tcp), network)
}

async fn connect_v5(
    config: &MqttConfig,
    id: &str,
    will_topic: Option<&str>,
) -> Result<(Client, Connection), Error> {
    let (host, transport, network) = transport(config);
    let mut options = v5::MqttOptions::new(id, host, config.port);
    options
        .set_transport(transport)
        .set_network_options(network)
        .set_keep_alive(KEEP_ALIVE)
        // By default it sets aside 14 MB for publications awaiting an ack. Ours await none.
        .set_outgoing_inflight_upper_limit(1024)
        .set_max_packet_size(Some(PACKET_LIMIT as u32));
    if let Some(topic) = will_topic {
        options.set_last_will(packets5::LastWill::new(
            topic,
            OFFLINE,
            bytes5::QoS::AtLeastOnce,
            true,
            None,
        ));
    }
    if let Some((username, password)) = &config.login {
        options.set_credentials(username, password.reveal());
    }
    let (client, mut events) = v5::AsyncClient::new(options, REQUESTS);
    let limit = match events.poll().await? {
        v5::Event::Incoming(packets5::Packet::ConnAck(ack)) => {
            ack.properties.and_then(|p| p.max_packet_size)
        }
        _ => None,
    };
    let limit = limit.map_or(usize::MAX, |limit| limit as usize);
    Ok((Client { requests: Requests::V5(client), limit }, Connection::V5(Box::new(events))))
}

async fn connect_v4(
    config: &MqttConfig,
    id: &str,
    will_topic: Option<&str>,
) -> Result<(Client, Connection), Error> {
    let (host, transport, network) = transport(config);
    let mut options = v4::MqttOptions::new(id, host, config.port);
    options
        .set_transport(transport)
        .set_keep_alive(KEEP_ALIVE)
        .set_max_packet_size(PACKET_LIMIT, usize::MAX);
    if let Some(topic) = will_topic {
        options.set_last_will(v4::LastWill::new(topic, OFFLINE, v4::QoS::AtLeastOnce, true));
    }
    if let Some((username, password)) = &config.login {
        options.set_credentials(username, password.reveal());
    }
    let (client, mut events) = v4::AsyncClient::new(options, REQUESTS);
    events.set_network_options(network).poll().await?;
    Ok((
        Client { requests: Requests::V4(client), limit: usize::MAX },
        Connection::V4(Box::new(events)),
    ))
}

impl Client {
    pub fn version(&self) -> &'static str {
        match self.requests {
            Requests::V5(_) => "5",
            Requests::V4(_) => "3.1.1",
        }
    }

    /// Whether the broker takes a message of this size, as far as it has said.
    pub fn fits(&self, topic: &str, payload: &str) -> bool {
        const HEADER: usize = 8;
        HEADER + topic.len() + payload.len() <= self.limit
    }

    /// Publishes at QoS 0.
    pub async fn publish(
        &self,
        topic: String,
        payload: impl Into<String>,
        retain: bool,
    ) -> Result<(), Error> {
        let payload = payload.into();
        if !self.fits(&topic, &payload) {
            tracing::warn!("{topic} is not published: the broker takes only {} bytes", self.limit);
            return Ok(());
        }
        closed_unless(match &self.requests {
            Requests::V5(c) => {
                c.publish(topic, bytes5::QoS::AtMostOnce, retain, payload).await.is_ok()
            }
            Requests::V4(c) => c.publish(topic, v4::QoS::AtMostOnce, retain, payload).await.is_ok(),
        })
    }

    /// Subscribes at QoS 1, which leaves the choice to whoever publishes.
    pub async fn subscribe(&self, filters: &[String]) -> Result<(), Error> {
        closed_unless(match &self.requests {
            Requests::V5(client) => {
                let filters =
                    filters.iter().map(|f| packets5::Filter::new(f, bytes5::QoS::AtLeastOnce));
                client.subscribe_many(filters).await.is_ok()
            }
            Requests::V4(client) => {
                let filters = filters
                    .iter()
                    .map(|f| v4::SubscribeFilter::new(f.clone(), v4::QoS::AtLeastOnce));
                client.subscribe_many(filters).await.is_ok()
            }
        })
    }

    pub async fn unsubscribe(&self, filter: &str) -> Result<(), Error> {
        closed_unless(match &self.requests {
            Requests::V5(client) => client.unsubscribe(filter).await.is_ok(),
            Requests::V4(client) => client.unsubscribe(filter).await.is_ok(),
        })
    }

    pub async fn leave(&self) -> Result<(), Error> {
        closed_unless(match &self.requests {
            Requests::V5(client) => client.disconnect().await.is_ok(),
            Requests::V4(client) => client.disconnect().await.is_ok(),
        })
    }
}

fn closed_unless(queued: bool) -> Result<(), Error> {
    queued.then_some(()).ok_or(Error::Closed)
}

impl Connection {
    /// Not safe to cancel, except to drop the connection.
    pub async fn poll(&mut self) -> Result<Incoming, Error> {
        // There is a ping within every keep-alive, unless a write is stuck, which rumqttc waits out.
        timeout(2 * KEEP_ALIVE, async {
            Ok(match self {
                Self::V5(events) => events.poll().await?.into(),
                Self::V4(events) => events.poll().await?.into(),
            })
        })
        .await?
    }
}

impl From<v5::Event> for Incoming {
    fn from(event: v5::Event) -> Self {
        match event {
            v5::Event::Incoming(packets5::Packet::Publish(message)) => Self::Message {
                topic: String::from_utf8_lossy(&message.topic).into_owned(),
                payload: message.payload.into(),
                retained: message.retain,
            },
            v5::Event::Incoming(packets5::Packet::SubAck(ack))
                if !ack
                    .return_codes
                    .iter()
                    .all(|code| matches!(code, packets5::SubscribeReasonCode::Success(_))) =>
            {
                Self::SubscriptionDenied
            }
            v5::Event::Outgoing(Outgoing::Disconnect) => Self::Left,
            _ => Self::Nothing,
        }
    }
}

impl From<v4::Event> for Incoming {
    fn from(event: v4::Event) -> Self {
        match event {
            v4::Event::Incoming(v4::Packet::Publish(message)) => Self::Message {
                topic: message.topic,
                payload: message.payload.into(),
                retained: message.retain,
            },
            v4::Event::Incoming(v4::Packet::SubAck(ack))
                if ack.return_codes.contains(&v4::SubscribeReasonCode::Failure) =>
            {
                Self::SubscriptionDenied
            }
            v4::Event::Outgoing(Outgoing::Disconnect) => Self::Left,
            _ => Self::Nothing,
        }
    }
}

impl From<tokio::time::error::Elapsed> for Error {
    fn from(_: tokio::time::error::Elapsed) -> Self {
        Self::Stalled
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        match error.kind() {
            ConnectionRefused => Self::NotListening,
            ConnectionReset | ConnectionAborted | BrokenPipe | UnexpectedEof => Self::Closed,
            _ if error.get_ref().is_some_and(|inner| inner.is::<rustls::Error>()) => {
                Self::Tls(error.to_string())
            }
            _ => Self::Other(error.to_string()),
        }
    }
}

impl From<v5::ConnectionError> for Error {
    fn from(error: v5::ConnectionError) -> Self {
        use packets5::ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
        use packets5::DisconnectReasonCode::SessionTakenOver;
        use v5::ConnectionError::*;
        use v5::StateError as State;
        match error {
            Io(error)
            | MqttState(State::Io(error) | State::Deserialization(bytes5::Error::Io(error))) => {
                error.into()
            }
            Tls(error) => Self::Tls(error.to_string()),
            ConnectionRefused(BadUserNamePassword | NotAuthorized) => Self::Login,
            Timeout(_) | MqttState(State::AwaitPingResp) => Self::Stalled,
            MqttState(State::ConnectionAborted) => Self::Closed,
            MqttState(State::ServerDisconnect { reason_code: SessionTakenOver, .. }) => {
                Self::TakenOver
            }
            MqttState(State::Deserialization(bytes5::Error::PayloadSizeLimitExceeded {
                ..
            })) => Self::Oversized,
            // This one's text quotes the packet, which from an echoing peer is our login.
            NotConnAck(_) => Self::Other("the other end does not speak MQTT".into()),
            other => Self::Other(other.to_string()),
        }
    }
}

impl From<v4::ConnectionError> for Error {
    fn from(error: v4::ConnectionError) -> Self {
        use v4::ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
        use v4::ConnectionError::*;
        use v4::StateError as State;
        match error {
            Io(error)
            | MqttState(State::Io(error) | State::Deserialization(v4::Error::Io(error))) => {
                error.into()
            }
            Tls(error) => Self::Tls(error.to_string()),
            ConnectionRefused(BadUserNamePassword | NotAuthorized) => Self::Login,
            NetworkTimeout | FlushTimeout | MqttState(State::AwaitPingResp) => Self::Stalled,
            MqttState(State::ConnectionAborted) => Self::Closed,
            MqttState(State::Deserialization(v4::Error::PayloadSizeLimitExceeded(_))) => {
                Self::Oversized
            }
            NotConnAck(_) => Self::Other("the other end does not speak MQTT".into()),
            other => Self::Other(other.to_string()),
        }
    }
}
