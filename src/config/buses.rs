//! `[[bus]]`

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use super::reader::{Mistake, Table};
use super::{Timing, names};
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

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Port {
    Serial(PathBuf),
    /// `host:port` of a serial server in raw mode.
    Tcp(String),
}

impl Port {
    /// Also sees through the links in `/dev/serial`, if the device is plugged in.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Serial(a), Self::Serial(b)) => {
                a == b || a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
            }
            _ => self == other,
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
    let mut buses: Vec<BusConfig> = Vec::new();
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
        if buses.iter().any(|other| other.name == bus.name) {
            return Err(table.mistake("name", format!("two buses are named {:?}", bus.name)));
        }
        if let Some(other) = buses.iter().find(|other| other.port.is_same(&bus.port)) {
            let cause = format!("{} is already the port of bus {:?}", bus.port, other.name);
            return Err(table.mistake("port", cause));
        }
        buses.push(bus);
    }
    if buses.is_empty() {
        return Err(root.mistake("bus", "is missing; add a [[bus]] with a name and a port"));
    }
    Ok(buses)
}
