//! The payload of `bridge/health`.

use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
pub struct Health {
    pub version: String,
    /// Differs from run to run.
    pub instance: String,
    /// In seconds.
    pub uptime: u64,
    /// Why commands over MQTT cannot reach the bridge, although it is connected.
    pub command_error: Option<String>,
    pub buses: Vec<BusHealth>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct BusHealth {
    pub name: String,
    pub link: Link,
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

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Link {
    Up,
    Down,
}
