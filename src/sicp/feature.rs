//! A property as one series speaks it, and the request that reads it.

use std::sync::Arc;

use super::request::{Names, Tail};
use super::{
    Address, Body, CommandCode, Description, Digits, Domain, Form, Frame, Invalid, Kind, Property,
    RequestedValue, SetId, Value, WireRequest,
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Feature {
    pub property: Property,
    pub write: Option<CommandCode>,
    pub read: Option<CommandCode>,
    /// Another command that the reply may carry.
    pub reply: Option<CommandCode>,
    /// From 0 to 9. It ends the body, and tells apart values under one command.
    pub index: u8,
    pub form: Form,
    /// Whether a write to ID 000 is obeyed.
    pub broadcasts: bool,
    pub description: Arc<Description>,
}

impl Feature {
    /// It has no commands yet.
    pub fn new(property: Property, form: Form, description: Arc<Description>) -> Self {
        let (write, read, reply) = (None, None, None);
        Self { property, write, read, reply, index: 0, form, broadcasts: false, description }
    }

    /// A property as the catalogue has it, if it does.
    pub fn usual(property: Property) -> Option<Self> {
        let row = property.row()?;
        Some(Self::new(property, row.form.clone(), row.description.clone()))
    }

    pub fn parse(&self, text: &str) -> Result<RequestedValue, Invalid> {
        self.description.parse(self.property, &self.domain(), text)
    }

    pub(super) fn index_byte(&self) -> u8 {
        b'0' + self.index
    }

    pub fn domain(&self) -> Domain {
        self.form.domain()
    }

    pub fn decode(&self, body: Body) -> Option<Value> {
        self.form.decode(body)
    }

    /// Whether the value is no command of its own, but volume zero.
    pub fn mutes_by_volume(&self) -> bool {
        self.form == Form::ZeroVolume
    }

    /// Whether a write depends on what else is in its frame, which someone may have changed.
    pub fn reads_before_writing(&self) -> bool {
        self.form.span().len() < 3 || self.mutes_by_volume()
    }

    pub fn shares_frame_with(&self, other: &Self) -> bool {
        let same_read = self.read.is_some() && self.read == other.read && self.index == other.index;
        self.property == other.property || same_read
    }

    pub(super) fn is_in(&self, frame: Frame) -> bool {
        let named = [self.write, self.read].contains(&Some(frame.command));
        named && (frame.kind == Kind::Refusal || self.tail().admits(frame.body[3]))
    }

    pub fn read_request(&self, id: SetId) -> Option<WireRequest> {
        let body = [b'0', b'0', b'0', self.index_byte()];
        let frame =
            Frame { address: Address::Display(id), command: self.read?, kind: Kind::Read, body };
        Some(self.request(frame))
    }

    pub(super) fn request(&self, frame: Frame) -> WireRequest {
        WireRequest {
            frame,
            names: self.reply.map_or(Names::Own, Names::Also),
            tail: self.tail(),
            echoed: 0,
        }
    }

    fn tail(&self) -> Tail {
        match self.form {
            Form::Number { digits: Digits::Four, .. } => Tail::Digit,
            _ => Tail::Index(self.index_byte()),
        }
    }
}
