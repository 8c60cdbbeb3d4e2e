//! `sicp2mqtt backup`

use std::io::{self, Write};

use anyhow::{Context, ensure};
use jiff::Timestamp;

use super::config_file::ConfigFile;
use super::direct::progress_bar;
use super::remote::{displays_named, with_bridge};
use crate::api::{FreshBackup, Request};
use crate::backup::{Backup, Saved};
use crate::sicp::Property;

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt backup > site-2026-12-24.json
  sicp2mqtt backup 'Lobby Left' > lobby-left.json    even after it has died";

/// Print the settings of the running bridge's displays, as JSON for `restore`
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// Displays or groups [default: every display]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let displays = with_bridge(args.file, async |bridge| {
        let site = bridge.site().await?;
        let wanted = match &args.names[..] {
            [] => site.displays.iter().collect(),
            names => displays_named(&site, names)?,
        };
        let (bar, mut displays) = (progress_bar(wanted.len(), "reading"), Vec::new());
        for display in bar.wrap_iter(wanted.into_iter()) {
            let failed = || format!("cannot back up {:?}", display.name);
            let answer = bridge.fetch(Request::Backup { topic: display.topic.clone() }).await;
            let FreshBackup { online, backup } = answer.with_context(failed)?;
            for saved in backup.displays {
                bar.suspend(|| remark(&saved, online == Some(true))).ok();
                displays.push(saved);
            }
        }
        Ok(displays)
    });
    let backup = Backup { displays: displays.await?, taken: Timestamp::now() };
    ensure!(
        backup.displays.iter().any(|saved| saved.known().next().is_some()),
        "there is no backup, since no setting is known; see `sicp2mqtt status`"
    );
    Ok(write!(io::stdout(), "{backup}")?)
}

fn remark(saved: &Saved, online: bool) -> io::Result<()> {
    let (name, out) = (&saved.name, &mut io::stderr());
    if saved.known().next().is_none() {
        return writeln!(out, "{name}: none of its settings is known");
    }
    if !online {
        writeln!(out, "{name}: offline, so these are its last known settings")?;
    }
    let unknown: Vec<_> = saved.unknown().map(Property::name).collect();
    if !unknown.is_empty() {
        writeln!(out, "{name}: not known, so not saved: {}", unknown.join(", "))?;
    }
    Ok(())
}
