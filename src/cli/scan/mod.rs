//! `sicp2mqtt scan`

mod chain;
mod naming;
mod output;
mod ports;
mod prompt;
mod running;
mod search;
mod walls;

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{bail, ensure};
use chain::Chain;
use output::{edit_error, save};
use prompt::{Prompt, Unanswered};

use super::config_file::ConfigFile;
use super::direct;
use super::usage::Usage;
use crate::bus::{Ids, other_bauds};
use crate::config::{Additions, Editor, Listed, Port, first_config};
use crate::host::serial_ports;
use crate::sicp::{Finding, USUAL_BAUD};

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt scan                                         list the serial ports
  sicp2mqtt scan /dev/ttyUSB0 --output sicp2mqtt.toml    write a config, or add to it
  sicp2mqtt scan /dev/ttyUSB0 /dev/ttyUSB1 --output sicp2mqtt.toml --ask
  sicp2mqtt scan tcp://192.0.2.7:4001 --ids 1-9,20       only print a config
  sicp2mqtt scan --bus main --output sicp2mqtt.toml      through the running bridge";

/// Find the displays on chains and their series, and write a config for them. Changes no setting
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("chains").args(["ports", "bus"]))]
pub struct Args {
    /// A serial device or tcp://host:port for each chain. Without one, the serial ports are listed
    #[arg(value_name = "PORT", value_hint = clap::ValueHint::FilePath)]
    ports: Vec<Port>,
    /// In place of ports, a bus of the running bridge, which goes on working meanwhile
    #[arg(long, conflicts_with_all = ["ask", "timeout", "baud"])]
    bus: Option<String>,
    #[command(flatten)]
    file: ConfigFile,
    /// Make this config, or add what is new to it and keep the rest [default: print a config]
    #[arg(short, long, value_name = "FILE", requires = "chains")]
    output: Option<PathBuf>,
    /// Show each new display's menu in turn, and ask for its name. Then ask for video walls
    #[arg(long, requires = "ports")]
    ask: bool,
    /// The IDs to try
    #[arg(long, default_value = "1-100")]
    ids: Ids,
    /// How long a display may take to reply. An empty ID costs a quarter of it
    #[arg(long, default_value = "500ms", value_parser = direct::timeout)]
    timeout: Duration,
    /// The speed of the chains [default: what the config says of each, or 9600 and then 19200]
    #[arg(long, value_parser = direct::baud())]
    baud: Option<u32>,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    if let Some(bus) = &args.bus {
        return running::scan(args.file, bus, &args.ids, args.output.as_deref()).await;
    }
    args.file.refuse_without_bus()?;
    if args.ports.is_empty() {
        return ports::list();
    }
    let opened = args.output.as_deref().map(Editor::open).transpose().map_err(edit_error)?;
    let (editor, listed) = opened.unzip();
    let listed = listed.unwrap_or_default();
    let chains = open_chains(&args, &listed).await?;
    let (mut chains, mut failures) = search::search(chains, &args.ids, args.timeout).await?;
    for chain in &chains {
        compare(chain, &args.ids, &listed)?;
    }

    let mut additions = listed.no_additions();
    if !args.ask {
        for chain in &chains {
            // In a file, the comment on an unknown series would outlive the scan that tells it.
            let wanted = |finding: &&Finding| editor.is_none() || !finding.series.is_empty();
            for &finding in chain.findings.iter().filter(wanted) {
                additions.add(&chain.lasting_port, chain.baud, finding, None);
            }
        }
    } else if let Err(why) = ask(&mut chains, &mut additions).await {
        failures.push(why.to_string());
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

async fn ask(chains: &mut [Chain], additions: &mut Additions) -> Result<(), Unanswered> {
    if chains.iter().all(|chain| chain.findings.is_empty()) {
        return Ok(());
    }
    let prompt = &mut Prompt::new()?;
    naming::name_displays(prompt, chains, additions).await?;
    walls::add_walls(prompt, additions).await
}

/// Opens every port before any is scanned, so that a wrong or busy one costs no time.
async fn open_chains(args: &Args, listed: &Listed) -> anyhow::Result<Vec<Chain>> {
    let mut chains: Vec<Chain> = Vec::new();
    for port in &args.ports {
        if let Some(twin) = chains.iter().find(|chain| chain.port.is_same(port)) {
            bail!(Usage(format!("{} and {port} are the same port", twin.port)));
        }
        let known_baud = match (listed.bus_on(port), args.baud) {
            (Some(bus), Some(baud)) if baud != bus.baud => bail!(Usage(format!(
                "bus {:?} has {} baud in the config; change it there, or leave out --baud",
                bus.name, bus.baud
            ))),
            (Some(bus), _) => Some(bus.baud),
            (None, baud) => baud,
        };
        let baud = known_baud.unwrap_or(USUAL_BAUD);
        let console = direct::open(port, baud, args.timeout).await?;
        chains.push(Chain {
            port: port.clone(),
            lasting_port: lasting(port, args.output.is_some())?,
            baud,
            other_bauds: if known_baud.is_some() { &[] } else { other_bauds(port) },
            console,
            findings: Vec::new(),
        });
    }
    Ok(chains)
}

/// A name for the port that outlasts a reboot, and a start of the bridge in another folder.
fn lasting(port: &Port, is_for_a_file: bool) -> io::Result<Port> {
    let Port::Serial(path) = port else { return Ok(port.clone()) };
    Ok(Port::Serial(match serial_ports::lasting_name(path) {
        Some(name) => name,
        None if is_for_a_file => std::path::absolute(path)?,
        None => path.clone(),
    }))
}

/// Says where the chain differs from the config. What the config lists is never changed.
fn compare(chain: &Chain, ids: &Ids, listed: &Listed) -> io::Result<()> {
    for display in listed.displays_on(&chain.port).filter(|display| ids.0.contains(&display.id)) {
        let found = chain.findings.iter().find(|finding| finding.id == display.id);
        let difference = match found {
            None => "did not answer".into(),
            Some(found @ Finding { series: [likeliest, ..], .. })
                if !found.fits(&display.series) =>
            {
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
