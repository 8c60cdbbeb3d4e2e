//! Which display in a backup is which of the bridge's.
//!
//! A display may since have got another name or another address. Where its name points one way and
//! its address another, only the user knows which of the two has changed.

use std::collections::HashMap;

use super::obstacle::Obstacle;
use crate::api::{DisplayStatus, SiteStatus};
use crate::backup::{Backup, Saved};

/// A bus's name and a set ID.
type Address<'a> = (&'a str, u8);

pub struct Matches<'a> {
    saved_by_topic: HashMap<&'a str, &'a Saved>,
    saved_by_address: HashMap<Address<'a>, &'a Saved>,
    now_by_topic: HashMap<&'a str, &'a DisplayStatus>,
    now_by_address: HashMap<Address<'a>, &'a DisplayStatus>,
}

fn address_then(saved: &Saved) -> Address<'_> {
    (&saved.bus, saved.id.get())
}

fn address_now(display: &DisplayStatus) -> Address<'_> {
    (&display.bus, display.id)
}

impl<'a> Matches<'a> {
    pub fn new(backup: &'a Backup, site: &'a SiteStatus) -> Self {
        Self {
            saved_by_topic: backup.displays.iter().map(|one| (&*one.topic, one)).collect(),
            saved_by_address: backup.displays.iter().map(|one| (address_then(one), one)).collect(),
            now_by_topic: site.displays.iter().map(|one| (&*one.topic, one)).collect(),
            now_by_address: site.displays.iter().map(|one| (address_now(one), one)).collect(),
        }
    }

    /// The display that has its topic, or else the one at its address.
    pub fn display_for(&self, saved: &'a Saved) -> Result<&'a DisplayStatus, Obstacle> {
        let by_topic = self.now_by_topic.get(&*saved.topic);
        by_topic.or(self.now_by_address.get(&address_then(saved))).copied().ok_or_else(|| {
            Obstacle {
                cause: format!("the bridge has no display {:?}", saved.name),
                command_line_advice: "; name those to restore".into(),
            }
        })
    }

    /// The display's own settings, if there is no doubt which those are.
    pub fn saved_for(&self, display: &'a DisplayStatus) -> Result<&'a Saved, Obstacle> {
        let by_topic = self.saved_by_topic.get(&*display.topic).copied();
        let by_address = self.saved_by_address.get(&address_now(display)).copied();
        let saved = match (by_topic, by_address) {
            (Some(saved), _) if address_then(saved) == address_now(display) => return Ok(saved),
            (Some(saved), None) if !self.now_by_address.contains_key(&address_then(saved)) => {
                return Ok(saved);
            }
            (None, Some(saved)) if !self.now_by_topic.contains_key(&*saved.topic) => {
                return Ok(saved);
            }
            (Some(saved), _) | (None, Some(saved)) => saved,
            (None, None) => {
                return Err(Obstacle {
                    cause: format!("the backup does not hold {:?}", display.name),
                    command_line_advice: "; to give it another's settings, add --from NAME".into(),
                });
            }
        };
        let mut ways = Vec::new();
        if let Some(saved) = by_address {
            ways.push(format!(
                "\n  if it was renamed:  restore FILE {} --from {}",
                display.topic, saved.topic
            ));
        }
        if let Some(saved) = by_topic {
            ways.push(format!(
                "\n  if it has a new ID or bus:  restore FILE {} --from {}",
                display.topic, saved.topic
            ));
        }
        let cause = format!(
            "name and address disagree: {:?} is ID {} on {}, but the backup has {:?} as ID {} on {}. \
             Restore such displays one at a time",
            display.name, display.id, display.bus, saved.name, saved.id, saved.bus,
        );
        Err(Obstacle { cause, command_line_advice: format!(":{}", ways.concat()) })
    }
}

/// Whether the two have their topic or their address in common.
pub fn may_be_same(saved: &Saved, display: &DisplayStatus) -> bool {
    saved.topic == display.topic || address_then(saved) == address_now(display)
}
