//! The built binary, driven as its users drive it.
//!
//! Tests marked `ignore` need other programs, which `.ci/run` installs.

mod add_on;
mod backup;
mod bridging;
mod broker_faults;
mod broker_limits;
mod by_name;
mod commissioning;
mod config_changes;
mod editing;
mod explaining;
mod http;
mod link_faults;
mod linked_brokers;
mod measure;
mod mistakes;
mod mosquitto;
mod mqtt_relay;
mod name_lookup;
mod nginx;
mod problems;
mod reload;
mod restarts;
mod scan_output;
mod schedule;
mod serial_servers;
mod series;
mod service;
mod setup;
mod site_in_service;
mod state_file;
mod stuck_log;
#[path = "../support/mod.rs"]
mod support;
mod terminal;
mod tls;

use support::{Bridge, Broker, Client, Simulator, chain};

/// A bridge on one simulated chain, online and having heard from its first display.
struct Stack {
    bridge: Bridge,
    client: Client,
    simulator: Simulator,
    broker: Broker,
}

impl Stack {
    /// `tables` goes at the top of the config, and `options` to the simulator.
    fn start(tables: &str, series: &[&str], options: &str) -> Self {
        let displays: Vec<_> =
            (1..).zip(series).map(|(id, series)| format!("{id}:{series}")).collect();
        let (broker, simulator) = (
            Broker::start(),
            Simulator::behind_a_link(&format!("{} {options}", displays.join(" "))),
        );
        let client = broker.client();
        let bridge = Bridge::start(
            broker.port,
            &format!("{tables}\n{}", chain("main", &simulator.port, 1, series)),
        );
        client.expect("sicp/bridge/state", "online");
        client.expect("sicp/d1/availability", "online");
        Self { bridge, client, simulator, broker }
    }
}
