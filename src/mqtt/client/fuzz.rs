//! What must hold for any bytes from a broker.

use bytes::BytesMut;

use super::Error;
use super::packets::{Codec, Inbound, PACKET_LIMIT, Version};

/// The first byte chooses the version, how the stream is cut up, and whether to pad it.
pub fn wire(bytes: &[u8]) {
    let Some((&choices, stream)) = bytes.split_first() else { return };
    let version = if choices & 1 == 0 { Version::V5 } else { Version::V311 };
    let mut piece = 1 + usize::from(choices >> 1);
    let mut stream = stream.to_vec();
    // No input is long enough by itself to reach the end of an oversized message.
    if choices >= 0xfe {
        stream.extend(vec![0xff; PACKET_LIMIT + 1000]);
        piece = 16 << 10;
    }
    let packets = decode(version, &stream, piece);
    assert!(packets == decode(version, &stream, usize::MAX), "the cuts make a difference");

    for packet in packets.into_iter().flatten() {
        if let Inbound::Refused(why)
        | Inbound::Disconnected(why)
        | Inbound::Acknowledged(_, why)
        | Inbound::SubscriptionAnswered(_, why) = packet
        {
            assert!(!why.to_string().contains(char::is_control), "{why:?} would break a log line");
        }
    }
}

/// Up to the first error, which would end the connection.
fn decode(version: Version, stream: &[u8], piece: usize) -> Vec<Result<Inbound, Error>> {
    let (mut codec, mut input, mut packets) =
        (Codec::new(version, None), BytesMut::new(), Vec::new());
    for piece in stream.chunks(piece) {
        input.extend_from_slice(piece);
        while let Some(packet) = codec.decode(&mut input).transpose() {
            packets.push(packet);
            if packets.last().is_some_and(Result::is_err) {
                return packets;
            }
        }
        assert!(input.len() <= PACKET_LIMIT + 5, "more than one packet is held");
    }
    packets
}
