//! What the commands that talk straight to a port have in common.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};

use super::usage::Usage;
use crate::bus::{Console, Heard, LinkError};
use crate::config::Port;
use crate::sicp::{Body, Feature, Property, Series, SetId, USUAL_BAUD, WireAnswer};
use crate::text::closest;

pub const WHAT_TO_CHECK: &str = "\
Check that:
  - the cable is in the display's RS-232 input, and of the right kind: straight (pins 2, 3 and 5)
    for most series, null-modem for some, such as EK. If one kind fails, try the other
  - this is the right port (`sicp2mqtt scan` lists them), and a serial server is in raw mode, 8N1
  - --baud, or the serial server, has the display's speed: 9600 for most series, 19200 for EK
  - you have permission to use it (usually the group dialout), and no other program is using it
  - the set ID in the display's menu is one that was asked (`sicp2mqtt scan PORT` tries all 100)
  - the displays are on: some are silent in standby";

#[derive(clap::Args)]
pub struct Line {
    /// A serial device, or tcp://host:port for a serial server
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub port: Port,
    #[command(flatten)]
    pub speed: Speed,
    /// How long to wait for a reply
    #[arg(long, default_value = "500ms", value_parser = timeout)]
    pub timeout: Duration,
}

#[derive(clap::Args)]
pub struct Speed {
    /// The speed of the chain
    #[arg(long, default_value_t = USUAL_BAUD, value_parser = baud())]
    pub baud: u32,
}

pub struct DisplayOnPort {
    pub id: SetId,
    pub series: Arc<Series>,
}

pub fn port(text: &str) -> Result<Port, Usage> {
    text.parse().map_err(|why| Usage(format!("{text:?} is no port: {why}")))
}

pub fn baud() -> clap::builder::RangedI64ValueParser<u32> {
    clap::value_parser!(u32).range(300..=4_000_000)
}

pub fn duration(text: &str) -> Result<Duration, &'static str> {
    let duration = humantime::parse_duration(text)
        .ok()
        .filter(|&duration| duration <= Duration::from_secs(3600));
    duration.ok_or("expected a duration such as 100ms or 2s, of at most an hour")
}

pub fn timeout(text: &str) -> Result<Duration, &'static str> {
    Some(duration(text)?).filter(|duration| !duration.is_zero()).ok_or("must be longer than zero")
}

pub async fn open(port: &Port, baud: u32, timeout: Duration) -> anyhow::Result<Console> {
    Console::open(port, baud, timeout).await.with_context(|| format!("cannot use {port}"))
}

/// Asks on stderr. Only a yes is one.
pub fn confirm(question: &str) -> io::Result<bool> {
    write!(io::stderr(), "{question} [y/N] ")?;
    let mut answer = String::new();
    if io::stdin().read_line(&mut answer)? == 0 {
        writeln!(io::stderr())?;
    }
    Ok(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()))
}

/// Points to the form of a command that goes through the bridge, if the bridge may have the port.
pub fn or_by_name(result: anyhow::Result<()>, form: &str) -> anyhow::Result<()> {
    result.map_err(|error| match error.downcast_ref() {
        Some(LinkError::Busy | LinkError::Refused) => {
            anyhow!("{error:#}\nIf the bridge is using it, go through the bridge: sicp2mqtt {form}")
        }
        _ => error,
    })
}

impl Line {
    pub async fn open(&self) -> anyhow::Result<Console> {
        open(&self.port, self.speed.baud, self.timeout).await
    }
}

impl DisplayOnPort {
    /// The named feature, if the series has it and it passes the test.
    pub fn feature(
        &self,
        name: &str,
        verb: &str,
        test: fn(&Feature) -> bool,
    ) -> Result<&Arc<Feature>, Usage> {
        let feature = self.series.feature_named(name);
        feature.filter(|feature| test(feature)).ok_or_else(|| {
            let able = self.series.features.iter().filter(|feature| test(feature));
            let names: Vec<_> = able.map(|feature| feature.property.name()).collect();
            let meant = closest(Property::name_meant_by(name), &names);
            let hint = match meant.filter(|_| feature.is_none() && Property::named(name).is_none())
            {
                Some(meant) => format!("did you mean {meant:?}?"),
                None => format!("it can {verb} {}", names.join(", ")),
            };
            Usage(format!("the {} series cannot {verb} {name:?}; {hint}", self.series))
        })
    }
}

/// The data that an exchange brought, or why there is none.
pub fn data(heard: &Heard) -> anyhow::Result<Body> {
    match (heard.answer, heard.others.last()) {
        (Some((WireAnswer::Data(body), ..)), _) => Ok(body),
        (Some((_, frame, _)), _) => Err(anyhow!("the display refused: {frame}")),
        (None, Some(other)) => {
            Err(anyhow!("no answer but {other}, which does not match the request"))
        }
        (None, None) => Err(anyhow!("no answer\n{WHAT_TO_CHECK}")),
    }
}
