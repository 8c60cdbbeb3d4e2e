//! `sicp2mqtt get`

use std::io::{self, Write};
use std::sync::Arc;

use anyhow::{Context, bail, ensure};

use super::config_file::ConfigFile;
use super::direct::{DisplayOnPort, Line, WHAT_TO_CHECK};
use super::remote::{text, with_bridge};
use super::target::{Target, TargetArgs};
use super::{progress, standby};
use crate::api::{FreshValues, Request};
use crate::bus::{Console, Reading, Readings};
use crate::sicp::Feature;

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt get 'Lobby Left' volume source    through the running bridge
  sicp2mqtt get /dev/ttyUSB0 --id 1 --series nex volume
  sicp2mqtt get /dev/ttyUSB0 --id 1 --series nex    everything, with raw replies: attach it to a bug";

/// Read some or all of the properties of a display or group
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    target: TargetArgs,
    /// Without any, everything is read
    #[arg(value_name = "PROPERTY")]
    properties: Vec<String>,
    /// Print one JSON object, with null for what could not be read
    #[arg(long)]
    json: bool,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    match args.target.resolve()? {
        Target::Bridge(file, name) => {
            through_bridge(file, &name, &args.properties, args.json).await
        }
        Target::Port(line, target) => on_port(line, target, &args.properties, args.json).await,
    }
}

async fn through_bridge(
    file: ConfigFile,
    name: &str,
    properties: &[String],
    as_json: bool,
) -> anyhow::Result<()> {
    with_bridge(file, async |bridge| {
        let device = bridge.device(name).await?;
        let request =
            Request::Get { topic: device.topic.clone(), properties: Some(properties.to_vec()) };
        let FreshValues { online, values } =
            progress::during(format!("Reading {}", device.name), bridge.fetch(request)).await?;
        let (unknown, known): (Vec<_>, Vec<_>) =
            values.iter().partition(|(_, value)| value.is_null());

        let out = &mut io::stdout();
        match &known[..] {
            _ if as_json => writeln!(out, "{}", crate::json(&values))?,
            [(_, value)] if properties.len() == 1 => writeln!(out, "{}", text(value))?,
            _ => {
                for (property, value) in known {
                    writeln!(out, "{property} {}", text(value))?;
                }
            }
        }
        ensure!(online == Some(true), "{:?} does not answer", device.name);
        let unknown: Vec<_> = unknown.into_iter().map(|(property, _)| property.as_str()).collect();
        let why = match device.display {
            Some(_) => "not known",
            None => "not known, or not the same on all members",
        };
        if properties.is_empty() || unknown.is_empty() {
            return Ok(());
        }
        let displays = standby::displays_of(bridge, &device.topic).await.unwrap_or_default();
        let advice = standby::advice(&displays).map(|advice| format!("\n{advice}"));
        bail!("{why}: {}{}", unknown.join(", "), advice.unwrap_or_default())
    })
    .await
}

async fn on_port(
    line: Line,
    target: DisplayOnPort,
    properties: &[String],
    as_json: bool,
) -> anyhow::Result<()> {
    let readable = |feature: &Feature| feature.read.is_some();
    let everything = properties.is_empty();
    let features: Vec<_> = if everything {
        target.series.features.iter().collect()
    } else {
        properties
            .iter()
            .map(|name| target.feature(name, "read", readable))
            .collect::<Result<_, _>>()?
    };

    let mut console = line.open().await?;
    let reading = read(&mut console, &target, &features);
    let readings = progress::during(format!("Reading ID {}", target.id), reading).await?;
    let Readings { id, all, .. } = &readings;

    let out = &mut io::stdout().lock();
    if as_json {
        let entry = |reading: &Reading| {
            (
                reading.feature.property.to_string(),
                reading.feature.domain().json(reading.value().ok()),
            )
        };
        writeln!(out, "{}", all.iter().map(entry).collect::<serde_json::Value>())?;
    } else if everything {
        write!(out, "{}", readings.report(line.speed.baud))?;
    } else {
        for (reading, value) in
            all.iter().filter_map(|reading| Some((reading, reading.value().ok()?)))
        {
            match properties.len() {
                1 => writeln!(out, "{value}")?,
                _ => writeln!(out, "{} {value}", reading.feature.property)?,
            }
        }
    }

    ensure!(readings.any_reply(), "no answer from ID {id}\n{WHAT_TO_CHECK}");
    if everything {
        return readings.check_series();
    }
    for reading in all {
        if let Some(clue) = reading.clue(&target.series) {
            bail!(clue);
        }
        reading.value().with_context(|| format!("cannot read {}", reading.feature.property))?;
    }
    Ok(())
}

async fn read(
    console: &mut Console,
    &DisplayOnPort { id, ref series }: &DisplayOnPort,
    features: &[&Arc<Feature>],
) -> anyhow::Result<Readings> {
    let mut readings = Readings { id, series: series.clone(), all: Vec::new() };
    for &feature in features {
        let Some(mut reading) = Reading::unread(feature, id) else { continue };
        if readings.all.len() >= Readings::PATIENCE && !readings.any_reply() {
            break;
        }
        reading.take_in(&console.ask_with_retries(reading.request).await?);
        readings.all.push(reading);
    }
    Ok(readings)
}
