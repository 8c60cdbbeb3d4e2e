//! Which readings are believed only when a second one agrees.
//!
//! SICP has no checksum, so one flipped bit turns 041 into 141, or HD1 into HD3, in a valid frame.
//! A change in anything that a problem rests on is therefore read again at once. Power needs no such
//! care: its codes differ in all three bytes, so a spoilt one is no value at all.

use crate::sicp::{Property, Value};

/// A sensor may never read the same twice, so the reading after this many is believed in any case.
const MOST_DOUBTED: u8 = 2;

/// Whether a reading could begin or end a problem by itself.
///
/// A first signal or source is taken as it comes where it can raise none. Doubling those too would
/// hold up the first round of a full chain by a third.
pub fn is_needed(property: Property, known: Option<Value>, read: Value, is_in_wall: bool) -> bool {
    match (property, known) {
        (Property::Signal, None) => read != Value::choice("normal"),
        (Property::Source, None) => is_in_wall,
        (Property::Signal | Property::Source, _) => known != Some(read),
        (Property::Temperature | Property::ShutdownTemperature, _) => known != Some(read),
        _ => false,
    }
}

/// The readings of one property that have been doubted in a row.
#[derive(Debug, Default)]
pub struct Doubts {
    last: Option<Value>,
    count: u8,
}

impl Doubts {
    /// Takes a reading that needs a second, and returns whether it is that second.
    pub fn are_settled_by(&mut self, read: Value) -> bool {
        if self.last == Some(read) || self.count == MOST_DOUBTED {
            return true;
        }
        self.last = Some(read);
        self.count += 1;
        false
    }
}
