//! Which of a backup's settings go to which display. All that can be wrong is found here.

use std::collections::{HashMap, HashSet};

use anyhow::{bail, ensure};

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
    let owners = owners(backup, site);
    let mut by_owner = HashMap::new();
    for (saved, owner) in backup.displays.iter().zip(&owners) {
        if let Some(owner) = owner {
            by_owner.entry(&owner.topic).or_insert(saved);
        }
    }
    let own = |display: &DisplayStatus| by_owner.get(&display.topic).copied();
    let model = from.map(|typed| model(typed, backup)).transpose()?;

    let mut targets = displays_named(site, names)?;
    if names.is_empty() {
        for (saved, owner) in backup.displays.iter().zip(&owners) {
            targets.push(owner.ok_or_else(|| {
                let name = &saved.name;
                Usage(format!("the bridge has no display {name:?}; name those to restore"))
            })?);
        }
    }
    let plan = |to: &'a DisplayStatus| {
        let Some(from) = model.or(own(to)) else {
            bail!(Usage(format!(
                "the backup does not hold {:?}; to give it another's settings, add --from NAME",
                to.name
            )));
        };
        Plan::new(from, to, own(to) == Some(from))
    };
    targets.into_iter().map(plan).collect()
}

/// For each display in the backup, the one that has its topic, or else the one in its place, which
/// has been renamed since.
fn owners<'a>(backup: &Backup, site: &'a SiteStatus) -> Vec<Option<&'a DisplayStatus>> {
    let saved_topics: HashSet<_> = backup.displays.iter().map(|saved| &saved.topic).collect();
    let by_topic: HashMap<_, _> = site.displays.iter().map(|one| (&one.topic, one)).collect();
    let renamed = site.displays.iter().filter(|one| !saved_topics.contains(&one.topic));
    let by_address: HashMap<_, _> = renamed.map(|one| ((&one.bus, one.id), one)).collect();
    let owner = |saved: &Saved| {
        by_topic.get(&saved.topic).or(by_address.get(&(&saved.bus, saved.id.get()))).copied()
    };
    backup.displays.iter().map(owner).collect()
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
