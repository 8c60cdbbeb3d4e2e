//! A choice of set IDs.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use crate::sicp::SetId;

/// Set IDs written as `1-9,20`. By default, all of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ids(pub BTreeSet<SetId>);

#[derive(Debug, thiserror::Error)]
pub enum BadIds {
    #[error("expected set IDs from 1 to {}, such as 1-9,20", SetId::MAX)]
    Id,
    #[error("a range goes upward, such as 1-9")]
    Range,
}

impl Default for Ids {
    fn default() -> Self {
        Self((1..=SetId::MAX).filter_map(SetId::new).collect())
    }
}

impl fmt::Display for Ids {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ids: Vec<_> = self.0.iter().map(|id| id.get()).collect();
        let range = |run: &[u8]| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        };
        f.write_str(&ids.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(","))
    }
}

impl FromStr for Ids {
    type Err = BadIds;

    fn from_str(text: &str) -> Result<Self, BadIds> {
        let id = |text: &str| text.parse::<SetId>().map_err(|_| BadIds::Id);
        let mut ids = BTreeSet::new();
        for range in text.split(',') {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let (first, last) = (id(first)?, id(last)?);
            if first > last {
                return Err(BadIds::Range);
            }
            ids.extend((first.get()..=last.get()).filter_map(SetId::new));
        }
        Ok(Self(ids))
    }
}
