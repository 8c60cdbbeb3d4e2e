//! `[[bus]]`

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::ops::Index;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use super::reader::{Mistake, Table};
use super::{BusId, Timing, names};
use crate::sicp::frame_time;

const KEYS: &[&str] = &[
    "name",
    "port",
    "timeout",
    "retries",
    "gap",
    "warmup",
    "settle",
    "cooldown",
    "baud",
    "broadcast",
    "allow_raw",
];

#[derive(Clone, Debug)]
pub struct BusConfig {
    pub name: String,
    pub port: Port,
    /// For the displays that set none of their own.
    pub timing: Timing,
    pub retries: u8,
    /// A pause after each exchange.
    pub gap: Duration,
    pub baud: u32,
    /// Whether every display on the chain is listed, so that ID 000 surprises none.
    pub broadcast: bool,
    /// Whether anyone who can reach the bridge may send any frame.
    pub allow_raw: bool,
}

impl BusConfig {
    /// The time of a request and its reply on the wire.
    pub fn exchange_time(&self) -> Duration {
        2 * frame_time(self.baud)
    }
}

impl Index<BusId> for Vec<BusConfig> {
    type Output = BusConfig;

    fn index(&self, BusId(index): BusId) -> &BusConfig {
        &self[index]
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Port {
    Serial(PathBuf),
    /// `host:port` of a serial server in raw mode.
    Tcp(String),
}

impl Port {
    /// Also sees through the links in `/dev/serial`, if the device is plugged in.
    pub fn is_same(&self, other: &Self) -> bool {
        self == other || self.resolved() == other.resolved()
    }

    fn resolved(&self) -> Self {
        match self {
            Self::Serial(path) => {
                Self::Serial(path.canonicalize().unwrap_or_else(|_| path.clone()))
            }
            Self::Tcp(_) => self.clone(),
        }
    }
}

impl FromStr for Port {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        let expected = "expected a device such as /dev/ttyUSB0, or tcp://host:port";
        if !text.contains("://") {
            let is_address = !text.contains('/') && text.contains(':');
            return if text.is_empty() || is_address {
                Err(expected)
            } else {
                Ok(Self::Serial(text.into()))
            };
        }
        let url = url::Url::parse(text).map_err(|_| expected)?;
        match (url.scheme(), url.host_str(), url.port(), url.path()) {
            ("tcp", Some(host), Some(port @ 1..), "" | "/") if !url.authority().contains('@') => {
                Ok(Self::Tcp(format!("{}:{port}", host.to_lowercase())))
            }
            _ => Err(expected),
        }
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(path) => path.display().fmt(f),
            Self::Tcp(address) => write!(f, "tcp://{address}"),
        }
    }
}

pub fn read(root: &Table) -> Result<Vec<BusConfig>, Mistake> {
    let mut buses = Vec::new();
    let (mut names, mut ports) = (HashSet::new(), HashMap::new());
    for table in root.tables("bus", KEYS)? {
        let baud = table.number("baud", 300..=4_000_000)?.unwrap_or(9600);
        let bus = BusConfig {
            name: table.require_with("name", names::name)?,
            port: table.require_with("port", |text: String| text.parse())?,
            timing: Timing::DEFAULT.overridden(&table, baud)?,
            retries: table.number("retries", 0..=10)?.unwrap_or(2),
            gap: table.get("gap")?.unwrap_or_default(),
            baud,
            broadcast: table.get("broadcast")?.unwrap_or(false),
            allow_raw: table.get("allow_raw")?.unwrap_or(false),
        };
        if !names.insert(bus.name.clone()) {
            return Err(table.mistake("name", format!("two buses are named {:?}", bus.name)));
        }
        if let Some(other) = ports.insert(bus.port.resolved(), bus.name.clone()) {
            let cause = format!("{} is already the port of bus {other:?}", bus.port);
            return Err(table.mistake("port", cause));
        }
        buses.push(bus);
    }
    if buses.is_empty() {
        return Err(root.mistake("bus", "is missing; add a [[bus]] with a name and a port"));
    }
    Ok(buses)
}
