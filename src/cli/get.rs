//! `sicp2mqtt get`

use std::io::{self, Write};

use anyhow::{Context, ensure};

use super::direct::{Line, Target, WHAT_TO_CHECK};
use crate::bus::{Console, Reading, Readings};
use crate::sicp::Feature;

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt get /dev/ttyUSB0 --id 1 --series nex volume
  sicp2mqtt get /dev/ttyUSB0 --id 1 --series nex    everything, with raw replies: attach it to a bug";

/// Read some or all of a display's properties
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    line: Line,
    #[command(flatten)]
    target: Target,
    /// Without any, everything is read and reported in full
    #[arg(value_name = "PROPERTY")]
    properties: Vec<String>,
    /// Print one JSON object, with null for what could not be read
    #[arg(long)]
    json: bool,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let readable = |feature: &Feature| feature.read.is_some();
    let everything = args.properties.is_empty();
    let features: Vec<_> = if everything {
        args.target.series.features().iter().collect()
    } else {
        args.properties
            .iter()
            .map(|name| args.target.feature(name, "read", readable))
            .collect::<Result<_, _>>()?
    };

    let readings = read(&mut args.line.open().await?, &args.target, &features).await?;
    let Readings { id, all, .. } = &readings;

    let out = &mut io::stdout().lock();
    if args.json {
        let entry = |reading: &Reading| {
            (reading.feature.property.name(), reading.feature.domain().json(reading.value().ok()))
        };
        writeln!(out, "{}", all.iter().map(entry).collect::<serde_json::Value>())?;
    } else if everything {
        write!(out, "{}", readings.report(args.line.speed.baud))?;
    } else {
        for (reading, value) in
            all.iter().filter_map(|reading| Some((reading, reading.value().ok()?)))
        {
            match args.properties.len() {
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
        reading.value().with_context(|| format!("cannot read {}", reading.feature.property))?;
    }
    Ok(())
}

async fn read(
    console: &mut Console,
    &Target { id, series }: &Target,
    features: &[&'static Feature],
) -> anyhow::Result<Readings> {
    let mut readings = Readings { id, series, all: Vec::new() };
    for &feature in features {
        let Some(request) = feature.read_request(id) else { continue };
        if readings.all.len() >= Readings::PATIENCE && !readings.any_reply() {
            break;
        }
        let heard = console.insist(request).await?;
        let reply = heard.frames().filter(|frame| frame.sender() == Some(id)).last();
        let time = heard.answer.map(|(.., time)| time);
        readings.all.push(Reading { feature, request, reply, time });
    }
    Ok(readings)
}
