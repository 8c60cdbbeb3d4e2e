//! `sicp2mqtt backup`

use std::collections::BTreeSet;
use std::io::{self, Write};

use anyhow::{Context, ensure};
use jiff::Timestamp;

use super::config_file::ConfigFile;
use super::progress;
use super::remote::with_bridge;
use super::usage::Usage;
use crate::api::{FreshBackup, Request};
use crate::backup::{Backup, Saved};
use crate::sicp::Property;
use crate::text::some_of;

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
    let (mut displays, mut gaps) = (Vec::new(), Gaps::default());
    with_bridge(args.file, async |bridge| {
        let site = bridge.site().await?;
        let wanted = match &args.names[..] {
            [] => site.displays.iter().collect(),
            names => site.displays_named(names).map_err(Usage)?,
        };
        let spinner = progress::spinner("Reading".into());
        for (number, display) in (1..).zip(&wanted) {
            spinner.set_message(format!("Reading {} ({number} of {})", display.name, wanted.len()));
            let failed = || format!("cannot back up {:?}", display.name);
            let answer = bridge.fetch(Request::Backup { topic: display.topic.clone() }).await;
            let FreshBackup { online, backup } = answer.with_context(failed)?;
            for saved in backup.displays {
                gaps.note(&saved, online == Some(true));
                displays.push(saved);
            }
        }
        Ok(())
    })
    .await?;
    // A closed stderr must not cost the backup.
    gaps.tell(&mut io::stderr()).ok();
    let backup = Backup { displays, taken: Timestamp::now() };
    ensure!(
        backup.displays.iter().any(|saved| saved.known().next().is_some()),
        "there is no backup, since no setting is known; see `sicp2mqtt status`"
    );
    Ok(write!(io::stdout(), "{backup}")?)
}

/// What a backup lacks, by the names of the displays. Each kind gets one line, whatever their number.
#[derive(Default)]
struct Gaps {
    empty: Vec<String>,
    offline: Vec<String>,
    incomplete: Vec<String>,
    /// What the incomplete ones lack.
    unknown: BTreeSet<Property>,
}

impl Gaps {
    fn note(&mut self, saved: &Saved, online: bool) {
        if saved.known().next().is_none() {
            return self.empty.push(saved.name.clone());
        }
        if !online {
            self.offline.push(saved.name.clone());
        }
        if saved.unknown().next().is_some() {
            self.incomplete.push(saved.name.clone());
            self.unknown.extend(saved.unknown());
        }
    }

    fn tell(self, out: &mut impl Write) -> io::Result<()> {
        let its = |names: &[String]| if names.len() == 1 { "its" } else { "their" };
        let unknown = some_of(self.unknown.iter().map(Property::to_string).collect());
        let lines = [
            (format!("none of {} settings is known", its(&self.empty)), self.empty),
            (
                format!("offline, so these are {} last known settings", its(&self.offline)),
                self.offline,
            ),
            (
                format!("saved except for what is not known, which is null ({unknown})"),
                self.incomplete,
            ),
        ];
        for (gap, names) in lines.into_iter().filter(|(_, names)| !names.is_empty()) {
            writeln!(out, "{}: {gap}", some_of(names))?;
        }
        Ok(())
    }
}
