//! Keeps a group's stagger for displays that are switched on one by one.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::config::DeviceId;
use crate::site::{DeviceKey, Site};

/// When each staggered group may next switch a display on.
#[derive(Debug, Default)]
pub struct Turns(HashMap<DeviceKey, Instant>);

impl Turns {
    /// In the one of the display's groups that has the longest stagger.
    pub fn take(&mut self, site: &Site, display: DeviceId, now: Instant) -> Instant {
        let stagger = |group| site.config.group(group).map_or(Duration::ZERO, |it| it.stagger);
        let groups = site.devices[display].groups.iter();
        let Some(&group) = groups.max_by_key(|&&group| stagger(group)) else { return now };
        self.0.retain(|_, next| *next > now);
        let next = self.0.entry(site.devices[group].key.clone()).or_insert(now);
        std::mem::replace(next, *next + stagger(group))
    }
}
