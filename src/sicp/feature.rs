//! A property as one series speaks it, and the requests that read and write it.

use super::form::Form;
use super::request::{Names, Tail};
use super::{
    Address, Body, CommandCode, Domain, Frame, Invalid, Kind, Property, Series, SetId, Value,
    WireRequest,
};

/// What unmuting restores on a series that mutes by volume, if no earlier volume is known.
const MODEST_VOLUME: u16 = 20;

/// A row of a series' table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Feature {
    pub property: Property,
    pub write: Option<CommandCode>,
    pub read: Option<CommandCode>,
    /// As an ASCII digit.
    index: u8,
    form: Form,
    /// Another command that the manual shows in the reply.
    alias: Option<CommandCode>,
}

/// What a write must keep or restore besides its own value.
#[derive(Clone, Copy, Debug, Default)]
pub struct WriteContext {
    /// The frame as just read, where [`Feature::reads_before_writing`].
    pub current: Option<Body>,
    /// The last volume above zero.
    pub unmuted_volume: Option<u16>,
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
        self == other
            || (self.read.is_some() && (self.read, self.index) == (other.read, other.index))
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

    pub fn write_request(
        &self,
        series: Series,
        address: Address,
        value: Value,
        context: WriteContext,
    ) -> Result<WireRequest, Invalid> {
        let command =
            self.write.ok_or_else(|| Invalid(format!("{} is read-only", self.property)))?;
        let mut body = [0, 0, 0, self.index];
        if let Some(current) = context.current {
            for span in series.frame_mates(self).map(|mate| mate.form.span()) {
                body[span.clone()].copy_from_slice(&current[span]);
            }
        }
        let sounding = Form::Digits(1, 100).decode(body).and_then(Value::number);
        let unmuted_volume = sounding.or(context.unmuted_volume).unwrap_or(MODEST_VOLUME);
        let encoded = self.form.encode(value, unmuted_volume, &mut body);
        encoded.ok_or_else(|| self.domain().expectation())?;

        let request = self.request(Frame { address, command, kind: Kind::Write, body });
        let length = series.frame_mates(self).map(|mate| mate.form.span().end).max().unwrap_or(3);
        Ok(WireRequest { echoed: if request.tail == Tail::Digit { 4 } else { length }, ..request })
    }

    fn request(&self, frame: Frame) -> WireRequest {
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
