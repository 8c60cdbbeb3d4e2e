//! Packets to bytes and back, in both versions. The only file that names rumqttc.

use std::time::Duration;

use bytes::{Buf, Bytes, BytesMut};
use rumqttc::mqttbytes::{self as bytes4, v4};
use rumqttc::v5::mqttbytes::{self as bytes5, v5};

use super::{Error, Explanation, Message, Reason};
use crate::config::Secret;

/// The largest packet taken in. An MQTT 5 broker withholds larger ones, and others' are cut short.
pub const PACKET_LIMIT: usize = 1 << 20;

/// How much of an oversized message is kept: enough for any topic, and too much for any command.
const KEPT: usize = 1 << 17;
/// The same, as a packet's header writes it.
const KEPT_IN_HEADER: [u8; 3] = [0x80, 0x80, (KEPT >> 14) as u8];

const CONNACK: u8 = 2;
const PUBLISH: u8 = 3;
const PUBACK: u8 = 4;
const SUBACK: u8 = 9;
const PINGRESP: u8 = 13;
const DISCONNECT: u8 = 14;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    V5,
    V311,
}

/// What a broker has said of itself. Only MQTT 5 can say anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    pub packet_size: Option<usize>,
    /// The longest that we may be silent.
    pub keep_alive: Option<Duration>,
    pub takes_qos_1: bool,
    pub retains: bool,
}

/// A packet to the broker.
pub enum Outbound<'a> {
    /// With a clean session, so that no command is kept for us while we are away. The will is at
    /// QoS 0 like all our state, since a broker that lacks QoS 1 refuses a will that has it.
    Connect {
        client_id: &'a str,
        keep_alive: u16,
        will: Option<Message>,
        login: Option<(&'a str, &'a str)>,
    },
    /// At QoS 1 if it has an ID.
    Publish(Message, Option<u16>),
    Acknowledge(u16),
    Subscribe {
        filter: String,
        id: u16,
        as_published: bool,
    },
    Unsubscribe(String, u16),
    Ping,
    Disconnect,
}

/// A packet from the broker.
#[derive(Debug, PartialEq, Eq)]
pub enum Inbound {
    Accepted(Limits),
    Refused(Explanation),
    /// One that has an ID must be acknowledged.
    Message {
        topic: String,
        payload: Vec<u8>,
        retained: bool,
        id: Option<u16>,
    },
    Acknowledged(u16, Explanation),
    SubscriptionAnswered(u16, Explanation),
    Pong,
    Disconnected(Explanation),
    Other,
}

pub struct Codec {
    version: Version,
    /// To be kept out of what the broker says.
    password: Option<Secret>,
    /// The bytes of an oversized message that are still to come, and to be dropped.
    excess: usize,
}

impl Codec {
    pub fn new(version: Version, password: Option<Secret>) -> Self {
        Self { version, password, excess: 0 }
    }

    pub fn encode(&self, packet: Outbound, output: &mut BytesMut) -> Result<(), Error> {
        let written = match self.version {
            Version::V5 => packet.into_v5().write(output, None).map_err(|e| e.to_string()),
            Version::V311 => packet.into_v4().write(output, usize::MAX).map_err(|e| e.to_string()),
        };
        written.map(drop).map_err(Error::Other)
    }

    /// Takes the next packet off the input, if it is whole.
    pub fn decode(&mut self, input: &mut BytesMut) -> Result<Option<Inbound>, Error> {
        let Some(mut frame) = self.next_frame(input)? else { return Ok(None) };
        // Reasons are read here, since rumqttc rejects the short forms and any unusual code.
        let packet = match (frame[0] >> 4, &frame[header_length(&frame)..]) {
            (CONNACK, &[_, code @ 1..=u8::MAX, ref properties @ ..]) => {
                Some(Inbound::Refused(self.explain(Reason::of_refusal(code), properties)))
            }
            (PUBACK, &[high, low, ref rest @ ..]) => Some(Inbound::Acknowledged(
                u16::from_be_bytes([high, low]),
                self.explain_ending(rest),
            )),
            // Our subscriptions have one filter each, so there is one code.
            (SUBACK, &[high, low, ref properties @ .., code]) => {
                let id = u16::from_be_bytes([high, low]);
                Some(Inbound::SubscriptionAnswered(id, self.explain(Reason(code), properties)))
            }
            (PINGRESP, _) => Some(Inbound::Pong),
            (DISCONNECT, body) => Some(Inbound::Disconnected(self.explain_ending(body))),
            (CONNACK | PUBLISH, _) => match self.version {
                Version::V5 => v5::Packet::read(&mut frame, None).ok().map(Inbound::from),
                Version::V311 => v4::Packet::read(&mut frame, usize::MAX).ok().map(Inbound::from),
            },
            _ => Some(Inbound::Other),
        };
        packet.map(Some).ok_or(Error::NotMqtt)
    }

