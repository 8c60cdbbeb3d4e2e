//! Series for the tests of other modules.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use super::library::{SeriesLibrary, read_text};
use crate::sicp::Series;
use crate::simulator::Model;

/// The config's lines for [`Model::Fictional`].
pub const FICTIONAL: &str = include_str!("../../../tests/data/fictional.toml");

/// In the order of [`Model`].
static KNOWN: LazyLock<Vec<Arc<Series>>> = LazyLock::new(|| {
    read_text(FICTIONAL, Path::new("fictional"), SeriesLibrary::read).unwrap().all().collect()
});

impl Model {
    /// Those that have a built-in series.
    pub const REAL: [Self; 8] =
        [Self::Nex, Self::Dn, Self::Oled, Self::Sv, Self::Dv, Self::En, Self::Ed, Self::Unified];

    pub fn name(self) -> &'static str {
        &self.series().name
    }

    /// The series that describes it to the bridge.
    pub fn series(self) -> &'static Series {
        &KNOWN[self as usize]
    }
}
