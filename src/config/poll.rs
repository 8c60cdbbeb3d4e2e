//! `[poll]`

use std::time::Duration;

use super::reader::{Mistake, Table};
use crate::sicp::Pace;

pub const KEYS: &[&str] = &["status", "sensors", "settings"];

#[derive(Clone, Copy, Debug)]
pub struct Intervals {
    pub status: Duration,
    pub sensors: Duration,
    pub settings: Duration,
}

impl Intervals {
    pub fn of(&self, pace: Pace) -> Duration {
        match pace {
            Pace::Power | Pace::Status => self.status,
            Pace::Sensors => self.sensors,
            Pace::Settings => self.settings,
        }
    }
}

pub fn read(root: &Table) -> Result<Intervals, Mistake> {
    let table = root.table("poll", KEYS)?;
    Ok(Intervals {
        status: table.interval("status")?.unwrap_or(Duration::from_secs(5)),
        sensors: table.interval("sensors")?.unwrap_or(Duration::from_secs(30)),
        settings: table.interval("settings")?.unwrap_or(Duration::from_secs(600)),
    })
}
