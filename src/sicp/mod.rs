//! The protocol: frames, values, the property catalogue, and what makes up a series.
//!
//! Nothing here does I/O or reads a clock. `docs/protocol.md` explains the choices.

mod catalogue;
mod collections;
mod decoder;
mod description;
mod domain;
mod feature;
mod form;
mod frame;
mod identify;
mod name;
mod property;
mod request;
mod series;
mod synonyms;
mod value;
mod write;

#[cfg(any(test, fuzzing))]
pub mod fuzz;
#[cfg(test)]
pub mod tests;
#[cfg(test)]
pub mod vectors;

pub use catalogue::Property;
pub use collections::{PropertySet, Values};
pub use decoder::Decoder;
pub use description::{Description, Pace, Place};
pub use domain::{Choice, Domain, Invalid, RequestedValue};
pub use feature::Feature;
pub use form::{Code, Digits, Form};
pub use frame::{
    Address, Body, CommandCode, FRAME_LEN, Frame, Kind, SetId, USUAL_BAUD, escape, frame_time,
    unescape,
};
pub use identify::{Finding, Probe, identify, look_alikes};
pub use name::{LONGEST_NAME, Name};
pub use request::{WireAnswer, WireRequest};
pub use series::Series;
pub use value::{Power, Value};
pub use write::WriteContext;
