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

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ProblemKind {
    Offline,
    LinkDown,
    NoSignal,
    Hot,
    NotObeying,
    WrongSeries,
    Uneven,
    Members,
}

impl ProblemKind {
    pub const ALL: [Self; 8] = [
        Self::Offline,
        Self::LinkDown,
        Self::NoSignal,
        Self::Hot,
        Self::NotObeying,
        Self::WrongSeries,
        Self::Uneven,
        Self::Members,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Offline => "offline",
            Self::LinkDown => "link_down",
            Self::NoSignal => "no_signal",
            Self::Hot => "hot",
            Self::NotObeying => "not_obeying",
            Self::WrongSeries => "wrong_series",
            Self::Uneven => "uneven",
            Self::Members => "members",
        }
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
        ProblemKind::ALL.into_iter().find(is_named).ok_or_else(|| {
            let hint = suggest(name, &ProblemKind::ALL.map(ProblemKind::name));
            format!("no kind of problem is named {name:?}; {hint}")
        })
    };
    let kinds = table.get_with("ignore", |names: Vec<String>| names.iter().map(find).collect())?;
    Ok(kinds.unwrap_or_default())
}
