//! Hands each part of what an earlier run knew to its owner.

use tokio::sync::oneshot;

use super::Router;
use crate::bus::Order;
use crate::host::Now;
use crate::sicp::Property;
use crate::site::{DeviceMemory, Role, SiteMemory};

impl Router {
    pub(super) fn recover(&mut self, memory: SiteMemory, done: oneshot::Sender<()>, now: Now) {
        let site = self.site.clone();
        for event in memory.events {
            self.state.send_modify(|state| state.record(event));
        }
        if let Some(schedule) = memory.schedule {
            self.schedule.recall(&site.config, schedule);
            self.run_schedule(now);
        }
        let mut by_bus = vec![Vec::new(); site.config.buses.len()];
        for (key, DeviceMemory { display, problems, last_known }) in memory.devices {
            let Some(device) = site.device(&key) else { continue };
            problems.into_iter().for_each(|problem| self.problems.recover(&key, problem));
            match site.role(device) {
                Role::Display(config) => {
                    self.state.send_modify(|state| {
                        state.last_known_mut(device).recover(config, last_known, now.utc)
                    });
                    by_bus[config.bus.0].push((config.id, display));
                }
                Role::Group(_) => {
                    let known = self.state.borrow().snapshot(device).values.get(Property::Zoom);
                    self.set_zoom(device, known.or(display.values.get(Property::Zoom)));
                }
            }
        }
        self.review_problems(now);
        self.recovery.begin(by_bus.len(), done);
        let buses = site.config.bus_ids().map(|bus| site.bus_name(bus).clone());
        self.orders.extend(buses.zip(by_bus.into_iter().map(Order::Recover)));
    }
}