    /// Reads a code and the properties after it. A packet that ends before the code means success.
    fn explain_ending(&self, bytes: &[u8]) -> Explanation {
        let (&code, properties) = bytes.split_first().unwrap_or((&0, &[]));
        self.explain(Reason(code), properties)
    }

    /// Damaged properties cost the broker's words, but not its code.
    fn explain(&self, reason: Reason, properties: &[u8]) -> Explanation {
        // A CONNACK may have every property that the other answers may, so its reader serves all.
        let (words, other_server) =
            match v5::ConnAckProperties::read(&mut Bytes::copy_from_slice(properties)) {
                Ok(Some(said)) => (said.reason_string, said.server_reference),
                _ => (None, None),
            };
        Explanation::new(
            reason,
            words,
            other_server,
            self.password.as_ref().map_or("", Secret::reveal),
        )
    }

    fn next_frame(&mut self, input: &mut BytesMut) -> Result<Option<BytesMut>, Error> {
        let dropped = self.excess.min(input.len());
        input.advance(dropped);
        self.excess -= dropped;
        match bytes4::check(input.iter(), PACKET_LIMIT) {
            Ok(header) => Ok(Some(input.split_to(header.frame_length()))),
            Err(bytes4::Error::InsufficientBytes(_)) => Ok(None),
            // Hanging up would not help: if it is retained, it comes again on every connection.
            Err(bytes4::Error::PayloadSizeLimitExceeded(length)) if input[0] >> 4 == PUBLISH => {
                Ok(self.cut_short(input, length))
            }
            Err(_) => Err(Error::NotMqtt),
        }
    }

    /// Makes a whole frame of the start of an oversized message, once that much has come.
    fn cut_short(&mut self, input: &mut BytesMut, length: usize) -> Option<BytesMut> {
        let header = header_length(input);
        if input.len() < header + KEPT {
            return None;
        }
        self.excess = length - KEPT;
        let start = input.split_to(header + KEPT);
        Some([&start[..1], &KEPT_IN_HEADER, &start[header..]].concat()[..].into())
    }
}

/// A header is a byte for the type, and a length whose last byte has its top bit clear.
fn header_length(frame: &[u8]) -> usize {
    2 + frame[1..].iter().take_while(|&byte| byte & 0x80 != 0).count()
}

impl Outbound<'_> {
    fn into_v5(self) -> v5::Packet {
        use bytes5::QoS::{AtLeastOnce, AtMostOnce};
        use v5::Packet;
        match self {
            Self::Connect { client_id, keep_alive, will, login } => {
                let max_packet_size = Some(PACKET_LIMIT as u32);
                let properties = Some(v5::ConnectProperties { max_packet_size, ..<_>::default() });
                let client_id = client_id.into();
                Packet::Connect(
                    v5::Connect { keep_alive, client_id, clean_start: true, properties },
                    will.map(|w| v5::LastWill::new(w.topic, w.payload, AtMostOnce, w.retain, None)),
                    login.map(|(username, password)| v5::Login::new(username, password)),
                )
            }
            Self::Publish(Message { topic, payload, retain }, id) => Packet::Publish(v5::Publish {
                qos: id.map_or(AtMostOnce, |_| AtLeastOnce),
                pkid: id.unwrap_or(0),
                topic: topic.into(),
                payload: payload.into(),
                retain,
                ..<_>::default()
            }),
            Self::Acknowledge(id) => Packet::PubAck(v5::PubAck::new(id, None)),
            Self::Subscribe { filter, id: pkid, as_published } => {
                let plain = v5::Filter::new(filter, AtLeastOnce);
                let filters = vec![v5::Filter {
                    nolocal: as_published,
                    preserve_retain: as_published,
                    ..plain
                }];
                Packet::Subscribe(v5::Subscribe { pkid, filters, properties: None })
            }
            Self::Unsubscribe(filter, pkid) => {
                Packet::Unsubscribe(v5::Unsubscribe { pkid, ..v5::Unsubscribe::new(filter, None) })
            }
            Self::Ping => Packet::PingReq(v5::PingReq),
            Self::Disconnect => Packet::Disconnect(v5::Disconnect::new(
                v5::DisconnectReasonCode::NormalDisconnection,
            )),
        }
    }

    fn into_v4(self) -> v4::Packet {
        use bytes4::QoS::{AtLeastOnce, AtMostOnce};
        use v4::Packet;
        match self {
            Self::Connect { client_id, keep_alive, will, login } => Packet::Connect(v4::Connect {
                keep_alive,
                last_will: will
                    .map(|w| v4::LastWill::new(w.topic, w.payload, AtMostOnce, w.retain)),
                login: login.map(|(username, password)| v4::Login::new(username, password)),
                ..v4::Connect::new(client_id)
            }),
            Self::Publish(Message { topic, payload, retain }, id) => Packet::Publish(v4::Publish {
                qos: id.map_or(AtMostOnce, |_| AtLeastOnce),
                pkid: id.unwrap_or(0),
                topic,
                payload: Bytes::from(payload),
                retain,
                dup: false,
            }),
            Self::Acknowledge(id) => Packet::PubAck(v4::PubAck::new(id)),
            Self::Subscribe { filter, id: pkid, .. } => {
                Packet::Subscribe(v4::Subscribe { pkid, ..v4::Subscribe::new(filter, AtLeastOnce) })
            }
            Self::Unsubscribe(filter, pkid) => {
                Packet::Unsubscribe(v4::Unsubscribe { pkid, topics: vec![filter] })
            }
            Self::Ping => Packet::PingReq,
            Self::Disconnect => Packet::Disconnect,
        }
    }
}

