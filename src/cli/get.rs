//! `sicp2mqtt get`

use std::io::{self, Write};

use anyhow::{Context, ensure};

use super::direct::{Line, Target, WHAT_TO_CHECK, data, milliseconds};
use crate::bus::Heard;
use crate::sicp::{Answer, Feature, Frame, Value};

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt get /dev/ttyUSB0 --id 1 --series nex volume
  sicp2mqtt get /dev/ttyUSB0 --id 1 --series nex    everything, with raw replies: attach it to a bug";

/// Silent reads after which a display that has answered nothing is given up.
const PATIENCE: usize = 3;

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

struct Reading {
    feature: &'static Feature,
    request: Frame,
    heard: Heard,
}

impl Reading {
    fn value(&self) -> anyhow::Result<Value> {
        let body = data(&self.heard)?;
        self.feature
            .decode(body)
            .with_context(|| format!("no manual lists the value \"{}\"", body.escape_ascii()))
    }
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

    let mut console = args.line.open().await?;
    let mut readings: Vec<Reading> = Vec::new();
    let alive =
        |readings: &[Reading]| readings.iter().any(|reading| reading.heard.answer.is_some());
    for feature in features {
        let Some(request) = feature.read_request(args.target.id) else { continue };
        if readings.len() < PATIENCE || alive(&readings) {
            readings.push(Reading {
                feature,
                request: request.frame,
                heard: console.insist(request).await?,
            });
        }
    }

    let out = &mut io::stdout().lock();
    if args.json {
        let entry = |reading: &Reading| {
            (reading.feature.property.name(), reading.feature.domain().json(reading.value().ok()))
        };
        writeln!(out, "{}", readings.iter().map(entry).collect::<serde_json::Value>())?;
    } else if everything {
        report(out, &args, &readings)?;
    } else {
        for (reading, value) in
            readings.iter().filter_map(|reading| Some((reading, reading.value().ok()?)))
        {
            match args.properties.len() {
                1 => writeln!(out, "{value}")?,
                _ => writeln!(out, "{} {value}", reading.feature.property)?,
            }
        }
    }
    ensure!(alive(&readings), "no answer from ID {}\n{WHAT_TO_CHECK}", args.target.id);
    if everything
        && 2 * readings.iter().filter(|reading| reading.value().is_ok()).count() < readings.len()
    {
        writeln!(
            io::stderr(),
            "Most reads failed: is it in standby, or not a {}?",
            args.target.series
        )?;
    }
    for reading in readings.iter().filter(|_| !everything) {
        reading.value().with_context(|| format!("cannot read {}", reading.feature.property))?;
    }
    Ok(())
}

fn report(out: &mut impl Write, args: &Args, readings: &[Reading]) -> io::Result<()> {
    let Target { id, series } = args.target;
    writeln!(
        out,
        "sicp2mqtt {}, ID {id}, series {series}, {} baud\n",
        env!("CARGO_PKG_VERSION"),
        args.line.speed.baud
    )?;
    let width = readings
        .iter()
        .map(|reading| reading.feature.property.name().len())
        .max()
        .unwrap_or_default();
    let mut row = |[property, value, request, reply, time]: [&str; 5]| {
        writeln!(
            out,
            "{}",
            format!("{property:width$}  {value:12} {request:12} {reply:21} {time}").trim_end()
        )
    };
    row(["property", "value", "request", "reply", "time"])?;
    for reading in readings {
        let value = match (reading.value(), reading.heard.answer) {
            (Ok(value), _) => value.to_string(),
            (_, Some((Answer::Refused, ..))) => "(refused)".into(),
            (_, Some(_)) => "(unlisted)".into(),
            (_, None) => "(no answer)".into(),
        };
        let (reply, time) = match reading.heard.answer {
            Some((_, frame, time)) => (frame.to_string(), milliseconds(time)),
            None => (
                reading.heard.others.last().map(Frame::to_string).unwrap_or_default(),
                String::new(),
            ),
        };
        row([
            reading.feature.property.name(),
            &value,
            &reading.request.to_string(),
            &reply,
            &time,
        ])?;
    }
    Ok(())
}
