//! Which of a backup's settings go to which display. All that can be wrong is found here.

use anyhow::ensure;

use super::matches::{Matches, may_be_same};
use crate::api::{DisplayStatus, SiteStatus};
use crate::backup::{Backup, Saved, writing_order};
use crate::cli::remote::displays_named;
use crate::cli::usage::Usage;
use crate::config::NameIndex;
use crate::sicp::Property;

/// The writes for one display, in order.
pub struct Plan<'a> {
    pub from: &'a Saved,
    pub to: &'a DisplayStatus,
    pub writes: Vec<(Property, String)>,
}

pub fn plans<'a>(
    backup: &'a Backup,
    site: &'a SiteStatus,
    names: &[String],
    from: Option<&str>,
) -> anyhow::Result<Vec<Plan<'a>>> {
    ensure!(!backup.displays.is_empty(), Usage("the backup holds no display".into()));
    let matches = Matches::new(backup, site);
    let model = from.map(|typed| model(typed, backup)).transpose()?;
    let targets = match names {
        [] => backup.displays.iter().map(|saved| matches.display_for(saved)).collect(),
        names => displays_named(site, names),
    }?;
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
    targets.into_iter().map(plan).collect()
}

fn model<'a>(typed: &str, backup: &'a Backup) -> Result<&'a Saved, Usage> {
    let names = backup.displays.iter().map(|saved| (&*saved.name, &*saved.topic));
    let place = NameIndex::new("display in the backup", names).find(typed).map_err(Usage)?;
    Ok(&backup.displays[place])
}

impl<'a> Plan<'a> {
    fn new(from: &'a Saved, to: &'a DisplayStatus, is_own: bool) -> anyhow::Result<Self> {
        ensure!(
            from.series.name() == to.series,
            Usage(format!(
                "the backup of {:?} is for the {} series, but {:?} is of the {} series",
                from.name, from.series, to.name, to.series
            ))
        );
        let is_wanted = |&(property, _): &(Property, _)| {
            (is_own || property != Property::WallPosition)
                && !to.skip.iter().any(|skipped| skipped == property.name())
        };
        let mut settings: Vec<_> = from.known().filter(is_wanted).collect();
        settings.sort_by_key(writing_order);
        let writes = settings.into_iter().map(|(property, value)| {
            // The bridge takes a label first, and one source's label may be another's name.
            let label = to.sources.get(&value.to_string()).filter(|_| property.names_a_source());
            (property, label.cloned().unwrap_or_else(|| value.to_string()))
        });
        Ok(Self { from, to, writes: writes.collect() })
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
