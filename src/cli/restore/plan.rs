//! Which of a backup's settings go to which display. All that can be wrong is found here.

use anyhow::{bail, ensure};

use crate::api::{DisplayLine, Overview};
use crate::backup::{Backup, Saved, writing_order};
use crate::cli::Usage;
use crate::cli::remote::{Named, pick};
use crate::sicp::Property;

/// The writes for one display, in order.
pub struct Plan<'a> {
    pub from: &'a Saved,
    pub to: &'a DisplayLine,
    pub writes: Vec<(Property, String)>,
}

pub fn plans<'a>(
    backup: &'a Backup,
    site: &'a Overview,
    names: &[String],
    from: Option<&str>,
) -> anyhow::Result<Vec<Plan<'a>>> {
    ensure!(!backup.displays.is_empty(), Usage("the backup holds no display".into()));
    let owned: Vec<_> =
        backup.displays.iter().map(|saved| (saved, owner(saved, backup, site))).collect();
    let own = |display: &DisplayLine| {
        let is_it = |owner: &DisplayLine| owner.topic == display.topic;
        owned.iter().find(|(_, owner)| owner.is_some_and(is_it)).map(|&(saved, _)| saved)
    };
    let model = from.map(|typed| model(typed, backup)).transpose()?;

    let mut targets = site.displays_named(names)?;
    if names.is_empty() {
        for (saved, owner) in &owned {
            targets.push(owner.ok_or_else(|| {
                let name = &saved.name;
                Usage(format!("the bridge has no display {name:?}; name those to restore"))
            })?);
        }
    }
    let plan = |to: &'a DisplayLine| {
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

/// The display that has its topic, or else the one in its place, which has been renamed since.
fn owner<'a>(saved: &Saved, backup: &Backup, site: &'a Overview) -> Option<&'a DisplayLine> {
    let is_renamed = |display: &&DisplayLine| {
        (&display.bus, display.id) == (&saved.bus, saved.id.get())
            && backup.displays.iter().all(|other| other.topic != display.topic)
    };
    site.display_at(&saved.topic).or_else(|| site.displays.iter().find(is_renamed))
}

fn model<'a>(typed: &str, backup: &'a Backup) -> anyhow::Result<&'a Saved> {
    let named = |saved: &'a Saved| Named { name: &saved.name, topic: &saved.topic };
    let all: Vec<_> = backup.displays.iter().map(named).collect();
    Ok(&backup.displays[pick("display in the backup", typed, &all)?])
}

impl<'a> Plan<'a> {
    fn new(from: &'a Saved, to: &'a DisplayLine, is_own: bool) -> anyhow::Result<Self> {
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
