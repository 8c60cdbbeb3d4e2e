//! `sicp2mqtt raw`

use std::io::{self, Write};
use std::time::Duration;

use anyhow::bail;

use super::config_file::ConfigFile;
use super::direct::{self, Line, Speed, data};
use super::failure::succeeded;
use super::remote::with_bridge;
use super::usage::Usage;
use crate::api::{Answer, Request, Status, TimedReply};
use crate::bus::milliseconds;
use crate::sicp::{Address, Frame, WireRequest};

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt raw /dev/ttyUSB0 001PWSR0000
  sicp2mqtt raw /dev/ttyUSB0 '001CTMW<0A><0C><0C>0'
  sicp2mqtt raw --bus main 001PWSR0000    through the running bridge";

const BROADCAST: &str = "sent; no display replies to ID 000";

/// Send one frame, and print the reply and its time
#[derive(clap::Args)]
#[command(
    after_help = EXAMPLES,
    override_usage = "sicp2mqtt raw [OPTIONS] <PORT> <FRAME>\n       sicp2mqtt raw [OPTIONS] --bus <BUS> <FRAME>"
)]
pub struct Args {
    /// A serial device, or tcp://host:port for a serial server
    #[arg(value_hint = clap::ValueHint::FilePath)]
    port: Option<String>,
    /// The frame without its start and end bytes; <XX> is a raw byte
    frame: Option<String>,
    /// In place of PORT, a bus of the running bridge that has `allow_raw = true`
    #[arg(long, conflicts_with_all = ["baud", "timeout"])]
    bus: Option<String>,
    #[command(flatten)]
    file: ConfigFile,
    #[command(flatten)]
    speed: Speed,
    /// How long to wait for a reply
    #[arg(long, default_value = "500ms", value_parser = direct::timeout)]
    timeout: Duration,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let Args { port: first, frame: second, bus, file, speed, timeout } = args;
    let frame = |text: String| {
        text.parse::<Frame>().map_err(|why| Usage(format!("{text:?} is no frame: {why}")))
    };
    // clap hands out words from the left, so with --bus the frame comes first.
    match (bus, first, second) {
        (Some(bus), Some(text), None) => through_bridge(file, &bus, frame(text)?).await,
        (None, Some(port), Some(text)) => {
            file.refuse_without_bus()?;
            on_port(Line { port: direct::port(&port)?, speed, timeout }, frame(text)?).await
        }
        _ => bail!(Usage("expected PORT FRAME, or --bus BUS FRAME".into())),
    }
}

async fn on_port(line: Line, frame: Frame) -> anyhow::Result<()> {
    let heard = line.open().await?.ask(WireRequest::raw(frame)).await?;
    let out = &mut io::stdout().lock();
    for other in &heard.others {
        writeln!(out, "{other}  from another ID")?;
    }
    if let Some((_, reply, time)) = heard.answer {
        writeln!(out, "{reply}  {}", milliseconds(time))?;
    }
    if frame.address == Address::All {
        return Ok(writeln!(out, "{BROADCAST}")?);
    }
    data(&heard).map(drop)
}

async fn through_bridge(file: ConfigFile, bus: &str, frame: Frame) -> anyhow::Result<()> {
    let answer = with_bridge(file, async |bridge| {
        bridge.ask(Request::Raw { bus: bridge.bus(bus)?, frame: frame.to_string() }).await
    });
    let Answer { verdict, details, .. } = answer.await?;
    if let Some(TimedReply { reply: Some(reply), milliseconds }) = details {
        writeln!(io::stdout(), "{reply}  {:.1} ms", milliseconds.unwrap_or_default())?;
    }
    if succeeded(verdict)? == Status::Sent {
        writeln!(io::stdout(), "{BROADCAST}")?;
    }
    Ok(())
}
