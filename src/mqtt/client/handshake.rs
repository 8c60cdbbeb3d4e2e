//! From a config to a connection that the broker has accepted.

use std::time::Duration;

use rustls::pki_types::ServerName;
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout};
use tokio_rustls::TlsConnector;

use super::connection::Connection;
use super::packets::{Codec, Inbound, Limits, Outbound, Version};
use super::pings::Pings;
use super::wire::{PacketStream, Stream};
use super::{Client, Error, Message, Reason};
use crate::config::{MqttConfig, MqttVersion};
use crate::host::net;
use crate::topics::OFFLINE;

const TCP_TIMEOUT: Duration = Duration::from_secs(5);

/// For the TLS handshake, and again for MQTT's. A broker may be asking another server about us.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);

/// The length of the queue to the connection. Short, so that no result waits long behind discovery.
const INSTRUCTIONS: usize = 16;

/// Connects in the config's version, or in the newest that the broker speaks.
pub async fn connect(
    config: &MqttConfig,
    id: &str,
    will_topic: Option<&str>,
) -> Result<(Client, Connection), Error> {
    let handshake = Handshake { config, id, will_topic };
    let stream = handshake.open().await?;
    match config.version {
        MqttVersion::V5 => handshake.log_in(stream, Version::V5).await,
        MqttVersion::V311 => handshake.log_in(stream, Version::V311).await,
        MqttVersion::Auto => match handshake.log_in(stream, Version::V5).await {
            Err(failure) => handshake.fall_back(failure).await,
            connected => connected,
        },
    }
}

struct Handshake<'a> {
    config: &'a MqttConfig,
    id: &'a str,
    will_topic: Option<&'a str>,
}

impl Handshake<'_> {
    async fn open(&self) -> Result<Box<dyn Stream>, Error> {
        let MqttConfig { host, port, tls, .. } = self.config;
        let stream = net::connect(&format!("{host}:{port}"), TCP_TIMEOUT).await?;
        let Some(tls) = tls.clone() else { return Ok(Box::new(stream)) };
        // An IPv6 address is no server name while it has its brackets.
        let name = ServerName::try_from(host.trim_matches(['[', ']']).to_owned())
            .map_err(|_| Error::Tls("no certificate can name the host in url".into()))?;
        let secured = TlsConnector::from(tls).connect(name, stream);
        match timeout(HANDSHAKE_TIMEOUT, secured).await?.map_err(Error::from) {
            Ok(stream) => Ok(Box::new(stream)),
            Err(Error::Closed) => Err(Error::Tls(
                "the broker hung up on the handshake; check that this port is for TLS".into(),
            )),
            Err(error) => Err(error),
        }
    }

    /// Tries 3.1.1 if the failure of MQTT 5 may be an old broker's, which may refuse, hang up or
    /// hang. A reason that the broker gave is reported either way.
    async fn fall_back(&self, failure: Error) -> Result<(Client, Connection), Error> {
        let second_try = async { self.log_in(self.open().await?, Version::V311).await };
        let why = match &failure {
            Error::Closed | Error::Stalled | Error::NotMqtt => return second_try.await,
            Error::Refused(why) if why.reason == Reason::BAD_VERSION && !why.has_text() => {
                return second_try.await;
            }
            Error::Refused(why) if why.reason.may_mean_misread() => why,
            _ => return Err(failure),
        };
        match second_try.await {
            Ok(connected) => {
                tracing::warn!("{} refused MQTT 5: {why}", self.config);
                Ok(connected)
            }
            // 3.1.1 says "not authorized" for most things, so the broker's own words count for more.
            Err(Error::Login) if !why.has_text() => Err(Error::Login),
            Err(_) => Err(failure),
        }
    }

    async fn log_in(
        &self,
        stream: Box<dyn Stream>,
        version: Version,
    ) -> Result<(Client, Connection), Error> {
        let mut wire = self.packets(stream, version);
        let limits = match self.greet(&mut wire, self.will()).await {
            Ok(limits) if !limits.retains && self.will_topic.is_some() => Err(Error::NoRetain),
            // 3.1.1 has no code for "no retained messages", so Mosquitto hangs up on our will.
            Err(Error::Closed) if version == Version::V311 => {
                match self.try_unretained_will().await {
                    Ok(()) => Err(Error::NoRetain),
                    Err(_) => Err(Error::Closed),
                }
            }
            greeted => greeted,
        }?;
        let pings = Pings::new(self.config.keep_alive, limits.keep_alive, Instant::now());
        let (instructions, receiver) = mpsc::channel(INSTRUCTIONS);
        Ok((Client::new(instructions, version, limits), Connection::new(wire, receiver, pings)))
    }

    fn packets(&self, stream: Box<dyn Stream>, version: Version) -> PacketStream {
        let password = self.config.login.as_ref().map(|(_, password)| password.clone());
        PacketStream::new(stream, Codec::new(version, password))
    }

    fn will(&self) -> Option<Message> {
        self.will_topic.map(|topic| Message {
            topic: topic.into(),
            payload: OFFLINE.into(),
            retain: true,
        })
    }

    /// Connects with a will that is not retained, and leaves at once, to see if that was the obstacle.
    async fn try_unretained_will(&self) -> Result<(), Error> {
        let will = Message { retain: false, ..self.will().ok_or(Error::Closed)? };
        let mut wire = self.packets(self.open().await?, Version::V311);
        self.greet(&mut wire, Some(will)).await?;
        timeout(HANDSHAKE_TIMEOUT, wire.send(Outbound::Disconnect)).await?
    }

    async fn greet(&self, wire: &mut PacketStream, will: Option<Message>) -> Result<Limits, Error> {
        let login = self.config.login.as_ref();
        let greeting = Outbound::Connect {
            client_id: self.id,
            keep_alive: self.config.keep_alive.as_secs().try_into().unwrap_or(u16::MAX),
            will,
            login: login.map(|(username, password)| (username.as_str(), password.reveal())),
        };
        wire.queue(greeting)?;
        match timeout(HANDSHAKE_TIMEOUT, wire.receive()).await?? {
            Inbound::Accepted(limits) => Ok(limits),
            Inbound::Refused(why) | Inbound::Disconnected(why) => Err(Error::refused(why)),
            _ => Err(Error::NotMqtt),
        }
    }
}
