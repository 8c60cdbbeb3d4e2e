//! `sicp2mqtt measure`

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use anyhow::{bail, ensure};
use indicatif::ProgressBar;
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::config_file::ConfigFile;
use super::direct::{self, Line, WHAT_TO_CHECK, confirm};
use super::progress;
use super::usage::Usage;
use crate::bus::{Console, Heard, LinkError};
use crate::measure::{Ending, Setup, Stop, Wire, measure, plan};
use crate::sicp::{SetId, WireRequest};

const EXAMPLES: &str = "\
It switches the source and back, and the display off and on. It asks first.

Examples:
  sicp2mqtt measure /dev/ttyUSB0 --id 1 --series nex
  sicp2mqtt measure /dev/ttyUSB0 --id 1 --series nex --yes > measured.txt    to send to us";

/// A second signal that comes sooner is the first again, passed on by a shell or a wrapper.
const ECHO_OF_A_SIGNAL: Duration = Duration::from_secs(1);

/// Time a display, and print the lines that its config needs
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("timeout", |timeout| timeout.default_value("2s")))]
pub struct Args {
    #[command(flatten)]
    line: Line,
    /// The display's set ID, 1 to 100
    #[arg(long, value_name = "N")]
    id: SetId,
    /// One that `sicp2mqtt series` lists: built in, or described in the config
    #[arg(long)]
    series: String,
    #[command(flatten)]
    file: ConfigFile,
    /// How long it must stay the same after a power off, to count as in standby
    #[arg(long, default_value = "40s", value_parser = direct::timeout)]
    watch: Duration,
    /// Do not ask first
    #[arg(short, long)]
    yes: bool,
    /// Print one JSON object, with the times in seconds
    #[arg(long)]
    json: bool,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let Args { line, id, series, file, watch, yes, json } = args;
    let series = file.find_series(&series)?;
    let setup = Setup { id, series, baud: line.speed.baud, timeout: line.timeout, watch };
    if !yes && !io::stdin().is_terminal() {
        let why = "measure switches the display off, and has no terminal to ask on; add --yes";
        return Err(Usage(why.into()).into());
    }
    let console = Some(line.open().await?);
    writeln!(io::stderr(), "{}", plan(&setup))?;
    ensure!(yes || confirm("Go on?")?, "nothing was changed");

    let mut wire = RealWire { line, console, signals: Signals::catch()?, spinner: None };
    let ending = measure(&mut wire, &setup).await;
    drop(wire);
    let printed = print(&ending, json);
    verdict(ending)?;
    Ok(printed?)
}

fn print(Ending { results, .. }: &Ending, as_json: bool) -> io::Result<()> {
    if results.readings.is_none() {
        results.notes().iter().try_for_each(|note| writeln!(io::stderr(), "{note}"))
    } else if as_json {
        writeln!(io::stdout(), "{}", results.json())
    } else {
        write!(io::stdout(), "{results}")
    }
}

fn verdict(Ending { stop, unrestored, .. }: Ending) -> anyhow::Result<()> {
    let stop = stop.map(|stop| match stop {
        Stop::NoAnswer => format!("{stop}\n{WHAT_TO_CHECK}"),
        _ => stop.to_string(),
    });
    let unrestored = unrestored.iter().map(|it| {
        format!("Set its {} to {} yourself, as it was: {}", it.property, it.value, it.cause)
    });
    let complaints: Vec<_> = stop.into_iter().chain(unrestored).collect();
    if !complaints.is_empty() {
        bail!(complaints.join("\n"));
    }
    Ok(())
}

/// The port, the clock and the user.
struct RealWire {
    line: Line,
    /// None while the link is lost.
    console: Option<Console>,
    signals: Signals,
    spinner: Option<ProgressBar>,
}

impl Wire for RealWire {
    fn now(&self) -> Instant {
        Instant::now()
    }

    async fn ask(&mut self, request: WireRequest, timeout: Duration) -> Result<Heard, Stop> {
        let Self { line, console, signals, .. } = self;
        let exchange = async {
            let console = match console {
                Some(console) => console,
                None => console.insert(Console::open(&line.port, line.speed.baud, timeout).await?),
            };
            console.timeout = timeout;
            console.ask(request).await
        };
        let heard: Result<Heard, LinkError> = signals.during(exchange).await?;
        if heard.is_err() {
            self.console = None;
        }
        heard.map_err(Stop::Link)
    }

    async fn pause_until(&mut self, end: Instant) -> Result<(), Stop> {
        self.signals.during(tokio::time::sleep_until(end.into())).await
    }

    fn announce(&mut self, step: &str) {
        self.spinner = None;
        // A terminal that has gone must not keep the display from being put back.
        if io::stderr().is_terminal() {
            self.spinner = Some(progress::spinner(step.into()));
        } else {
            writeln!(io::stderr(), "{step}").ok();
        }
    }
}

/// The first signal ends the measuring. Only Ctrl-C, after that, also ends the putting back.
struct Signals {
    interrupt: Signal,
    terminate: Signal,
    hang_up: Signal,
    first: Option<Instant>,
}

impl Signals {
    fn catch() -> io::Result<Self> {
        Ok(Self {
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
            hang_up: signal(SignalKind::hangup())?,
            first: None,
        })
    }

    async fn during<T>(&mut self, work: impl Future<Output = T>) -> Result<T, Stop> {
        tokio::select! {
            biased;
            stop = self.next_stop() => Err(stop),
            done = work => Ok(done),
        }
    }

    async fn next_stop(&mut self) -> Stop {
        loop {
            let is_ctrl_c = tokio::select! {
                _ = self.interrupt.recv() => true,
                _ = self.terminate.recv() => false,
                _ = self.hang_up.recv() => false,
            };
            match self.first {
                None => {
                    self.first = Some(Instant::now());
                    return Stop::Interrupted;
                }
                Some(first) if is_ctrl_c && first.elapsed() > ECHO_OF_A_SIGNAL => {
                    return Stop::Abandoned;
                }
                Some(_) => {}
            }
        }
    }
}
