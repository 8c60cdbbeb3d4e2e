//! The subcommands that are one request to the running bridge, and its answer.

use std::io::{self, Write};

use anyhow::anyhow;

use super::config_file::ConfigFile;
use super::failure::{Failure, succeeded};
use super::remote::with_bridge;
use super::{progress, standby};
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
    reloaded.await.map_err(|mut error| {
        if let Some(failure) = error.downcast_mut::<Failure>() {
            failure.advice = Some("The old config stays in force.".into());
        }
        match error.downcast_ref() {
            Some(CallError::Broker(..) | CallError::NoBridge { .. }) => anyhow!(
                "{error}\nIf you have changed [mqtt], reload with `systemctl reload sicp2mqtt` or SIGHUP."
            ),
            _ => error,
        }
    })
}

pub async fn identify(args: Identify) -> anyhow::Result<()> {
    with_bridge(args.file, async |bridge| {
        let display = bridge.display(&args.name).await?;
        let (name, topic) = (&display.name, &display.topic);
        let pressing = bridge.carry_out(Request::Identify { topic: topic.clone() });
        let result = progress::during(format!("Opening the menu of {name}"), pressing).await;
        standby::explain(bridge, topic, result).await?;
        let outcome = match standby::is_in_standby(&display) {
            true => "took the menu key, but is in standby, so it may show nothing",
            false => "shows its menu for five seconds",
        };
        Ok(writeln!(io::stdout(), "{name} {outcome}.")?)
    })
    .await
}

pub async fn preset(args: Preset) -> anyhow::Result<()> {
    with_bridge(args.file, async |bridge| {
        let name = bridge.preset(&args.name)?;
        let applying = bridge.carry_out(Request::Preset { name: name.clone() });
        let status = progress::during(format!("Applying {name}"), applying).await?;
        Ok(writeln!(io::stdout(), "{name}: {status}")?)
    })
    .await
}

pub async fn report(args: Report) -> anyhow::Result<()> {
    with_bridge(args.file, async |bridge| {
        let display = bridge.display(&args.name).await?;
        let reading = bridge.ask(Request::Report { topic: display.topic });
        let Answer { verdict, details, .. } =
            progress::during(format!("Reading {}", display.name), reading).await?;
        if let Some(ReportText { text }) = details {
            write!(io::stdout(), "{text}")?;
        }
        succeeded(verdict)?;
        Ok(())
    })
    .await
}
