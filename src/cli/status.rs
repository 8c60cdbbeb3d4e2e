//! `sicp2mqtt status`

use std::io::{self, Write};

use anyhow::ensure;

use super::config_file::ConfigFile;
use super::remote::with_bridge;
use crate::api::{DisplayStatus, SiteStatus};
use crate::site::{ListedProblem, Subject};

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt status
  sicp2mqtt status --json | jq .problems";

/// Show the running bridge's displays and problems. Exits with 1 if there is a problem
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    with_bridge(args.file, async |bridge| {
        let site = &bridge.site().await?;
        let printed = match args.json {
            true => writeln!(io::stdout(), "{}", crate::json(site)),
            false => print(site, &mut io::stdout().lock()),
        };
        // The exit status tells of problems even if nobody reads on.
        let count = site.problems.len();
        ensure!(count == 0, "{count} problem{}", if count == 1 { "" } else { "s" });
        Ok(printed?)
    })
    .await
}

fn print(site: &SiteStatus, out: &mut impl Write) -> io::Result<()> {
    let head =
        ["display", "topic", "bus", "ID", "series", "state", "source", "°C", "phase", "since"];
    let rows: Vec<_> =
        [head.map(String::from)].into_iter().chain(site.displays.iter().map(cells)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<_> = (0..head.len()).filter_map(width).collect();
    for row in &rows {
        let line: String =
            row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        writeln!(out, "{}", line.trim_end())?;
    }
    if let Some(error) = &site.state_file_error {
        writeln!(out, "\nState file: {error}")?;
    }
    if let Some(schedule) = &site.schedule {
        let state = match (&schedule.error, &schedule.next) {
            _ if !schedule.enabled => "is paused".into(),
            (Some(why), _) => format!("cannot run: {why}"),
            (None, Some(next)) => format!("runs {} next, at {}", next.preset, next.time),
            (None, None) => "has nothing coming up".into(),
        };
        let zone = site.time_zone.as_ref().map(|zone| format!(" Its time zone is {zone}."));
        writeln!(out, "\nThe schedule {state}.{}", zone.unwrap_or_default())?;
    }
    writeln!(out, "\n{}", if site.problems.is_empty() { "No problems." } else { "Problems:" })?;
    for ListedProblem { subject, problem } in &site.problems {
        let subject = match subject {
            Subject::Device { name, .. } => name.clone(),
            Subject::Bus { bus } => format!("Bus {bus}"),
            Subject::Bridge {} => "The bridge".into(),
        };
        writeln!(out, "  {subject}: {} (since {:.0})", problem.message, problem.since)?;
    }
    Ok(())
}

fn cells(display: &DisplayStatus) -> [String; 10] {
    let state = match display.online {
        None => "not asked yet",
        Some(false) => "offline",
        Some(true) => display.power.as_deref().unwrap_or("online"),
    };
    [
        display.name.clone(),
        display.topic.clone(),
        display.bus.clone(),
        display.id.to_string(),
        display.series.clone(),
        state.into(),
        display.source.clone().unwrap_or("-".into()),
        display.temperature.map_or("-".into(), |degrees| degrees.to_string()),
        display.phase.map_or("-".into(), |phase| phase.to_string()),
        display.phase_since.clone().unwrap_or("-".into()),
    ]
}
