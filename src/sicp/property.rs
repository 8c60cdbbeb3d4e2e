//! Questions to ask of a property.

use std::fmt;

use super::catalogue::{CATALOGUE, Row};
use super::{Description, Domain, Invalid, LONGEST_NAME, Name, Property, RequestedValue};

impl Description {
    /// Reads what someone asked this property to be.
    pub fn parse(
        &self,
        property: Property,
        domain: &Domain,
        text: &str,
    ) -> Result<RequestedValue, Invalid> {
        match domain.parse(text, self.unit.as_deref())? {
            RequestedValue::Now if !property.ticks() => Err(domain.expectation()),
            requested => Ok(requested),
        }
    }
}

impl Property {
    /// The options of [`Self::Layout`].
    pub const TILED: &str = "tiled";
    pub const INDIVIDUAL: &str = "individual";

    /// The one option of a [`Self::Button`].
    pub const PRESS: &str = "PRESS";

    /// The settings of its members that make up a wall's layout, in the order of writing.
    pub const OF_LAYOUT: [Self; 4] =
        [Self::WallColumns, Self::WallRows, Self::WallPosition, Self::Wall];

    /// Those of the catalogue.
    pub fn all() -> impl Iterator<Item = Self> {
        CATALOGUE.iter().map(|row| row.property)
    }

    pub fn all_names() -> Vec<&'static str> {
        CATALOGUE.iter().map(|row| &*row.name).collect()
    }

    /// Finds one of the catalogue's.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|property| property.is_named(name))
    }

    /// Whether someone who typed this meant it.
    pub fn is_named(&self, typed: &str) -> bool {
        self.name().eq_ignore_ascii_case(typed.trim())
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Added(name) | Self::Button(name) => name,
            catalogued => catalogued.row().map_or("", |row| &row.name),
        }
    }

    pub(super) fn row(self) -> Option<&'static Row> {
        CATALOGUE.get(self.position()?)
    }

    /// Whether a series in the config has added it.
    pub fn is_added(self) -> bool {
        self.position().is_none()
    }

    /// Takes a name for a new property. It is to stand in topics, IDs and metrics as it is.
    pub fn new_name(text: &str) -> Result<Name, String> {
        let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
        let is_word =
            text.starts_with(|c: char| c.is_ascii_lowercase()) && text.chars().all(is_plain);
        Name::from(text).ok().filter(|_| is_word).ok_or_else(|| {
            format!("expected a name such as back_light: a small letter, then small letters, digits or _, and at most {LONGEST_NAME} in all")
        })
    }

    /// A key press is an event: it has no state, and is neither merged nor repeated.
    pub fn is_key(self) -> bool {
        matches!(self, Self::Remote | Self::Button(_))
    }

    /// Whether it is the time or the date, which change by themselves and can be set to `now`.
    pub fn ticks(self) -> bool {
        matches!(self, Self::Clock | Self::Date)
    }

    /// Whether a user's labels for sources apply to its options.
    pub fn names_a_source(self) -> bool {
        matches!(self, Self::Source | Self::OnSource)
    }
}

/// For stored names, which may be of any series. None is a button's, since that has no state.
impl std::str::FromStr for Property {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::named(name).map_or_else(|| Self::new_name(name).map(Self::Added), Ok)
    }
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
