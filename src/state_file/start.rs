//! Reads the state file at the start, and decides whom to believe: the file, or the broker.

use std::path::Path;
use std::sync::Arc;

use tracing::{info, warn};

use super::disk::{self, ClaimError, Owned};
use super::draft::Draft;
use super::format::{Contents, Unreadable};
use super::task::Writer;
use crate::mqtt::Published;
use crate::site::{Site, SiteMemory};

pub struct Start {
    /// To be acted on at once.
    pub believed: SiteMemory,
    /// If the broker is to be asked what the last run knew: what to fall back on.
    pub takeover: Option<SiteMemory>,
    pub published: Option<Arc<Published>>,
    pub writer: Writer,
}

/// Never fails: a bridge without its file still has the broker's retained topics.
pub fn open(site: &Site) -> Start {
    let Some(path) = &site.config.state_file else {
        return Start::from_broker(SiteMemory::default(), Writer::new(Draft::default(), None));
    };
    let mut claim = Owned::claim(path);
    let earlier = match &claim {
        Err(ClaimError::InUse) => None,
        owned => read(path, owned.as_ref().ok(), site).unwrap_or_else(|error| {
            // What cannot be read must not be written over.
            claim = Err(error.into());
            None
        }),
    };
    let is_current = claim.as_ref().is_ok_and(|owned| !owned.has_missed_a_write());
    let file = Some((path.clone(), claim));
    let Some((mut draft, mut memory)) = earlier else {
        return Start::from_broker(
            SiteMemory::default(),
            Writer::new(Draft::default().before_takeover(), file),
        );
    };
    if !is_current {
        info!("{} may be out of date, so the broker is asked first", path.display());
        return Start::from_broker(memory, Writer::new(draft.before_takeover(), file).held_back());
    }
    let published = draft.published();
    // A file from before the first connection has yet to be joined by what the broker holds.
    let takeover = published.is_none().then(SiteMemory::default);
    if takeover.is_some() {
        draft = draft.before_takeover();
        memory.schedule.take_if(|schedule| schedule.enabled.is_none() && schedule.memory.is_none());
    }
    Start { believed: memory, takeover, published, writer: Writer::new(draft, file) }
}

impl Start {
    fn from_broker(mut fallback: SiteMemory, writer: Writer) -> Self {
        // The broker has no events.
        let events = std::mem::take(&mut fallback.events);
        let believed = SiteMemory { events, ..SiteMemory::default() };
        Self { believed, takeover: Some(fallback), published: None, writer }
    }
}

/// None if there is no file, or none of use. Such a one is put aside, if it is ours to move.
fn read(
    path: &Path,
    owned: Option<&Owned>,
    site: &Site,
) -> std::io::Result<Option<(Draft, SiteMemory)>> {
    let Some(bytes) = disk::read(path)? else { return Ok(None) };
    let why = match decode(&bytes, path, site) {
        Ok(earlier) => return Ok(Some(earlier)),
        Err(why) => why,
    };
    match owned {
        Some(owned) => {
            let kept = owned.put_aside()?;
            warn!(
                "{} {why}. It is kept as {}, and a new one is begun",
                path.display(),
                kept.display()
            );
        }
        None => warn!("{} {why}", path.display()),
    }
    Ok(None)
}

fn decode(bytes: &[u8], path: &Path, site: &Site) -> Result<(Draft, SiteMemory), Unreadable> {
    let contents = Contents::parse(bytes)?;
    if contents.base_topic != site.config.mqtt.base_topic {
        warn!(
            "{} was written under the base topic {:?}. If that is another bridge's, give each its \
             own `file` under [state]",
            path.display(),
            contents.base_topic
        );
    }
    Ok(Draft::of(contents, site)?)
}
