//! `sicp2mqtt check`

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use super::config_file::ConfigFile;
use crate::bus::polled;
use crate::config::{BusId, Config, PresetValue};
use crate::host::{Host, Now, Trust};
use crate::schedule::Calendar;
use crate::sicp::Property;
use crate::site::{Role, Site};

const WEEK: Duration = Duration::from_secs(7 * 24 * 3600);

/// Validate a config, and show its displays, topics, bus load and coming week. Opens no port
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
        if group.grid.is_some() && device.capability(Property::Layout).is_none() {
            writeln!(out, "  It has no layout, since a member's series has no wall settings.")?;
        }
    }
    write_presets(out, &site)?;
    write_week(out, config, &Host::real(), Now::real())?;
    Ok(writeln!(out, "\nThe config is valid.")?)
}

fn write_presets(out: &mut impl Write, site: &Site) -> io::Result<()> {
    for preset in &site.config.presets {
        writeln!(out, "\nPreset {}", preset.name)?;
        for values in preset.values.chunk_by(|a, b| a.device == b.device) {
            let device = &site.devices[values[0].device];
            let text = |&PresetValue { property, value, .. }: &PresetValue| {
                let text = device
                    .capability(property)
                    .zip(value)
                    .map(|(capability, value)| capability.domain.text(value));
                format!("{property} {}", text.as_deref().unwrap_or("now"))
            };
            writeln!(
                out,
                "  {}: {}",
                device.name,
                values.iter().map(text).collect::<Vec<_>>().join(", ")
            )?;
        }
    }
    Ok(())
}

/// What the schedule will do in the next seven days, or why neither it nor `sync_clock` will work.
fn write_week(out: &mut impl Write, config: &Config, host: &Host, now: Now) -> io::Result<()> {
    if let (Trust::NoZone, Some(why)) = (now.trust, host.obstacle(now.trust)) {
        if !config.schedule.is_empty() {
            writeln!(out, "\nThe schedule will not run: {why}.")?;
        }
        if config.displays.iter().any(|display| display.sync_clock) {
            writeln!(out, "\nsync_clock will set no clock: {why}.")?;
        }
        return Ok(());
    }
    if config.schedule.is_empty() {
        return Ok(());
    }
    let zone = host.zone_name(now).unwrap_or_default();
    writeln!(out, "\nThe coming week, in {zone}")?;
    let calendar = Calendar::of(config, host);
    let week = calendar.between(now.utc, now.utc.checked_add(WEEK).unwrap_or(now.utc));
    for occurrence in &week {
        let (entry, local) =
            (&config.schedule[occurrence.entry], host.zone.to_datetime(occurrence.time));
        let note = if entry.catch_up { " (catches up)" } else { "" };
        writeln!(
            out,
            "  {}  {}{note}",
            local.strftime("%a %F %T"),
            config.presets[entry.preset].name
        )?;
    }
    if week.is_empty() {
        writeln!(out, "  No entry falls in it.")?;
    }
    Ok(())
}

/// The share of the wire that polling would take at the intervals wished for.
fn expected_load(config: &Config, bus: BusId) -> f64 {
    let exchange = config.buses[bus].exchange_time() + config.buses[bus].gap;
    let reads = config.displays_on(bus).flat_map(|(_, display)| polled(display));
    reads.fold(0.0, |load, (_, pace)| load + exchange.div_duration_f64(config.poll.of(pace)))
}
