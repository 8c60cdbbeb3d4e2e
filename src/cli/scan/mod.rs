//! `sicp2mqtt scan`

mod naming;
mod ports;
mod survey;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use anyhow::{bail, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use survey::Survey;

use super::Usage;
use super::direct::{self, WHAT_TO_CHECK};
use crate::bus::Console;
use crate::config::{Additions, EditError, Editor, Listed, Port, first_config};
use crate::sicp::{Finding, SetId, USUAL_BAUD};

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt scan                                         list the serial ports
  sicp2mqtt scan /dev/ttyUSB0 --output sicp2mqtt.toml    write a config, or add to it
  sicp2mqtt scan /dev/ttyUSB0 /dev/ttyUSB1 --output sicp2mqtt.toml --ask
  sicp2mqtt scan tcp://192.0.2.7:4001 --ids 1-9,20       only print a config";

/// Find the displays on chains and their series, and write a config for them. Changes no setting
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A serial device or tcp://host:port for each chain. Without one, the serial ports are listed
    #[arg(value_name = "PORT", value_hint = clap::ValueHint::FilePath)]
    ports: Vec<Port>,
    /// Make this config, or add what is new to it and keep the rest [default: print a config]
    #[arg(short, long, value_name = "FILE", requires = "ports")]
    output: Option<PathBuf>,
    /// Show each new display's menu in turn, and ask for its name
    #[arg(long, requires = "ports")]
    ask: bool,
    /// The IDs to try
    #[arg(long, default_value = "1-100")]
    ids: Ids,
    /// How long to wait for a reply
    #[arg(long, default_value = "100ms", value_parser = direct::timeout)]
    timeout: Duration,
    /// The speed of the chains [default: what the config says of each, or 9600]
    #[arg(long, value_parser = direct::baud())]
    baud: Option<u32>,
}

/// An open port, and what has been found on it.
struct Chain {
    port: Port,
    baud: u32,
    console: Console,
    findings: Vec<Finding>,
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
    if args.ports.is_empty() {
        return ports::list();
    }
    let opened = args.output.as_deref().map(Editor::open).transpose().map_err(edit_error)?;
    let (editor, listed) = opened.unzip();
    let listed = listed.unwrap_or_default();
    let mut chains = open_chains(&args, &listed).await?;

    let mut failures = Vec::new();
    for chain in &mut chains {
        failures.extend(survey(chain, &args.ids).await.err().map(|error| format!("{error:#}")));
        compare(chain, &args.ids, &listed)?;
    }

    let mut additions = listed.no_additions();
    if !args.ask {
        for chain in &chains {
            // In a file, the comment on an unknown series would outlive the scan that tells it.
            let wanted = |finding: &&Finding| editor.is_none() || !finding.series.is_empty();
            for &finding in chain.findings.iter().filter(wanted) {
                additions.add(&chain.port, chain.baud, finding, None);
            }
        }
    } else if !naming::name_displays(&mut chains, &mut additions).await? {
        failures.push("interrupted; scan again to name the rest".into());
    }

    if chains.iter().any(|chain| !chain.findings.is_empty()) {
        match editor.zip(args.output) {
            Some((editor, path)) => save(&editor, &path, &additions)?,
            None => write!(io::stdout(), "{}", first_config(&additions))?,
        }
    }
    ensure!(failures.is_empty(), failures.join("\n"));
    Ok(())
}

