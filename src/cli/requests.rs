//! The subcommands that are one request to the running bridge, and its answer.

use std::io::{self, Write};

use anyhow::anyhow;

use super::config_file::ConfigFile;
use super::remote::{Failure, succeeded, with_bridge};
use crate::api::{Answer, ReportText, Request};
use crate::mqtt::CallError;

/// Have the running bridge read its config again. A bad config changes nothing
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sicp2mqtt reload --config lobby.toml")]
pub struct Reload {
    #[command(flatten)]
    file: ConfigFile,
}

/// Show a display's menu for five seconds, to tell which screen it is
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sicp2mqtt identify 'Lobby Left'")]
pub struct Identify {
    #[command(flatten)]
    file: ConfigFile,
    /// The display's name or topic
    name: String,
}

/// Apply one of the config's presets
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sicp2mqtt preset Opening")]
pub struct Preset {
    #[command(flatten)]
    file: ConfigFile,
    /// The preset's name
    name: String,
}

/// Print a display's reads, and its recent phases and frames, for a bug report. Changes no setting
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sicp2mqtt report 'Lobby Left' > report.txt")]
pub struct Report {
    #[command(flatten)]
    file: ConfigFile,
    /// The display's name or topic
    name: String,
}

pub async fn reload(args: Reload) -> anyhow::Result<()> {
    let reloaded = with_bridge(args.file, async |bridge| {
        bridge.carry_out(Request::Reload {}).await?;
        Ok(writeln!(io::stdout(), "The config is reloaded.")?)
    });
    reloaded.await.map_err(|error| match error.downcast_ref() {
        Some(CallError::Broker(..) | CallError::NoBridge { .. }) => anyhow!(
            "{error}\nIf you have changed [mqtt], reload with `systemctl reload sicp2mqtt` or SIGHUP."
        ),
        _ if error.is::<Failure>() => error.context("the old config stays"),
        _ => error,
    })
}

pub async fn identify(args: Identify) -> anyhow::Result<()> {
    with_bridge(args.file, async |bridge| {
        let display = bridge.display(&args.name).await?;
        bridge.carry_out(Request::Identify { topic: display.topic }).await?;
        Ok(writeln!(io::stdout(), "{} shows its menu for five seconds.", display.name)?)
    })
    .await
}

pub async fn preset(args: Preset) -> anyhow::Result<()> {
    with_bridge(args.file, async |bridge| {
        let name = bridge.preset(&args.name)?;
        let status = bridge.carry_out(Request::Preset { name: name.clone() }).await?;
        Ok(writeln!(io::stdout(), "{name}: {status}")?)
    })
    .await
}

pub async fn report(args: Report) -> anyhow::Result<()> {
    with_bridge(args.file, async |bridge| {
        let topic = bridge.display(&args.name).await?.topic;
        let Answer { verdict, details, .. } = bridge.ask(Request::Report { topic }).await?;
        if let Some(ReportText { text }) = details {
            write!(io::stdout(), "{text}")?;
        }
        succeeded(verdict)?;
        Ok(())
    })
    .await
}
