//! `[problems]`, and the `ignore` key of a display or group.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::reader::{Mistake, Table};
use crate::text::suggest;

pub const KEYS: &[&str] = &["no_signal_after", "hot_above"];

#[derive(Clone, Copy, Debug)]
pub struct ProblemLimits {
    pub no_signal_after: Duration,
    /// In °C.
    pub hot_above: Option<u16>,
}

/// `docs/contributing.md` has a recipe for a new one.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum ProblemKind {
    Offline,
    LinkDown,
    NoSignal,
    Hot,
    NotObeying,
    OffSchedule,
    WrongSeries,
    Uneven,
    Members,
}

impl ProblemKind {
    pub fn all() -> impl Iterator<Item = Self> {
        <Self as strum::VariantArray>::VARIANTS.iter().copied()
    }

    pub fn name(self) -> &'static str {
        self.into()
    }
}

pub fn read(root: &Table) -> Result<ProblemLimits, Mistake> {
    let table = root.table("problems", KEYS)?;
    Ok(ProblemLimits {
        no_signal_after: table.get("no_signal_after")?.unwrap_or(Duration::from_secs(30)),
        hot_above: table.number("hot_above", 0..=150)?,
    })
}

pub fn ignored(table: &Table) -> Result<Vec<ProblemKind>, Mistake> {
    let find = |name: &String| {
        let is_named = |kind: &ProblemKind| kind.name().eq_ignore_ascii_case(name.trim());
        ProblemKind::all().find(is_named).ok_or_else(|| {
            let known: Vec<_> = ProblemKind::all().map(ProblemKind::name).collect();
            format!("no kind of problem is named {name:?}; {}", suggest(name, &known))
        })
    };
    let kinds = table.get_with("ignore", |names: Vec<String>| names.iter().map(find).collect())?;
    Ok(kinds.unwrap_or_default())
}
