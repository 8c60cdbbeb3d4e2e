//! Which of a backup's settings go to which display. All that can be wrong is found here.

use super::matches::{Matches, may_be_same};
use super::obstacle::Obstacle;
use crate::api::{DisplayStatus, SiteStatus};
use crate::backup::{Backup, Saved, writing_order};
use crate::config::NameIndex;
use crate::sicp::{Property, Value};

/// The writes for one display, in order.
pub struct Plan<'a> {
    pub from: &'a Saved,
    pub to: &'a DisplayStatus,
    pub writes: Vec<(Property, String)>,
}

/// A plan for each display, or what stands in its way. The outer error concerns them all.
pub fn plans<'a>(
    backup: &'a Backup,
    site: &'a SiteStatus,
    names: &[String],
    from: Option<&str>,
) -> Result<Vec<Result<Plan<'a>, Obstacle>>, Obstacle> {
    if backup.displays.is_empty() {
        return Err(String::from("the backup holds no display").into());
    }
    let matches = Matches::new(backup, site);
    let model = from.map(|typed| model(typed, backup)).transpose()?;
    let targets: Vec<_> = match names {
        [] => backup.displays.iter().map(|saved| matches.display_for(saved)).collect(),
        names => site.displays_named(names)?.into_iter().map(Ok).collect(),
    };
    let is_alone = targets.len() == 1;
    let plan = |to: &'a DisplayStatus| match model {
        None => Plan::new(matches.saved_for(to)?, to, true),
        Some(from) => {
            let is_own = match matches.saved_for(to) {
                Ok(own) => own == from,
                // Naming one display and one of its two candidates settles which is its own.
                Err(_) => is_alone && may_be_same(from, to),
            };
            Plan::new(from, to, is_own)
        }
    };
    Ok(targets.into_iter().map(|to| to.and_then(plan)).collect())
}

fn model<'a>(typed: &str, backup: &'a Backup) -> Result<&'a Saved, String> {
    let names = backup.displays.iter().map(|saved| (&*saved.name, &*saved.topic));
    let place = NameIndex::new("display in the backup", names).find(typed)?;
    Ok(&backup.displays[place])
}

impl<'a> Plan<'a> {
    fn new(from: &'a Saved, to: &'a DisplayStatus, is_own: bool) -> Result<Self, Obstacle> {
        if !from.series.eq_ignore_ascii_case(&to.series) {
            let cause = format!(
                "the backup of {:?} is for the {} series, but {:?} is of the {} series",
                from.name, from.series, to.name, to.series
            );
            return Err(cause.into());
        }
        let is_wanted = |&(property, _): &(Property, _)| {
            (is_own || property != Property::WallPosition)
                && !to.skip.iter().any(|skipped| skipped == property.name())
        };
        let mut settings: Vec<_> = from.known().filter(is_wanted).collect();
        settings.sort_by_key(writing_order);
        let mut plan = Self { from, to, writes: Vec::new() };
        plan.writes = settings.into_iter().map(|one| (one.0, plan.word_for(one))).collect();
        Ok(plan)
    }

    /// The bridge takes a label first, and one source's label may be another's name.
    pub fn word_for(&self, (property, value): (Property, Value)) -> String {
        let label = self.to.sources.get(&value.to_string()).filter(|_| property.names_a_source());
        label.cloned().unwrap_or_else(|| value.to_string())
    }
}

impl std::fmt::Display for Plan<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.to.name)?;
        if self.from.topic != self.to.topic {
            write!(f, " (from {:?})", self.from.name)?;
        }
        Ok(())
    }
}
