//! A property as one series speaks it, and the request that reads it.

use super::form::Form;
use super::request::{Names, Tail};
use super::{Address, Body, CommandCode, Domain, Frame, Kind, Property, SetId, Value, WireRequest};

/// A row of a series' table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Feature {
    pub property: Property,
    pub write: Option<CommandCode>,
    pub read: Option<CommandCode>,
    /// The last byte of the body, an ASCII digit, which tells apart values under one command.
    pub(super) index: u8,
    pub(super) form: Form,
    /// Another command that the manual shows in the reply.
    alias: Option<CommandCode>,
}

impl Feature {
    pub(super) fn new(
        property: Property,
        write: Option<CommandCode>,
        read: Option<CommandCode>,
    ) -> Self {
        Self { property, write, read, index: b'0', form: property.describe().form, alias: None }
    }

    pub(super) fn index(self, index: u8) -> Self {
        Self { index: b'0' + index, ..self }
    }

    pub(super) fn form(self, form: Form) -> Self {
        Self { form, ..self }
    }

    pub(super) fn answered_as(self, alias: &CommandCode) -> Self {
        Self { alias: Some(*alias), ..self }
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
        self == other || same_read
    }

    pub(super) fn is_in(&self, frame: Frame) -> bool {
        let named = [self.write, self.read].contains(&Some(frame.command));
        named && (frame.kind == Kind::Refusal || self.tail().admits(frame.body[3]))
    }

    pub fn read_request(&self, id: SetId) -> Option<WireRequest> {
        let body = [b'0', b'0', b'0', self.index];
        let frame =
            Frame { address: Address::Display(id), command: self.read?, kind: Kind::Read, body };
        Some(self.request(frame))
    }

    pub(super) fn request(&self, frame: Frame) -> WireRequest {
        WireRequest {
            frame,
            names: self.alias.map_or(Names::Own, Names::Also),
            tail: self.tail(),
            echoed: 0,
        }
    }

    fn tail(&self) -> Tail {
        match self.form {
            Form::FourDigits(_) => Tail::Digit,
            _ => Tail::Index(self.index),
        }
    }
}
