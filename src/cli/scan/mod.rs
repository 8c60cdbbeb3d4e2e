//! `sicp2mqtt scan`

mod survey;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::str::FromStr;
use std::time::Duration;

use anyhow::ensure;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use survey::{Finding, Survey};

use super::direct::{self, Speed, WHAT_TO_CHECK};
use crate::config::Port;
use crate::sicp::SetId;

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt scan                                  list the serial ports
  sicp2mqtt scan /dev/ttyUSB0 > sicp2mqtt.toml
  sicp2mqtt scan tcp://192.0.2.7:4001 --ids 1-9,20 --timeout 300ms";

/// Find the displays on a chain and their series, and print a config for them. Only reads
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A serial device, or tcp://host:port. Without one, the serial ports are listed
    #[arg(value_hint = clap::ValueHint::FilePath)]
    port: Option<Port>,
    /// The IDs to try
    #[arg(long, default_value = "1-100")]
    ids: Ids,
    /// How long to wait for a reply
    #[arg(long, default_value = "100ms", value_parser = direct::timeout)]
    timeout: Duration,
    #[command(flatten)]
    speed: Speed,
}

/// Set IDs written as `1-9,20`.
#[derive(Clone, Debug)]
pub struct Ids(pub BTreeSet<SetId>);

impl FromStr for Ids {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let mut ids = BTreeSet::new();
        for range in text.split(',') {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let (first, last) = (first.parse::<SetId>()?, last.parse::<SetId>()?);
            ensure!(first <= last, "a range goes upward, such as 1-9");
            ids.extend((first.get()..=last.get()).filter_map(SetId::new));
        }
        Ok(Self(ids))
    }
}

/// Drawn on stderr, and only if that is a terminal.
pub fn progress_bar(length: usize, message: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%, {eta} left");
    let bar =
        ProgressBar::new(length as u64).with_message(message).with_finish(ProgressFinish::AndClear);
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let Some(port) = &args.port else { return list_ports() };
    let mut survey = Survey::new(direct::open(port, args.speed.baud, args.timeout).await?);
    writeln!(io::stderr(), "Scanning {port}")?;
    let progress = progress_bar(args.ids.0.len(), "scanning");
    let mut findings = Vec::new();
    let mut note = |finding: Finding| {
        progress.suspend(|| writeln!(io::stderr(), "  ID {}: {finding}", finding.id)).ok();
        findings.push(finding);
    };
    for &id in &args.ids.0 {
        survey.visit(id).await?.map(&mut note);
        progress.inc(1);
    }
    survey.visit_latecomers(&args.ids.0).await?.into_iter().for_each(note);
    drop(progress);

    let garbage = "Bytes came that made no frame: check the baud rate, and that no two displays share an ID.\n";
    let garbage = if survey.heard_garbage { garbage } else { "" };
    ensure!(!findings.is_empty(), "nothing answered on {port}\n{garbage}{WHAT_TO_CHECK}");
    let lost = "Some replies were lost, so displays may have been missed: check the cable, and scan again.\n";
    let lost = if survey.lost_replies { lost } else { "" };
    writeln!(io::stderr(), "{garbage}{lost}Displays found: {}", findings.len())?;
    findings.sort_by_key(|finding| finding.id);
    print_config(&mut io::stdout().lock(), port, args.speed.baud, &findings)?;
    let identified = findings.iter().any(|finding| !finding.series.is_empty());
    ensure!(identified, "no display's series could be told; switch them on and scan again");
    Ok(())
}

fn print_config(
    out: &mut impl Write,
    port: &Port,
    baud: u32,
    findings: &[Finding],
) -> io::Result<()> {
    writeln!(
        out,
        "# Written by `sicp2mqtt scan`. Name the displays before the first run: Home Assistant"
    )?;
    writeln!(out, "# makes its entity IDs of the names that it first sees.\n")?;
    writeln!(
        out,
        "[mqtt]\nurl = \"mqtt://127.0.0.1:1883\"\n# username = \"\"\n# password = \"\"\n"
    )?;
    writeln!(out, "[[bus]]\nname = \"main\"\nport = {}", toml::Value::from(port.to_string()))?;
    if baud != 9600 {
        writeln!(out, "baud = {baud}")?;
    }
    for finding @ Finding { id, series, .. } in findings {
        writeln!(out)?;
        if series.len() != 1 || finding.in_standby {
            writeln!(out, "# ID {id}: {finding}")?;
        }
        let (mark, series) = series.first().map_or(("# ", "?"), |series| ("", series.name()));
        writeln!(
            out,
            "{mark}[[display]]\n{mark}name = \"Display {id}\"\n{mark}id = {id}\n{mark}series = \"{series}\""
        )?;
    }
    Ok(())
}

fn list_ports() -> anyhow::Result<()> {
    let stable_names = std::fs::read_dir("/dev/serial/by-id").into_iter().flatten().flatten();
    let stable_names: Vec<_> = stable_names.map(|entry| entry.path()).collect();
    // Without the kernel's list of terminals, as in some containers, the serial crate would panic.
    let listable = !cfg!(target_os = "linux") || std::path::Path::new("/sys/class/tty").is_dir();
    let mut ports = if listable { tokio_serial::available_ports()? } else { Vec::new() };
    ports.sort_by(|a, b| a.port_name.cmp(&b.port_name));
    for port in &ports {
        let leads_here = |link: &&std::path::PathBuf| {
            link.canonicalize().is_ok_and(|path| path == *port.port_name)
        };
        match stable_names.iter().find(leads_here) {
            Some(link) => writeln!(io::stdout(), "{}  (now {})", link.display(), port.port_name)?,
            None => writeln!(io::stdout(), "{}", port.port_name)?,
        }
    }
    let hint = if ports.is_empty() {
        "No serial ports found; is the adapter plugged in?"
    } else {
        "Scan one with: sicp2mqtt scan PORT"
    };
    Ok(writeln!(io::stderr(), "{hint}")?)
}
