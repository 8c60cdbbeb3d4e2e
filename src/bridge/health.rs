//! How the bridge and its buses are doing.

use serde::Serialize;

use super::Handle;

#[derive(Debug, Serialize)]
pub struct Health<'a> {
    pub version: &'static str,
    /// Differs from run to run.
    pub instance: &'a str,
    /// In seconds.
    pub uptime: u64,
    /// Why commands over MQTT cannot reach the bridge, although it is connected.
    pub command_error: Option<String>,
    pub buses: Vec<BusHealth>,
}

#[derive(Debug, Serialize)]
pub struct BusHealth {
    pub name: String,
    pub link: &'static str,
    /// Why the link is down.
    pub error: Option<String>,
    /// The share of the wire's capacity in use, from 0 to 1.
    pub load: f64,
    pub exchanges: u64,
    pub timeouts: u64,
    pub refusals: u64,
    pub noise_bytes: u64,
    pub link_failures: u64,
}

impl Handle {
    /// A change has the health published at once.
    pub fn set_command_error(&self, error: Option<String>) {
        if self.command_error.send_replace(error.clone()) != error {
            self.link_changed.notify_one();
        }
    }

    pub fn health(&self) -> Health<'_> {
        let site = self.site();
        let buses = site.config.buses.iter().map(|bus| {
            let stats = self.stats(&bus.name);
            let error = stats.link.problem().map(String::from);
            BusHealth {
                name: bus.name.clone(),
                link: if error.is_some() { "down" } else { "up" },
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
            version: env!("CARGO_PKG_VERSION"),
            instance: &self.instance,
            uptime: self.started.elapsed().as_secs(),
            command_error: self.command_error.borrow().clone(),
            buses: buses.collect(),
        }
    }
}