impl Limits {
    const NONE: Self =
        Self { packet_size: None, keep_alive: None, takes_qos_1: true, retains: true };
}

impl From<v5::ConnAckProperties> for Limits {
    fn from(said: v5::ConnAckProperties) -> Self {
        Self {
            packet_size: said.max_packet_size.map(|size| size as usize),
            // 0 means that the broker waits for ever.
            keep_alive: said
                .server_keep_alive
                .filter(|&seconds| seconds > 0)
                .map(|seconds| Duration::from_secs(seconds.into())),
            takes_qos_1: said.max_qos != Some(0),
            retains: said.retain_available != Some(0),
        }
    }
}

impl From<v5::Packet> for Inbound {
    fn from(packet: v5::Packet) -> Self {
        match packet {
            v5::Packet::ConnAck(ack) => {
                Self::Accepted(ack.properties.map_or(Limits::NONE, Limits::from))
            }
            v5::Packet::Publish(message) => Self::Message {
                topic: String::from_utf8_lossy(&message.topic).into_owned(),
                payload: message.payload.into(),
                retained: message.retain,
                id: Some(message.pkid).filter(|&id| id != 0),
            },
            _ => Self::Other,
        }
    }
}

impl From<v4::Packet> for Inbound {
    fn from(packet: v4::Packet) -> Self {
        match packet {
            v4::Packet::ConnAck(_) => Self::Accepted(Limits::NONE),
            v4::Packet::Publish(message) => Self::Message {
                topic: message.topic,
                payload: message.payload.into(),
                retained: message.retain,
                id: Some(message.pkid).filter(|&id| id != 0),
            },
            _ => Self::Other,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 4000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_whole_frame_of_any_content_is_taken_off_the_input(
            first in prop_oneof![Just(0x20), 0x30..0x40_u8, any::<u8>()],
            body in prop::collection::vec(prop_oneof![0..4_u8, 0..43_u8, any::<u8>()], 0..24),
        ) {
            for version in [Version::V5, Version::V311] {
                let frame = [&[first, body.len() as u8], &body[..], b"next"].concat();
                let mut input = BytesMut::from(&frame[..]);
                prop_assert!(!matches!(Codec::new(version, None).decode(&mut input), Ok(None)));
                prop_assert_eq!(&input[..], b"next");
            }
        }
    }

    #[test]
    fn an_oversized_message_is_cut_short_and_the_next_one_is_whole() {
        let (mut codec, mut wire) = (Codec::new(Version::V311, None), BytesMut::new());
        for size in [3 * PACKET_LIMIT, 5] {
            let message = Message { topic: "t".into(), payload: "x".repeat(size), retain: true };
            codec.encode(Outbound::Publish(message, Some(7)), &mut wire).unwrap();
        }
        let (mut input, mut heard) = (BytesMut::new(), Vec::new());
        for chunk in wire.chunks(1000) {
            input.extend_from_slice(chunk);
            assert!(input.len() < 2 * KEPT);
            while let Some(Inbound::Message { payload, id, .. }) = codec.decode(&mut input).unwrap()
            {
                heard.push((payload.len(), id));
            }
        }
        assert_eq!(heard, [(KEPT - 5, Some(7)), (5, Some(7))]);
    }
}
