//! `sicp2mqtt set-id`

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Context, ensure};

use super::direct::{Line, confirm, data};
use super::progress;
use crate::bus::{Console, Heard};
use crate::sicp::{Probe, SetId, WireRequest, frame_time};

const EXAMPLES: &str = "\
Connect one display alone: on a chain, a write gives every display the same ID.
The manuals document this for nex, oled, sv, dv and unified.

Examples:
  sicp2mqtt set-id /dev/ttyUSB0      print the ID
  sicp2mqtt set-id /dev/ttyUSB0 7    change it";

const SEVERAL: &str = "several displays seem to be on this cable; connect one alone";

/// Read or change the set ID of the only display on a cable
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    line: Line,
    /// The new ID, 1 to 100
    new: Option<SetId>,
    /// Do not ask before writing
    #[arg(short, long)]
    yes: bool,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let mut console = args.line.open().await?;
    let heard = console.ask_all(WireRequest::set_id(None)).await?;
    // Displays that answer at once garble each other.
    ensure!(!heard.garbage && senders(&heard).len() <= 1, SEVERAL);
    data(&heard).context("cannot read the set ID (dn, en and ed have no such command)")?;
    let old = senders(&heard).pop_first().context("the reply has no ID")?;
    let Some(new) = args.new else { return Ok(writeln!(io::stdout(), "{old}")?) };

    ensure!(is_alone(&mut console, old, 2 * frame_time(args.line.speed.baud)).await?, SEVERAL);
    ensure!(args.yes || confirm(&question(old, new))?, "nothing was changed");
    console.timeout = args.line.timeout;
    data(&console.ask(WireRequest::set_id(Some(new))).await?)
        .context("the new ID was not acknowledged")?;
    Ok(writeln!(io::stdout(), "{new}")?)
}

fn senders(heard: &Heard) -> BTreeSet<SetId> {
    heard.frames().filter_map(|frame| frame.sender()).collect()
}

/// Calls every other ID in quick succession: any byte in return, however late, is company.
async fn is_alone(
    console: &mut Console,
    known: SetId,
    exchange_time: Duration,
) -> anyhow::Result<bool> {
    let others = || (1..=SetId::MAX).filter_map(SetId::new).filter(|&id| id != known);
    // Each series that takes a new ID answers one of these two. A slow display may drop the
    // second while it thinks about the first, so they come far apart.
    let calls = [Probe::Temperature, Probe::Power]
        .into_iter()
        .flat_map(|probe| others().filter_map(move |id| probe.request(id)));
    let calls: Vec<_> = calls.collect();
    let (progress, patient) =
        (progress::bar(calls.len(), "looking for other displays"), console.timeout);
    for (index, &call) in calls.iter().enumerate() {
        console.timeout = if index + 1 == calls.len() { patient } else { exchange_time };
        let heard = console.ask(call).await?;
        // Slow displays reply over each other, or over an adapter's echo.
        if heard.garbage || heard.frames().any(|frame| frame.sender() != Some(known)) {
            return Ok(false);
        }
        progress.inc(1);
    }
    Ok(true)
}

fn question(old: SetId, new: SetId) -> String {
    format!(
        "Only ID {old} answered, but a display in standby, or with the same ID, may have gone unseen,\n\
         and would be renumbered too. Change {old} to {new}?"
    )
}
