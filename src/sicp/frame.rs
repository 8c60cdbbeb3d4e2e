//! The 13-byte frame, and its notation for people: `001PWSR0000`, with `<XX>` for a raw byte.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

pub const FRAME_LEN: usize = 13;
/// The speed that every manual gives.
pub const USUAL_BAUD: u32 = 9600;
pub(super) const START: u8 = 0x0F;
pub(super) const END: u8 = 0x0D;

/// Three capital letters.
pub type CommandCode = [u8; 3];

/// Three bytes of data, then the index or a fourth digit.
pub type Body = [u8; 4];

/// How long a frame occupies the wire, at ten bits to the byte.
pub fn frame_time(baud: u32) -> Duration {
    Duration::from_secs(10 * FRAME_LEN as u64) / baud
}

/// The number of a display on its chain.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(try_from = "u8")]
pub struct SetId(u8);

impl SetId {
    pub const MAX: u8 = 100;

    pub fn new(number: u8) -> Option<Self> {
        (1..=Self::MAX).contains(&number).then_some(Self(number))
    }

    pub fn get(self) -> u8 {
        self.0
    }

    pub(super) fn digits(self) -> [u8; 3] {
        [self.0 / 100, self.0 / 10 % 10, self.0 % 10].map(|digit| b'0' + digit)
    }

    pub(super) fn from_digits(digits: &[u8]) -> Option<Self> {
        Self::new(read_digits(digits)?.try_into().ok()?)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("a set ID is a whole number from 1 to {}", SetId::MAX)]
pub struct BadSetId;

impl TryFrom<u8> for SetId {
    type Error = BadSetId;

    fn try_from(number: u8) -> Result<Self, BadSetId> {
        Self::new(number).ok_or(BadSetId)
    }
}

impl FromStr for SetId {
    type Err = BadSetId;

    fn from_str(text: &str) -> Result<Self, BadSetId> {
        text.trim().parse().ok().and_then(Self::new).ok_or(BadSetId)
    }
}

impl fmt::Display for SetId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Reads up to four ASCII digits, and nothing else.
pub(super) fn read_digits(digits: &[u8]) -> Option<u16> {
    digits.iter().try_fold(0, |number, digit| {
        digit.is_ascii_digit().then(|| number * 10 + u16::from(digit - b'0'))
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Address {
    Display(SetId),
    /// `000`: the whole chain, which does not reply.
    All,
    /// `FFF`: the only display on the cable, whatever its ID.
    Only,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    Read = b'R',
    Write = b'W',
    Reply = b'#',
    /// The first letter of `ERROR`.
    Refusal = b'E',
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Frame {
    pub address: Address,
    pub command: CommandCode,
    pub kind: Kind,
    pub body: Body,
}

impl Frame {
    pub const REFUSAL: Body = *b"RROR";

    pub fn to_bytes(self) -> [u8; FRAME_LEN] {
        let [i0, i1, i2] = match self.address {
            Address::Display(id) => id.digits(),
            Address::All => *b"000",
            Address::Only => *b"FFF",
        };
        let ([c0, c1, c2], [b0, b1, b2, b3]) = (self.command, self.body);
        [START, i0, i1, i2, c0, c1, c2, self.kind as u8, b0, b1, b2, b3, END]
    }

    /// Takes the bytes for a frame if they have the shape of one.
    pub fn from_bytes(bytes: [u8; FRAME_LEN]) -> Option<Self> {
        let [START, i0, i1, i2, c0, c1, c2, kind, b0, b1, b2, b3, END] = bytes else {
            return None;
        };
        let (command, body) = ([c0, c1, c2], [b0, b1, b2, b3]);
        let address = match &[i0, i1, i2] {
            b"000" => Address::All,
            b"FFF" => Address::Only,
            digits => Address::Display(SetId::from_digits(digits)?),
        };
        let kind = match kind {
            b'R' => Kind::Read,
            b'W' => Kind::Write,
            b'#' => Kind::Reply,
            b'E' if body == Self::REFUSAL => Kind::Refusal,
            _ => return None,
        };
        command.iter().all(u8::is_ascii_uppercase).then_some(Self { address, command, kind, body })
    }

    /// The display that sent this frame. A request has none: coming in, it is an adapter's echo.
    pub fn sender(&self) -> Option<SetId> {
        match (self.kind, self.address) {
            (Kind::Reply | Kind::Refusal, Address::Display(id)) => Some(id),
            _ => None,
        }
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = self.to_bytes();
        f.pad(&[&bytes[1..8], &bytes[8..11], &bytes[11..12]].map(escape).concat())
    }
}

/// Bytes as people read and type them. If one is raw, all are shown so: a minute of 48 would print
/// as `0`.
pub fn escape(bytes: &[u8]) -> String {
    if bytes.iter().all(|&byte| byte.is_ascii_graphic() && byte != b'<') {
        bytes.iter().copied().map(char::from).collect()
    } else {
        bytes.iter().map(|byte| format!("<{byte:02X}>")).collect()
    }
}

pub fn unescape(text: &str) -> Result<Vec<u8>, BadFrame> {
    let (mut bytes, mut rest) = (Vec::new(), text.as_bytes());
    loop {
        let byte;
        (byte, rest) = match *rest {
            [] => return Ok(bytes),
            [b'<', high, low, b'>', ref tail @ ..] => {
                let nibble = |digit| char::from(digit).to_digit(16).ok_or(BadFrame::Escape);
                ((nibble(high)? * 16 + nibble(low)?) as u8, tail)
            }
            [b'<', ..] => return Err(BadFrame::Escape),
            [byte, ref tail @ ..] => (byte, tail),
        };
        bytes.push(byte);
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadFrame {
    #[error("write a raw byte as two hex digits in angle brackets, such as <0D>")]
    Escape,
    #[error("a frame has 11 bytes between its start and end, such as 001PWSR0000; this has {0}")]
    Length(usize),
    #[error("a frame is an ID (000-100 or FFF), three capitals, R or W, and four bytes")]
    Shape,
}

impl FromStr for Frame {
    type Err = BadFrame;

    fn from_str(text: &str) -> Result<Self, BadFrame> {
        let bytes = [vec![START], unescape(text.trim())?, vec![END]].concat();
        let length = BadFrame::Length(bytes.len() - 2);
        Self::from_bytes(bytes.try_into().map_err(|_| length)?).ok_or(BadFrame::Shape)
    }
}
