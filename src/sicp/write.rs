//! The request that writes one value, and keeps the others that share its frame.

use super::request::Tail;
use super::{
    Address, Body, Digits, Feature, Frame, Invalid, Kind, Property, Series, SetId, Value,
    WireRequest,
};

/// What unmuting restores on a series that mutes by volume, if no earlier volume is known.
const MODEST_VOLUME: u16 = 20;

/// What a write must keep or restore besides its own value.
#[derive(Clone, Copy, Debug, Default)]
pub struct WriteContext {
    /// The frame as just read, where [`Feature::reads_before_writing`].
    pub current: Option<Body>,
    /// The last volume above zero.
    pub unmuted_volume: Option<u16>,
}

impl Series {
    /// A write to one display that needs nothing of its present state, such as power or a key.
    pub fn plain_write(&self, id: SetId, property: Property, value: Value) -> Option<WireRequest> {
        let to = Address::Display(id);
        self.feature(property)?.write_request(self, to, value, WriteContext::default()).ok()
    }
}

impl Feature {
    pub fn write_request(
        &self,
        series: &Series,
        address: Address,
        value: Value,
        context: WriteContext,
    ) -> Result<WireRequest, Invalid> {
        let command =
            self.write.ok_or_else(|| Invalid(format!("{} is read-only", self.property)))?;
        let spans = || series.frame_mates(self).map(|mate| mate.form.span());
        let mut body = [0, 0, 0, self.index_byte()];
        if let Some(current) = context.current {
            for span in spans() {
                body[span.clone()].copy_from_slice(&current[span]);
            }
        }
        // Unmuting a display that is not muted leaves its volume as it is.
        let audible_volume = Digits::Three.read(body).filter(|&volume| volume > 0);
        let unmuted_volume = audible_volume.or(context.unmuted_volume).unwrap_or(MODEST_VOLUME);
        let encoded = self.form.encode(value, unmuted_volume, &mut body);
        encoded.ok_or_else(|| self.domain().expectation())?;

        let request = self.request(Frame { address, command, kind: Kind::Write, body });
        // An acknowledgement need not repeat the bytes that no property uses.
        let echoed = match request.tail {
            Tail::Digit => body.len(),
            _ => spans().map(|span| span.end).max().unwrap_or(3),
        };
        Ok(WireRequest { echoed, ..request })
    }
}
