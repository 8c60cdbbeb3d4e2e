//! Matches a reply to its request: by ID, command, index and, for a write, data.

use super::{Address, Body, CommandCode, Frame, Kind, SetId};

/// The commands that a reply may carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Names {
    Own,
    Also(CommandCode),
    Any,
}

/// What the last byte of a reply's body must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tail {
    Index(u8),
    Digit,
    Any,
}

impl Tail {
    pub(super) fn admits(self, byte: u8) -> bool {
        match self {
            // A reply may end in # where its request has the index 0.
            Self::Index(index) => byte == index || (index == b'0' && byte == b'#'),
            // Decoding judges the digit, so that a wrong one is an odd value and not silence.
            Self::Digit | Self::Any => true,
        }
    }
}

/// A frame to send, and the means to recognise its answer among echoes, strays and latecomers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WireRequest {
    pub frame: Frame,
    pub(super) names: Names,
    pub(super) tail: Tail,
    /// How many bytes of the body an acknowledgement must repeat.
    pub(super) echoed: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WireAnswer {
    /// A reading, or the acknowledgement of a write.
    Data(Body),
    Refused,
    /// A reply to a write with other data than was written: a latecomer, or a display that
    /// did something else. It acknowledges nothing.
    Other(Frame),
}

impl WireRequest {
    /// A frame from outside the tables, answered by any reply with its ID and command.
    pub(super) fn plain(frame: Frame) -> Self {
        Self { frame, names: Names::Own, tail: Tail::Any, echoed: 0 }
    }

    /// A frame that someone typed, answered by whatever its display says next.
    pub fn raw(frame: Frame) -> Self {
        Self { names: Names::Any, ..Self::plain(frame) }
    }

    pub fn is_raw(&self) -> bool {
        self.names == Names::Any
    }

    /// Reads the set ID of the only display on the cable, or writes it.
    pub fn set_id(new: Option<SetId>) -> Self {
        let [a, b, c] = new.map_or(*b"000", SetId::digits);
        let kind = if new.is_some() { Kind::Write } else { Kind::Read };
        let frame = Frame { address: Address::Only, command: *b"SID", kind, body: [a, b, c, b'0'] };
        Self { echoed: if new.is_some() { 3 } else { 0 }, ..Self::plain(frame) }
    }

    /// What `frame` says to this request, if it is addressed to it at all.
    pub fn answer(&self, frame: Frame) -> Option<WireAnswer> {
        let sender = Address::Display(frame.sender()?);
        let right_sender = self.frame.address == sender || self.frame.address == Address::Only;
        let right_command = match self.names {
            Names::Own => frame.command == self.frame.command,
            Names::Also(alias) => frame.command == self.frame.command || frame.command == alias,
            Names::Any => true,
        };
        if !right_sender || !right_command {
            return None;
        }
        match frame.kind {
            Kind::Refusal => Some(WireAnswer::Refused),
            _ if !self.tail.admits(frame.body[3]) => None,
            _ if frame.body[..self.echoed] != self.frame.body[..self.echoed] => {
                Some(WireAnswer::Other(frame))
            }
            _ => Some(WireAnswer::Data(frame.body)),
        }
    }
}
