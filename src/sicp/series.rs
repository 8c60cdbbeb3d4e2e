//! A family of displays, and questions to ask of it.

use std::fmt;
use std::sync::Arc;

use super::{Address, Domain, Feature, Frame, Invalid, Kind, Property, Value, WireRequest};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Series {
    pub name: String,
    /// The built-in series that it is, or else the nearest that it extends.
    pub built_in: Option<&'static str>,
    pub model: String,
    pub manufacturer: String,
    /// Sorted by property. At least one can be read.
    pub features: Vec<Arc<Feature>>,
    /// It belongs to a whole chain, and so is not among a display's features.
    pub zoom: Option<Arc<Feature>>,
}

impl Series {
    pub fn is_built_in(&self) -> bool {
        self.built_in == Some(&self.name)
    }

    pub fn feature(&self, property: Property) -> Option<&Arc<Feature>> {
        self.features.iter().find(|feature| feature.property == property)
    }

    pub fn feature_named(&self, typed: &str) -> Option<&Arc<Feature>> {
        self.features.iter().find(|feature| feature.property.is_named(typed))
    }

    pub fn reads(&self, property: Property) -> bool {
        self.feature(property).is_some_and(|feature| feature.read.is_some())
    }

    pub fn writes(&self, property: Property) -> bool {
        self.feature(property).is_some_and(|feature| feature.write.is_some())
    }

    /// The features that travel in the same frame as this one, itself included.
    pub fn frame_mates(&self, feature: &Feature) -> impl Iterator<Item = &Arc<Feature>> {
        self.features.iter().filter(move |other| other.shares_frame_with(feature))
    }

    /// The features that a frame in either direction is about.
    pub fn features_in(&self, frame: Frame) -> impl Iterator<Item = &Arc<Feature>> {
        self.features.iter().filter(move |feature| feature.is_in(frame))
    }

    pub fn zoom_domain(&self) -> Option<Domain> {
        Some(self.zoom.as_ref()?.domain())
    }

    /// The frame that zooms a whole chain laid out in this grid.
    pub fn zoom_request(
        &self,
        columns: u8,
        rows: u8,
        value: Value,
    ) -> Result<WireRequest, Invalid> {
        let digit = |side: u8| (1..=9).contains(&side).then(|| b'0' + side);
        let frame = self.zoom.as_ref().and_then(|zoom| {
            let mut body = [digit(columns)?, digit(rows)?, 0, 0];
            zoom.form.encode(value, 0, &mut body)?;
            Some(Frame { address: Address::All, command: zoom.write?, kind: Kind::Write, body })
        });
        let refusal = || Invalid(format!("{self} cannot zoom {value} on {columns} x {rows}"));
        frame.map(WireRequest::plain).ok_or_else(refusal)
    }
}

impl fmt::Display for Series {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}
