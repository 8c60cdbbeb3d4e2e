//! `sicp2mqtt restore`

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{anyhow, bail, ensure};
use indicatif::ProgressBar;

use super::config_file::ConfigFile;
use super::failure::Failure;
use super::progress;
use super::remote::{Remote, with_bridge};
use super::usage::Usage;
use crate::api::{DisplayStatus, Status};
use crate::backup::Backup;
use crate::config::read_text_up_to;
use crate::mqtt::CallError;
use crate::restore::{self, Obstacle, Plan};
use crate::sicp::Value;

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt restore site.json 'Lobby Left'                      give a replacement the old settings
  sicp2mqtt restore site.json 'Lobby Wall' --from 'Top Left'    copy one display's to others
  sicp2mqtt restore site.json --dry-run";

const NO_SETTINGS: &str = "the backup holds none of its settings";
const HAS_LEFT: &str = "it has been renamed, or has left the config";

/// Room for thousands of displays, even in UTF-16.
const MOST_MIB: usize = 32;

/// Write the settings in a backup to the running bridge's displays
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// What `backup` printed
    #[arg(value_name = "FILE")]
    backup: PathBuf,
    /// Displays or groups [default: every display in the file]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Give them the settings of this display in the file, except its wall position
    #[arg(long, value_name = "NAME", requires = "names")]
    from: Option<String>,
    /// Check the file, and print what would be written
    #[arg(long)]
    dry_run: bool,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let backup = read(&args.backup)?;
    with_bridge(args.file, async |bridge| {
        let site = &bridge.site().await?;
        let plans = restore::plans(&backup, site, &args.names, args.from.as_deref())
            .and_then(|plans| plans.into_iter().collect::<Result<Vec<_>, _>>())
            .map_err(|Obstacle { cause, command_line_advice }| {
                Usage(format!("{cause}{command_line_advice}\nNothing is written."))
            })?;
        if args.dry_run { show(&plans) } else { carry_out(bridge, &plans).await }
    })
    .await
}

fn read(path: &Path) -> Result<Backup, Usage> {
    let text = read_text_up_to(path, MOST_MIB);
    let backup = text.and_then(|text| Backup::parse(&text).map_err(|why| why.to_string()));
    backup.map_err(|why| Usage(format!("{}: {why}", path.display())))
}

fn show(plans: &[Plan]) -> anyhow::Result<()> {
    let out = &mut io::stdout().lock();
    for plan in plans {
        writeln!(out, "{plan}: {} settings to write", plan.writes.len())?;
        for (property, value) in &plan.writes {
            writeln!(out, "  {property} {value}")?;
        }
    }
    if let Some(plan) = plans.iter().find(|plan| plan.from.known().next().is_none()) {
        bail!("{plan}: {NO_SETTINGS}");
    }
    Ok(())
}

async fn carry_out(bridge: &mut Remote, plans: &[Plan<'_>]) -> anyhow::Result<()> {
    let bar = progress::bar(plans.iter().map(|plan| plan.writes.len()).sum(), "restoring");
    let mut failures = Vec::new();
    for plan in plans {
        let (name, end) = (&plan.to.name, bar.position() + plan.writes.len() as u64);
        let mut failed = Vec::new();
        let written = write(bridge, plan, &bar, &mut failed).await;
        failures.extend(failed.into_iter().map(|failure| format!("\n  {name}: {failure}")));
        let written = written.map_err(|error| {
            anyhow!("the restore broke off at {name:?}: {error:#}{}", failures.concat())
        })?;
        bar.set_position(end);
        // A reader that has left must not stop the restore half way.
        let line = format!("{plan}: {written} of {} settings restored", plan.writes.len());
        bar.suspend(|| writeln!(io::stdout(), "{line}")).ok();
    }
    ensure!(failures.is_empty(), "not everything was restored:{}", failures.concat());
    Ok(())
}

/// Writes one value at a time, so that a display that is not there costs one timeout.
/// Returns how many the display took.
async fn write(
    bridge: &mut Remote,
    plan: &Plan<'_>,
    bar: &ProgressBar,
    failures: &mut Vec<String>,
) -> anyhow::Result<usize> {
    let (topic, mut written) = (&plan.to.topic, 0);
    // What is refused goes round once more, since it may have needed a value that came after it.
    let mut queue: VecDeque<_> = plan.writes.iter().map(|write| (write, Try::First)).collect();
    while let Some((write @ (property, value), attempt)) = queue.pop_front() {
        let mut give_up =
            |why| failures.push(format!("{} settings are not written: {why}", queue.len() + 1));
        // After a reload, its topic may be another display's.
        if current(bridge, plan.to).await?.is_none() {
            give_up(HAS_LEFT);
            break;
        }
        let result = bridge.set(topic, property.name(), value).await;
        bar.inc((attempt == Try::First).into());
        let Err(error) = result else {
            written += 1;
            continue;
        };
        if let Some(CallError::Renamed(_)) = error.downcast_ref() {
            give_up(HAS_LEFT);
            break;
        }
        let failure: Failure = error.downcast()?;
        if let Some(why) = obstacle(current(bridge, plan.to).await?) {
            give_up(why);
            break;
        } else if failure.verdict.status == Status::Refused && attempt == Try::First {
            queue.push_back((write, Try::Second));
        } else {
            failures.push(format!("{property} {value}: {failure}"));
        }
    }
    if plan.from.known().next().is_none() {
        failures.push(NO_SETTINGS.into());
    }
    Ok(written)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Try {
    First,
    Second,
}

/// How the display is now, if it still has the same topic and address.
async fn current(
    bridge: &mut Remote,
    planned: &DisplayStatus,
) -> anyhow::Result<Option<DisplayStatus>> {
    let is_same = |now: &DisplayStatus| {
        now.topic == planned.topic && now.bus == planned.bus && now.id == planned.id
    };
    match bridge.display(&planned.topic).await {
        Ok(now) => Ok(Some(now).filter(is_same)),
        Err(error) if error.is::<Usage>() => Ok(None),
        Err(error) => Err(error),
    }
}

/// Why the display's other writes would fail too, if they would.
fn obstacle(display: Option<DisplayStatus>) -> Option<&'static str> {
    let Some(display) = display else { return Some(HAS_LEFT) };
    if display.online == Some(false) {
        Some("it is offline")
    } else if display.power == Some(Value::OFF.to_string()) {
        Some("it is in standby; switch it on first")
    } else {
        None
    }
}
