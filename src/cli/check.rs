//! `sicp2mqtt check`

use std::io::{self, Write};
use std::path::PathBuf;

use super::run::ConfigFile;
use crate::bridge::{Role, Site};
use crate::bus::polled;
use crate::config::{BusId, Config};
use crate::sicp::Property;

/// Validate a config, and show its displays, topics and bus load. Opens no port
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sicp2mqtt check /etc/sicp2mqtt/sicp2mqtt.toml")]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The same as --config
    #[arg(value_name = "FILE", conflicts_with = "config")]
    path: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let site = Site::new(args.file.or(args.path).load()?);
    let (config, out) = (&site.config, &mut io::stdout().lock());
    let base = &config.mqtt.base_topic;
    let width =
        site.devices.iter().map(|device| device.name.chars().count()).max().unwrap_or_default();

    writeln!(out, "Broker: {}, base topic {base}", config.mqtt)?;
    match &config.discovery_prefix {
        Some(prefix) => writeln!(out, "Home Assistant: discovery under {prefix}")?,
        None => writeln!(out, "Home Assistant: discovery is off")?,
    }
    if let Some(http) = &config.http {
        writeln!(out, "Status page: http://{}/", http.listen)?;
    }
    for (index, bus) in config.bus_ids().zip(&config.buses) {
        let load = 100.0 * expected_load(config, index);
        writeln!(out, "\nBus {} on {}, expected load {load:.0}%", bus.name, bus.port)?;
        if load > 100.0 {
            writeln!(
                out,
                "  More than the wire carries: polls will stretch, and commands still go first."
            )?;
        }
        for (_, display) in config.displays_on(index) {
            writeln!(
                out,
                "  {:>3}  {:width$}  {:7}  {base}/{}",
                display.id, display.name, display.series, display.topic
            )?;
        }
    }
    for (index, device) in site.device_ids().zip(&site.devices) {
        let Role::Group(group) = site.role(index) else { continue };
        let members: Vec<_> =
            group.members.iter().map(|&member| site.devices[member].name.as_str()).collect();
        writeln!(
            out,
            "\n{} ({})  {base}/{}\n  {}",
            device.name,
            site.model(index),
            device.topic,
            members.join(", ")
        )?;
        if group.grid.is_some() && device.offer(Property::Layout).is_none() {
            writeln!(out, "  It has no layout, since a member's series has no wall settings.")?;
        }
    }
    Ok(writeln!(out, "\nThe config is valid.")?)
}

/// The share of the wire that polling would take at the intervals wished for.
fn expected_load(config: &Config, bus: BusId) -> f64 {
    let exchange = config.buses[bus].exchange_time() + config.buses[bus].gap;
    let reads = config.displays_on(bus).flat_map(|(_, display)| polled(display));
    reads.fold(0.0, |load, (_, pace)| load + exchange.div_duration_f64(config.poll.of(pace)))
}
