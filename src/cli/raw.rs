//! `sicp2mqtt raw`

use std::io::{self, Write};

use super::direct::{Line, data};
use crate::bus::milliseconds;
use crate::sicp::{Address, Frame, Request};

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt raw /dev/ttyUSB0 001PWSR0000
  sicp2mqtt raw /dev/ttyUSB0 '001CTMW<0A><0C><0C>0'";

/// Send one frame, and print the reply and its time
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    line: Line,
    /// The frame without its start and end bytes; <XX> is a raw byte
    frame: Frame,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let heard = args.line.open().await?.ask(Request::raw(args.frame)).await?;
    let out = &mut io::stdout().lock();
    for other in &heard.others {
        writeln!(out, "{other}  from another ID")?;
    }
    if let Some((_, reply, time)) = heard.answer {
        writeln!(out, "{reply}  {}", milliseconds(time))?;
    }
    if args.frame.address == Address::All {
        return Ok(writeln!(out, "sent; no display replies to ID 000")?);
    }
    data(&heard).map(drop)
}
