//! `sicp2mqtt simulate`

use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use nix::sys::signal::{SigSet, Signal};

use super::direct::{Speed, duration};
use crate::bus::Ids;
use crate::simulator::{
    Behaviour, Chain, Character, Control, Display, FaultRate, Model, PowerWrite, Server,
};
use strum::VariantNames;

const EXAMPLES: &str = "\
The first line printed is the port. While it runs, each line typed is one of:
  cut ID, restore ID    take a display's mains away, and give it back
  poke FRAME            change a value by itself, such as: poke 001TPSW0750
  fault NAME=RATE       as --fault

Examples:
  sicp2mqtt simulate 1-4:nex 5:dn --link /tmp/displays
  sicp2mqtt simulate 1-100:sv --tcp 127.0.0.1:4001 --standby silent --fault noise=0.1
  sicp2mqtt simulate 1:nex --warmup 8s --cooldown 5s --power-in-transition ignores --settle 2s";

/// Simulate a chain of displays on a pty or a TCP port, with the wire's timing
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The displays, such as 1-4:nex
    #[arg(value_name = "IDS:SERIES", default_value = "1:nex")]
    displays: Vec<Displays>,
    /// Listen here as a serial server, instead of on a pty
    #[arg(long, value_name = "ADDR")]
    tcp: Option<SocketAddr>,
    /// Make this path a link to the pty, for as long as it runs
    #[arg(long, value_name = "PATH", conflicts_with = "tcp")]
    link: Option<PathBuf>,
    #[command(flatten)]
    speed: Speed,
    /// Hear nothing while the pty is set to another speed than --baud, as a real display would
    #[arg(long, conflicts_with = "tcp")]
    strict_baud: bool,
    /// Spoil this share of replies: lost, noise, truncated, doubled, split, late, stray or echo
    #[arg(long, value_name = "NAME=RATE")]
    fault: Vec<FaultRate>,
    /// The same seed gives the same faults
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Print each request with its time in seconds and its reply
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    character: CharacterArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "How the displays behave")]
struct CharacterArgs {
    /// How long it thinks before it replies. With 30ms..300ms, each command has its own time
    #[arg(long, default_value = "0ms", value_parser = durations)]
    delay: (Duration, Duration),
    /// How much longer a write takes, a broadcast one too
    #[arg(long, default_value = "0ms", value_parser = duration)]
    write_time: Duration,
    /// Lose a request that comes before the last one is dealt with
    #[arg(long)]
    drop_while_busy: bool,
    /// How long it is deaf after a source switch
    #[arg(long, default_value = "0s", value_parser = duration)]
    settle: Duration,
    /// What it does in standby
    #[arg(long, value_enum, default_value_t)]
    standby: Behaviour,
    /// How long it still answers after a power on, before it warms up
    #[arg(long, default_value = "0s", value_parser = duration)]
    boot_delay: Duration,
    /// How long it warms up after a power on
    #[arg(long, default_value = "0s", value_parser = duration)]
    warmup: Duration,
    /// What it does while it warms up
    #[arg(long, value_enum, default_value = "silent")]
    warming: Behaviour,
    /// How long it cools down after a power off
    #[arg(long, default_value = "0s", value_parser = duration)]
    cooldown: Duration,
    /// What it does while it cools down
    #[arg(long, value_enum, default_value = "says-on")]
    cooling: Behaviour,
    /// What it does with a power write while it is on or in standby
    #[arg(long, value_enum, default_value_t)]
    power: PowerWrite,
    /// What it does with a power write while it warms up or cools down
    #[arg(long, value_enum, default_value_t)]
    power_in_transition: PowerWrite,
    /// Echo a volume or dimming as written, and store it rounded down to a multiple of this
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=100))]
    step: Option<u8>,
    /// Let its own on and off timers switch it
    #[arg(long)]
    timers: bool,
    /// Answer a command that the series lacks with silence, not ERROR
    #[arg(long)]
    ignore_unknown: bool,
    /// Let temperature and lux wander
    #[arg(long)]
    drift: bool,
}

