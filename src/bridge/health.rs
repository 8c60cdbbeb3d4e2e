//! How the bridge and its buses are doing.

use super::Handle;
use crate::api::{BusHealth, Health, Link};

impl Handle {
    /// A change has the health published at once.
    pub fn set_command_error(&self, error: Option<String>) {
        if self.command_error.send_replace(error.clone()) != error {
            self.link_changed.notify_one();
        }
    }

    pub fn health(&self) -> Health {
        let site = self.site();
        let buses = site.config.buses.iter().map(|bus| {
            let stats = self.stats(&bus.name);
            let error = stats.link.problem().map(String::from);
            BusHealth {
                name: bus.name.clone(),
                link: if error.is_some() { Link::Down } else { Link::Up },
                error,
                load: (stats.load * 1000.0).round() / 1000.0,
                exchanges: stats.exchanges,
                timeouts: stats.timeouts,
                refusals: stats.refusals,
                noise_bytes: stats.noise,
                link_failures: stats.link_failures,
            }
        });
        Health {
            version: env!("CARGO_PKG_VERSION").into(),
            instance: self.instance.to_string(),
            uptime: self.started.elapsed().as_secs(),
            command_error: self.command_error.borrow().clone(),
            buses: buses.collect(),
        }
    }
}
