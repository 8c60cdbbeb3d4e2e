//! The host's time zone, and whether its clock can be trusted.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::sicp::{Property, Value};

/// How long after boot a clock may take to be synchronised. Until then, a host without a battery
/// has the time at which it last saved one.
const SYNC_WAIT: Duration = Duration::from_secs(300);

/// How long an answer of the system is reused. The buses ask for the time at every byte.
const FRESH: Duration = Duration::from_secs(1);

static LAST: Mutex<Option<(Instant, TimeZone, Trust)>> = Mutex::new(None);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trust {
    /// The kernel calls the clock synchronised, or cannot be asked.
    Good,
    /// It is not synchronised, and the host has only just booted.
    AwaitingSync,
    /// It is not synchronised, and is the best there is.
    Unsynchronised,
    /// Without a time zone, there is no local time.
    NoZone,
}

impl Trust {
    /// Whether local time may be written to a display, or run the schedule.
    pub fn is_usable(self) -> bool {
        matches!(self, Self::Good | Self::Unsynchronised)
    }

    fn of_clock(is_synchronised: bool, uptime: Duration) -> Self {
        match is_synchronised {
            true => Self::Good,
            false if uptime < SYNC_WAIT => Self::AwaitingSync,
            false => Self::Unsynchronised,
        }
    }
}

/// A moment on each of the host's clocks.
#[derive(Clone, Copy, Debug)]
pub struct Now {
    pub instant: Instant,
    pub utc: Timestamp,
    pub local: DateTime,
    pub trust: Trust,
}

impl Now {
    pub fn real() -> Self {
        let ((zone, trust), utc) = (zone_and_trust(), Timestamp::now());
        Self { instant: Instant::now(), utc, local: zone.to_datetime(utc), trust }
    }

    /// The time of an earlier instant, by the clock as it stands now.
    pub fn utc_at(self, earlier: Instant) -> Timestamp {
        let ago = self.instant.saturating_duration_since(earlier);
        self.utc.checked_sub(ago).unwrap_or(self.utc)
    }

    /// The value that `now` means for a property that ticks.
    pub fn value_of(self, property: Property) -> Value {
        match property {
            Property::Date => Value::Date(self.local.date()),
            _ => Value::Time(
                self.local.time().with().subsec_nanosecond(0).build().unwrap_or_default(),
            ),
        }
    }
}

/// What the schedule needs to know of the host besides the time.
#[derive(Clone, Debug)]
pub struct Host {
    pub zone: TimeZone,
    /// The `TZ` variable.
    pub zone_variable: Option<String>,
    pub uptime: Option<Duration>,
}

impl Default for Host {
    fn default() -> Self {
        Self { zone: TimeZone::UTC, zone_variable: None, uptime: None }
    }
}

impl Host {
    pub fn real() -> Self {
        let zone_variable = std::env::var_os("TZ").map(|name| name.to_string_lossy().into());
        Self { zone: zone_and_trust().0, zone_variable, uptime: kernel::uptime() }
    }

    /// Without waiting for what is known of it to go stale.
    pub fn read_again() -> Self {
        LAST.lock().unwrap_or_else(PoisonError::into_inner).take();
        Self::real()
    }

    /// None if it has no time zone.
    pub fn zone_name(&self, now: Now) -> Option<String> {
        let name = self.zone.iana_name().filter(|name| !name.is_empty());
        let name = name.or(self.zone_variable.as_deref()).map(String::from);
        let offset = || format!("UTC{}", self.zone.to_offset(now.utc));
        (now.trust != Trust::NoZone).then(|| name.unwrap_or_else(offset))
    }

    /// Why its local time cannot be used, if it cannot.
    pub fn obstacle(&self, trust: Trust) -> Option<String> {
        const CURE: &str = "set TZ to a name such as Europe/Berlin, and install tzdata";
        Some(match (trust, &self.zone_variable) {
            (Trust::Good | Trust::Unsynchronised, _) => return None,
            (Trust::AwaitingSync, _) => {
                let minutes = SYNC_WAIT.as_secs() / 60;
                format!("the clock is not synchronised, which may take {minutes} minutes from boot")
            }
            (Trust::NoZone, Some(name)) => {
                format!("the time zone {name:?} cannot be found; {CURE}")
            }
            (Trust::NoZone, None) => format!("this machine's time zone cannot be found; {CURE}"),
        })
    }
}

/// The time zone, which is UTC if there is none, and how far to trust the local time.
fn zone_and_trust() -> (TimeZone, Trust) {
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    last.take_if(|(at, ..)| at.elapsed() >= FRESH);
    let (_, zone, trust) = last.get_or_insert_with(|| {
        match zone_from_file().or_else(|| TimeZone::try_system().ok()) {
            Some(zone) => (Instant::now(), zone, kernel::trust().unwrap_or(Trust::Good)),
            None => (Instant::now(), TimeZone::UTC, Trust::NoZone),
        }
    });
    (zone.clone(), *trust)
}

/// The zone in the machine's file, or in one that `TZ` names. jiff reads these too, but then keeps
/// to what it has read for five minutes.
fn zone_from_file() -> Option<TimeZone> {
    let path = match std::env::var_os("TZ") {
        Some(variable) => PathBuf::from(variable.to_str()?.trim_start_matches(':')),
        None => PathBuf::from("/etc/localtime"),
    };
    if !path.is_absolute() || !path.is_file() {
        return None;
    }
    let target = std::fs::read_link(&path).unwrap_or_else(|_| path.clone());
    let name = target.to_str()?.rsplit_once("zoneinfo/").map_or("", |(_, name)| name);
    TimeZone::tzif(name, &std::fs::read(path).ok()?).ok()
}

#[cfg(target_os = "linux")]
mod kernel {
    use std::time::Duration;

    use nix::libc::{TIME_ERROR, adjtimex, timex};

    use super::Trust;

    #[allow(unsafe_code, reason = "nix does not offer adjtimex")]
    pub fn trust() -> Option<Trust> {
        // SAFETY: `timex` holds only integers, and with `modes` at zero the call only fills it in.
        let state = unsafe { adjtimex(&mut std::mem::zeroed::<timex>()) };
        let uptime = uptime()?;
        (state >= 0).then(|| Trust::of_clock(state != TIME_ERROR, uptime))
    }

    pub fn uptime() -> Option<Duration> {
        Some(nix::sys::sysinfo::sysinfo().ok()?.uptime())
    }
}

#[cfg(not(target_os = "linux"))]
mod kernel {
    pub fn trust() -> Option<super::Trust> {
        None
    }

    pub fn uptime() -> Option<std::time::Duration> {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unsynchronised_clock_is_waited_for_until_five_minutes_after_boot() {
        let trust =
            |synchronised, uptime| Trust::of_clock(synchronised, Duration::from_secs(uptime));
        assert_eq!(
            [trust(true, 10), trust(false, 299), trust(false, 300)],
            [Trust::Good, Trust::AwaitingSync, Trust::Unsynchronised]
        );
    }
}
