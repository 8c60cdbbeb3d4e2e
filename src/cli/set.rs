//! `sicp2mqtt set`

use std::io::{self, Write};

use anyhow::Context;

use super::config_file::ConfigFile;
use super::direct::{DisplayOnPort, Line, data};
use super::remote::{Device, text, with_bridge};
use super::target::{Target, TargetArgs};
use super::usage::Usage;
use super::{progress, standby};
use crate::host::{Host, Now, Trust};
use crate::sicp::{Address, Property, RequestedValue, Value, WriteContext};
use crate::text::suggest;

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt set 'Lobby Wall' volume 30    through the running bridge
  sicp2mqtt set /dev/ttyUSB0 --id 1 --series nex power on
  sicp2mqtt set tcp://192.0.2.7:4001 --id 2 --series dn clock now";

/// Write one property of a display or group
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    target: TargetArgs,
    /// Such as power, source or volume
    property: String,
    /// Such as on, hdmi1 or 30
    #[arg(allow_negative_numbers = true)]
    value: String,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    match args.target.resolve()? {
        Target::Bridge(file, name) => {
            through_bridge(file, &name, &args.property, &args.value).await
        }
        Target::Port(line, target) => on_port(line, target, &args.property, &args.value).await,
    }
}

async fn through_bridge(
    file: ConfigFile,
    name: &str,
    property: &str,
    value: &str,
) -> anyhow::Result<()> {
    // Only the bridge knows the properties that its config adds. To it, `id` is the command's own.
    let parsed = property.trim().to_lowercase().parse::<Property>().ok();
    let property = parsed.filter(|property| property.name() != "id").ok_or_else(|| {
        let hint = suggest(Property::name_meant_by(property), &Property::all_names());
        Usage(format!("no property is named {property:?}; {hint}"))
    })?;
    with_bridge(file, async |bridge| {
        let Device { name, topic, .. } = bridge.device(name).await?;
        let setting = bridge.set(&topic, property.name(), value);
        let mut result = progress::during(format!("Setting {property} of {name}"), setting).await;
        if property != Property::Power {
            result = standby::explain(bridge, &topic, result).await;
        }
        let result = result.with_context(|| format!("cannot set {property}"))?;
        let (value, status) = (text(&result.value), result.status);
        Ok(writeln!(io::stdout(), "{property} {value}: {status}")?)
    })
    .await
}

async fn on_port(
    line: Line,
    target: DisplayOnPort,
    property: &str,
    value: &str,
) -> anyhow::Result<()> {
    let DisplayOnPort { id, ref series } = target;
    let feature = target.feature(property, "write", |feature| feature.write.is_some())?;
    let property = feature.property;
    let wish = feature.parse(value).map_err(|why| Usage(format!("{property}: {why}")))?;
    let read = feature
        .read_request(id)
        .filter(|_| wish == RequestedValue::Toggle || feature.reads_before_writing());
    if wish == RequestedValue::Toggle && read.is_none() {
        return Err(Usage(format!(
            "the {series} series cannot read {property}, so send ON or OFF"
        ))
        .into());
    }

    let mut console = line.open().await?;
    let current = match read {
        Some(read) => Some(data(&console.ask_with_retries(read).await?)?),
        None => None,
    };
    let value = match wish {
        RequestedValue::Value(value) => value,
        RequestedValue::Now => {
            let now = Now::real();
            if let (Trust::NoZone, Some(why)) = (now.trust, Host::real().obstacle(now.trust)) {
                anyhow::bail!(why);
            }
            now.value_of(property)
        }
        RequestedValue::Toggle => {
            let now = current
                .and_then(|body| feature.decode(body))
                .context("its present value is not known")?;
            Value::Switch(now == Value::OFF)
        }
    };
    let write = feature.write_request(
        series,
        Address::Display(id),
        value,
        WriteContext { current, unmuted_volume: None },
    )?;
    let body = data(&if property.is_key() {
        console.ask(write).await
    } else {
        console.ask_with_retries(write).await
    }?)?;
    let mates = series
        .frame_mates(feature)
        .filter(|mate| mate.write.is_some() && mate.property != property);
    let also: String = mates
        .filter_map(|mate| Some(format!(", {} {}", mate.property, mate.decode(body)?)))
        .collect();
    Ok(writeln!(io::stdout(), "{property} {value}{also}: ok")?)
}
