//! The command line: one file per subcommand.

mod backup;
mod check;
mod config_file;
#[cfg(feature = "broker")]
mod demo;
mod direct;
mod failure;
mod get;
mod logging;
mod measure;
mod progress;
mod raw;
mod remote;
mod requests;
mod restore;
mod run;
mod scan;
mod series;
mod set;
mod set_id;
mod setup;
mod simulate;
mod standby;
mod status;
mod target;
mod usage;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use direct::or_by_name;
use failure::Failure;
use usage::Usage;

use crate::api::Status;
use crate::config::ConfigError;

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt demo                                         try it without hardware
  sicp2mqtt setup                                        set the displays up in a browser
  sicp2mqtt scan /dev/ttyUSB0 --output sicp2mqtt.toml    or find them here, and write a config
  sicp2mqtt run                                          bridge them
  sicp2mqtt status                                       ask the running bridge how they are

Exit status: 0 done, 1 failed, 2 bad usage or config. RUST_LOG=debug logs more.";

/// Bridges GPO Display screens (SICP over RS-232) to MQTT and Home Assistant
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Subcommand,
}

#[derive(clap::Subcommand)]
enum Subcommand {
    #[cfg(feature = "broker")]
    Demo(demo::Args),
    Setup(setup::Args),
    Run(run::Args),
    Check(check::Args),
    Scan(scan::Args),
    Status(status::Args),
    Get(get::Args),
    Set(set::Args),
    Preset(requests::Preset),
    Identify(requests::Identify),
    Reload(requests::Reload),
    Backup(backup::Args),
    Restore(restore::Args),
    Report(requests::Report),
    Series(series::Args),
    Raw(raw::Args),
    SetId(set_id::Args),
    Measure(measure::Args),
    Simulate(simulate::Args),
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  sicp2mqtt completions bash > /etc/bash_completion.d/sicp2mqtt"
    )]
    Completions {
        shell: clap_complete::Shell,
    },
    /// Run the embedded broker alone, as the tests do
    #[cfg(feature = "broker")]
    #[command(hide = true)]
    Broker {
        port: u16,
    },
}

impl Subcommand {
    fn is_bridge(&self) -> bool {
        match self {
            #[cfg(feature = "broker")]
            Self::Demo(_) => true,
            Self::Setup(_) | Self::Run(_) => true,
            _ => false,
        }
    }
}

/// Runs the command line, and returns its exit status.
pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    let mut log = logging::start(command.is_bridge());
    let status = match execute(command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => report(&error, &mut log),
    };
    log.flush().ok();
    status
}

fn report(error: &anyhow::Error, log: &mut dyn Write) -> ExitCode {
    // Whoever read our output, such as `head`, has seen enough.
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    log.write_all(format!("error: {error:#}\n").as_bytes()).ok();
    let invalid = error
        .downcast_ref()
        .is_some_and(|Failure { verdict, .. }| verdict.status == Status::Invalid);
    ExitCode::from(if error.is::<ConfigError>() || error.is::<Usage>() || invalid { 2 } else { 1 })
}

fn execute(command: Subcommand) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .max_blocking_threads(4)
        .build()?;
    let result = runtime.block_on(async {
        match command {
            #[cfg(feature = "broker")]
            Subcommand::Demo(args) => demo::run(args).await,
            Subcommand::Setup(args) => setup::run(args).await,
            Subcommand::Run(args) => run::run(args).await,
            Subcommand::Check(args) => check::run(args),
            Subcommand::Scan(args) => or_by_name(scan::run(args).await, "scan --bus BUS"),
            Subcommand::Status(args) => status::run(args).await,
            Subcommand::Get(args) => or_by_name(get::run(args).await, "get NAME [PROPERTY]"),
            Subcommand::Set(args) => or_by_name(set::run(args).await, "set NAME PROPERTY VALUE"),
            Subcommand::Preset(args) => requests::preset(args).await,
            Subcommand::Identify(args) => requests::identify(args).await,
            Subcommand::Reload(args) => requests::reload(args).await,
            Subcommand::Backup(args) => backup::run(args).await,
            Subcommand::Restore(args) => restore::run(args).await,
            Subcommand::Report(args) => requests::report(args).await,
            Subcommand::Series(args) => series::run(args),
            Subcommand::Raw(args) => or_by_name(raw::run(args).await, "raw --bus BUS FRAME"),
            Subcommand::SetId(args) => set_id::run(args).await,
            Subcommand::Measure(args) => measure::run(args).await,
            Subcommand::Simulate(args) => simulate::run(args).await,
            Subcommand::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "sicp2mqtt", &mut script);
                Ok(io::stdout().write_all(&script)?)
            }
            #[cfg(feature = "broker")]
            Subcommand::Broker { port } => {
                writeln!(io::stdout(), "{}", crate::mqtt::start_broker(port).await?)?;
                std::future::pending().await
            }
        }
    });
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    result
}
