//! The families of displays, and questions to ask of their tables.

use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

use super::tables::{self, Table, ZoomOption};
use super::{Address, Choice, Domain, Feature, Frame, Invalid, Kind, Property, Value, WireRequest};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Series {
    Nex,
    Dn,
    Oled,
    Sv,
    Dv,
    En,
    Ed,
    Unified,
}

/// In the order of [`Series::ALL`].
static TABLES: LazyLock<[Table; 8]> = LazyLock::new(|| {
    use tables::*;
    let mut tables = [nex(), dn(), oled(), sv(), dv(), en(), ed(), unified()];
    for table in &mut tables {
        table.features.sort_by_key(|feature| feature.property);
    }
    tables
});

impl Series {
    pub const ALL: [Self; 8] =
        [Self::Nex, Self::Dn, Self::Oled, Self::Sv, Self::Dv, Self::En, Self::Ed, Self::Unified];

    fn table(self) -> &'static Table {
        &TABLES[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.table().name
    }

    pub fn model(self) -> &'static str {
        self.table().model
    }

    /// In the order of the catalogue.
    pub fn features(self) -> &'static [Feature] {
        &self.table().features
    }

    pub fn feature(self, property: Property) -> Option<&'static Feature> {
        self.features().iter().find(|feature| feature.property == property)
    }

    pub fn reads(self, property: Property) -> bool {
        self.feature(property).is_some_and(|feature| feature.read.is_some())
    }

    /// The features that travel in the same frame as this one, itself included.
    pub fn frame_mates(self, feature: &Feature) -> impl Iterator<Item = &'static Feature> {
        self.features().iter().filter(move |other| other.shares_frame_with(feature))
    }

    /// The features that a frame in either direction is about.
    pub fn features_in(self, frame: Frame) -> impl Iterator<Item = &'static Feature> {
        self.features().iter().filter(move |feature| feature.is_in(frame))
    }

    /// Whether the manual documents ID 000 for writing this property.
    pub fn broadcasts(self, property: Property) -> bool {
        (self.table().broadcasts)(property)
    }

    fn zooms(self) -> impl Iterator<Item = &'static ZoomOption> {
        self.table().zooms.iter().copied().flatten()
    }

    pub fn zoom_domain(self) -> Option<Domain> {
        let choices: Vec<_> = self.zooms().map(|option| Choice::new(option.0)).collect();
        (!choices.is_empty()).then_some(Domain::Choice(choices))
    }

    /// The frame that zooms a whole chain laid out in this grid.
    pub fn zoom(self, columns: u8, rows: u8, value: Value) -> Result<WireRequest, Invalid> {
        let option = self.zooms().find(|option| Value::Choice(option.0) == value);
        match (option, columns, rows) {
            (Some(&(_, &[direction, input])), 1..=9, 1..=9) => Ok(WireRequest::plain(Frame {
                address: Address::All,
                command: *b"ZOM",
                kind: Kind::Write,
                body: [b'0' + columns, b'0' + rows, direction, input],
            })),
            _ => Err(Invalid(format!("{self} cannot zoom {value} on {columns} x {rows}"))),
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the series is one of {}", Series::ALL.map(Series::name).join(", "))]
pub struct UnknownSeries;

impl FromStr for Series {
    type Err = UnknownSeries;

    fn from_str(text: &str) -> Result<Self, UnknownSeries> {
        let found = Self::ALL.into_iter().find(|s| s.name().eq_ignore_ascii_case(text.trim()));
        found.ok_or(UnknownSeries)
    }
}

impl fmt::Display for Series {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
