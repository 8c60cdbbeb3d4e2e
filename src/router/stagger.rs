//! When each display of a group with a `stagger` may be switched on, whoever tells it to.

use std::time::{Duration, Instant};

use crate::config::DeviceId;
use crate::site::Site;

/// The turns to come, and those recent enough to hold up another, in the order of time.
#[derive(Debug, Default)]
pub struct Turns(Vec<Turn>);

#[derive(Clone, Copy, Debug)]
struct Turn {
    display: DeviceId,
    at: Instant,
}

impl Turns {
    /// Drops the turns that are long past, and those whose power on has failed or been called off.
    pub fn tidy(&mut self, site: &Site, awaits_power_on: impl Fn(DeviceId) -> bool, now: Instant) {
        self.0.retain(|&Turn { display, at }| {
            if at > now { awaits_power_on(display) } else { now < at + site.stagger(display) }
        });
    }

    /// The display's latest turn.
    pub fn of(&self, display: DeviceId) -> Option<Instant> {
        Some(self.0.iter().rfind(|turn| turn.display == display)?.at)
    }

    /// Gives the display the first moment that is far enough from the turns of the others.
    pub fn take(&mut self, site: &Site, display: DeviceId, now: Instant) -> Instant {
        let mut at = now;
        // Where groups differ in their stagger, stepping past one turn may run into an earlier one.
        loop {
            let tried = at;
            for other in self.0.iter().filter(|turn| turn.display != display) {
                let pause = pause_between(site, display, other.display);
                if at < other.at + pause && other.at < at + pause {
                    at = other.at + pause;
                }
            }
            if at == tried {
                break;
            }
        }
        self.0.insert(self.0.partition_point(|turn| turn.at <= at), Turn { display, at });
        at
    }

    /// Carries the turns over to a reloaded config, since the buses keep their orders.
    pub fn adopt(&mut self, earlier: &Site, site: &Site) {
        let carry = |turn: &Turn| {
            Some(Turn { display: site.device(&earlier.devices[turn.display].key)?, ..*turn })
        };
        self.0 = self.0.iter().filter_map(carry).collect();
    }
}

/// The longest stagger of the groups that have both displays.
fn pause_between(site: &Site, one: DeviceId, other: DeviceId) -> Duration {
    let theirs = &site.devices[other].groups;
    let shared = site.devices[one].groups.iter().filter(|group| theirs.contains(group));
    shared.filter_map(|&id| Some(site.config.group(id)?.stagger)).max().unwrap_or_default()
}
