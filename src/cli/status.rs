//! `sicp2mqtt status`

use std::io::{self, Write};

use anyhow::ensure;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::config_file::ConfigFile;
use super::remote::with_bridge;
use crate::api::{DisplayStatus, GroupStatus, SiteStatus};
use crate::host::Host;
use crate::site::{ListedProblem, Subject};
use crate::text::some_of;

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt status
  sicp2mqtt status --json | jq .problems";

/// Show the running bridge's displays, groups and problems. Exits with 1 if there is a problem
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
    let zone = &Host::real().zone;
    let head = [
        "display",
        "topic",
        "bus",
        "ID",
        "series",
        "availability",
        "power",
        "source",
        "°C",
        "phase",
        "since",
    ];
    table(head, site.displays.iter().map(|display| display_row(display, zone)), out)?;
    if !site.groups.is_empty() {
        writeln!(out)?;
        let head = ["group", "topic", "availability", "power", "source", "displays"];
        table(head, site.groups.iter().map(group_row), out)?;
    }
    if let Some(error) = &site.state_file_error {
        writeln!(out, "\nState file: {error}")?;
    }
    if let Some(schedule) = &site.schedule {
        let state = match (&schedule.error, &schedule.next) {
            _ if !schedule.enabled => "is paused".into(),
            (Some(why), _) => format!("cannot run: {why}"),
            (None, Some(next)) => {
                format!("runs {} next, at {}", next.preset, local(next.time, zone))
            }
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
        writeln!(out, "  {subject}: {} (since {})", problem.message, local(problem.since, zone))?;
    }
    Ok(())
}

fn table<const COLUMNS: usize>(
    head: [&str; COLUMNS],
    rows: impl Iterator<Item = [String; COLUMNS]>,
    out: &mut impl Write,
) -> io::Result<()> {
    let rows: Vec<_> = [head.map(String::from)].into_iter().chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<_> = (0..COLUMNS).filter_map(width).collect();
    for row in &rows {
        let line: String =
            row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}

fn display_row(display: &DisplayStatus, zone: &TimeZone) -> [String; 11] {
    let since = display.phase_since.as_ref().and_then(|since| since.parse().ok());
    [
        display.name.clone(),
        display.topic.clone(),
        display.bus.clone(),
        display.id.to_string(),
        display.series.clone(),
        availability(display.online),
        or_dash(display.power.as_ref()),
        or_dash(display.source.as_ref()),
        or_dash(display.temperature),
        or_dash(display.phase),
        or_dash(since.map(|since| local(since, zone))),
    ]
}

fn group_row(group: &GroupStatus) -> [String; 6] {
    [
        group.name.clone(),
        group.topic.clone(),
        availability(group.online),
        or_dash(group.power.as_ref()),
        or_dash(group.source.as_ref()),
        some_of(group.displays.clone()),
    ]
}

fn availability(online: Option<bool>) -> String {
    or_dash(online.map(|online| if online { "online" } else { "offline" }))
}

fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or("-".into(), |value| value.to_string())
}

fn local(time: Timestamp, zone: &TimeZone) -> String {
    time.to_zoned_datetime(zone.clone()).strftime("%F %T %Z").to_string()
}