/// Opens every port before any is scanned, so that a wrong or busy one costs no time.
async fn open_chains(args: &Args, listed: &Listed) -> anyhow::Result<Vec<Chain>> {
    let mut chains: Vec<Chain> = Vec::new();
    for port in &args.ports {
        if let Some(twin) = chains.iter().find(|chain| chain.port.is_same(port)) {
            bail!(Usage(format!("{} and {port} are the same port", twin.port)));
        }
        let baud = match (listed.bus_on(port), args.baud) {
            (Some(bus), Some(baud)) if baud != bus.baud => bail!(Usage(format!(
                "bus {:?} has {} baud in the config; change it there, or leave out --baud",
                bus.name, bus.baud
            ))),
            (Some(bus), _) => bus.baud,
            (None, baud) => baud.unwrap_or(USUAL_BAUD),
        };
        let console = direct::open(port, baud, args.timeout).await?;
        // The bridge may be started in another folder.
        let port = match port {
            Port::Serial(path) if args.output.is_some() => Port::Serial(std::path::absolute(path)?),
            _ => port.clone(),
        };
        chains.push(Chain { port, baud, console, findings: Vec::new() });
    }
    Ok(chains)
}

async fn survey(chain: &mut Chain, ids: &Ids) -> anyhow::Result<()> {
    let Chain { port, console, findings, .. } = chain;
    let mut survey = Survey::new(console);
    writeln!(io::stderr(), "Scanning {port}")?;
    let progress = progress_bar(ids.0.len(), "scanning");
    let mut note = |finding: Finding| {
        progress.suspend(|| writeln!(io::stderr(), "  ID {}: {finding}", finding.id)).ok();
        findings.push(finding);
    };
    for &id in &ids.0 {
        survey.visit(id).await?.map(&mut note);
        progress.inc(1);
    }
    survey.visit_latecomers(&ids.0).await?.into_iter().for_each(note);
    drop(progress);

    let garbage = "Bytes came that made no frame: check the baud rate, and that no two displays share an ID.\n";
    let garbage = if survey.heard_garbage { garbage } else { "" };
    ensure!(!findings.is_empty(), "nothing answered on {port}\n{garbage}{WHAT_TO_CHECK}");
    let lost = "Some replies were lost, so displays may have been missed: check the cable, and scan again.\n";
    let lost = if survey.lost_replies { lost } else { "" };
    writeln!(io::stderr(), "{garbage}{lost}Displays found: {}", findings.len())?;
    findings.sort_by_key(|finding| finding.id);
    console.timeout = Duration::from_millis(500);
    let identified = findings.iter().any(|finding| !finding.series.is_empty());
    ensure!(
        identified,
        "no display's series could be told on {port}; switch them on and scan again"
    );
    Ok(())
}

/// Says where the chain differs from the config. What the config lists is never changed.
fn compare(chain: &Chain, ids: &Ids, listed: &Listed) -> io::Result<()> {
    for display in listed.displays_on(&chain.port).filter(|display| ids.0.contains(&display.id)) {
        let found = chain.findings.iter().find(|finding| finding.id == display.id);
        let difference = match found.map(|finding| finding.series) {
            None => "did not answer".into(),
            Some(series @ [likeliest, ..]) if !series.contains(&display.series) => {
                format!("is listed as {}, but answers as {likeliest}", display.series)
            }
            Some(_) => continue,
        };
        let (name, id, port) = (&display.name, display.id, &chain.port);
        writeln!(
            io::stderr(),
            "{name:?} (ID {id} on {port}) {difference}. Its entry is unchanged."
        )?;
    }
    Ok(())
}

fn save(editor: &Editor, path: &Path, additions: &Additions) -> anyhow::Result<()> {
    let path = path.display();
    match editor.save(additions) {
        Ok(0) => writeln!(io::stderr(), "Nothing to add: {path} is unchanged.")?,
        Ok(count) => writeln!(io::stderr(), "Displays added to {path}: {count}")?,
        Err(error) => {
            // A closed stdout must not hide the error.
            writeln!(io::stderr(), "{path} is unchanged. These are the lines to add:").ok();
            write!(io::stdout(), "{additions}").ok();
            return Err(edit_error(error));
        }
    }
    Ok(())
}

/// A mistake in the config has an exit status of its own.
fn edit_error(error: EditError) -> anyhow::Error {
    match error {
        EditError::Invalid(mistake) => mistake.into(),
        unwritable => unwritable.into(),
    }
}