impl From<&CharacterArgs> for Character {
    fn from(args: &CharacterArgs) -> Self {
        let (shortest, longest) = args.delay;
        Self {
            standby: args.standby,
            warming: args.warming,
            cooling: args.cooling,
            warmup: args.warmup,
            cooldown: args.cooldown,
            boot_delay: args.boot_delay,
            settle: args.settle,
            power: args.power,
            power_in_transition: args.power_in_transition,
            delay: shortest,
            delay_spread: longest - shortest,
            write_time: args.write_time,
            drops_while_busy: args.drop_while_busy,
            step: args.step,
            obeys_timers: args.timers,
            ignores_unknown: args.ignore_unknown,
            drifts: args.drift,
            lacks: Vec::new(),
        }
    }
}

/// One duration, or the shortest and the longest as `30ms..300ms`.
fn durations(text: &str) -> Result<(Duration, Duration), &'static str> {
    let (shortest, longest) = text.split_once("..").unwrap_or((text, text));
    let range = (duration(shortest)?, duration(longest)?);
    if range.0 <= range.1 { Ok(range) } else { Err("a range goes upward, such as 30ms..300ms") }
}

#[derive(Clone)]
struct Displays(Ids, Model);

impl FromStr for Displays {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let (ids, series) =
            text.split_once(':').context("expected IDs and a series, such as 1-4:nex")?;
        let model = series.trim().parse().ok();
        let model = model
            .with_context(|| format!("the series is one of {}", Model::VARIANTS.join(", ")))?;
        Ok(Self(ids.parse()?, model))
    }
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (start, signalled) = (Instant::now(), crate::service::signalled()?);
    let server = Server::start(chain(&args, start), move |exchange| {
        if args.trace {
            let reply = exchange.reply.map_or("-".into(), |reply| reply.to_string());
            writeln!(
                io::stdout(),
                "{:.4} {} {reply}",
                (exchange.at - start).as_secs_f64(),
                exchange.request
            )
            .ok();
        }
    });
    args.fault.iter().for_each(|&fault| server.control(Control::Fault(fault)));

    let only_baud = args.strict_baud.then_some(args.speed.baud);
    let port = match (args.tcp, &args.link) {
        (Some(address), _) => format!(
            "tcp://{}",
            server.on_tcp(address).with_context(|| format!("cannot listen on {address}"))?
        ),
        (None, Some(path)) => {
            link(&server.on_pty(only_baud)?, path)
                .with_context(|| format!("cannot make the link {}", path.display()))?;
            path.display().to_string()
        }
        (None, None) => server.on_pty(only_baud)?.display().to_string(),
    };
    writeln!(io::stdout(), "{port}")?;
    std::thread::spawn(move || obey_stdin(&server));
    signalled.await;
    Ok(args.link.map_or(Ok(()), std::fs::remove_file)?)
}

fn chain(args: &Args, now: Instant) -> Chain {
    let character = Character::from(&args.character);
    let displays = args.displays.iter().flat_map(|Displays(ids, model)| {
        ids.0.iter().map(|&id| Display::new(id, *model, character.clone(), now))
    });
    Chain::new(displays.collect(), args.speed.baud, args.seed)
}

/// Replaces a link to a pty, which a killed simulator leaves behind, and nothing else.
fn link(pty: &Path, path: &Path) -> anyhow::Result<()> {
    if path.read_link().is_ok_and(|target| target.parent() == pty.parent()) {
        std::fs::remove_file(path)?;
    }
    ensure!(path.symlink_metadata().is_err(), "something else is there");
    Ok(std::os::unix::fs::symlink(pty, path)?)
}

fn obey_stdin(server: &Server) {
    // In a shell's background, reading the terminal would stop the process. This makes it fail.
    SigSet::from(Signal::SIGTTIN).thread_block().ok();
    for line in io::stdin().lines().map_while(Result::ok).filter(|line| !line.trim().is_empty()) {
        let verdict = line.parse().map(|control| server.control(control));
        writeln!(
            io::stdout(),
            "{}",
            verdict.map_or_else(|why| format!("error: {why}"), |()| "ok".into())
        )
        .ok();
    }
}
