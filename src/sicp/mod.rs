//! The protocol: frames, values, the property catalogue and one table per series.
//!
//! Nothing here does I/O or reads a clock. `docs/protocol.md` explains the choices.

mod collections;
mod decoder;
mod domain;
mod feature;
mod form;
mod frame;
mod identify;
mod property;
mod request;
mod series;
mod synonyms;
mod tables;
mod unit;
mod value;
mod write;

#[cfg(any(test, fuzzing))]
pub mod fuzz;
#[cfg(test)]
pub mod tests;
#[cfg(test)]
pub mod vectors;

pub use collections::{PropertySet, Values};
pub use decoder::Decoder;
pub use domain::{Choice, Domain, Invalid, RequestedValue};
pub use feature::Feature;
pub use frame::{
    Address, Body, CommandCode, FRAME_LEN, Frame, Kind, SetId, USUAL_BAUD, frame_time,
};
pub use identify::{Finding, Probe, identify, look_alikes};
pub use property::{Pace, Place, Property};
pub use request::{WireAnswer, WireRequest};
pub use series::Series;
pub use unit::Unit;
pub use value::{Power, Value};
pub use write::WriteContext;
