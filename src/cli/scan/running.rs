//! `sicp2mqtt scan --bus`: the running bridge scans, between its own frames.

use std::io::{self, Write};
use std::path::Path;

use anyhow::ensure;

use super::output::{edit_error, save};
use crate::api::{FoundDisplay, Request, ScanFindings};
use crate::bus::Ids;
use crate::cli::config_file::ConfigFile;
use crate::cli::remote::with_bridge;
use crate::cli::usage::Usage;
use crate::cli::{progress, standby};
use crate::config::Editor;
use crate::sicp::{Finding, SetId, look_alikes};

fn finding(found: &FoundDisplay) -> Option<Finding> {
    let series = found.series.as_deref().map(look_alikes).unwrap_or_default();
    Some(Finding { id: SetId::new(found.id)?, series, in_standby: false })
}

pub async fn scan(
    file: ConfigFile,
    bus: &str,
    ids: &Ids,
    output: Option<&Path>,
) -> anyhow::Result<()> {
    let opened = output.map(Editor::open).transpose().map_err(edit_error)?;
    with_bridge(file.or(output.map(Into::into)), async |bridge| {
        let bus = &*bridge.bus(bus)?;
        let listed = opened.as_ref().map(|(_, listed)| {
            listed.bus_named(bus).ok_or(Usage(format!("the output file has no bus {bus:?}")))
        });
        let listed = listed.transpose()?;

        writeln!(io::stderr(), "Scanning bus {bus}. All 100 IDs can take a minute or more.")?;
        let list: Vec<_> = ids.0.iter().map(ToString::to_string).collect();
        let request = Request::Scan { bus: bus.into(), ids: Some(list.join(",")) };
        let ScanFindings { found, lines, warnings } =
            progress::during("Scanning".into(), bridge.fetch(request)).await?;
        let site = bridge.site().await?;
        let remark = |display| if standby::is_in_standby(display) { " (in standby)" } else { "" };
        for (found, finding) in found.iter().filter_map(|one| Some((one, finding(one)?))) {
            let known = site.displays.iter().find(|one| Some(&one.topic) == found.topic.as_ref());
            let name = known.map_or("new".into(), |display| format!("{:?}", display.name));
            // The bridge names a user's series if the display is listed with one that fits.
            let own = found.series.clone().filter(|_| finding.series.is_empty());
            let series = own.unwrap_or_else(|| finding.to_string());
            writeln!(
                io::stderr(),
                "  ID {}, {name}: {series}{}",
                found.id,
                known.map_or("", remark)
            )?;
        }
        let was_asked = |id| ids.0.iter().any(|asked| asked.get() == id);
        let asked = site.displays.iter().filter(|one| one.bus == bus && was_asked(one.id));
        let silent: Vec<_> =
            asked.filter(|one| found.iter().all(|found| found.id != one.id)).collect();
        for &display in &silent {
            let (id, name) = (display.id, &display.name);
            writeln!(io::stderr(), "  ID {id}, {name:?}: did not answer{}", remark(display))?;
        }
        for warning in warnings {
            writeln!(io::stderr(), "  {warning}")?;
        }
        let advice = standby::advice(silent).map(|advice| format!("\n{advice}"));
        ensure!(!found.is_empty(), "nothing answered on bus {bus}{}", advice.unwrap_or_default());

        let (Some((editor, all)), Some(bus), Some(path)) = (&opened, listed, output) else {
            let remark = match lines.is_empty() {
                true => "Nothing to add.",
                false => "Add these lines to the config, and run `sicp2mqtt reload`:",
            };
            writeln!(io::stderr(), "{remark}")?;
            return Ok(write!(io::stdout(), "{lines}")?);
        };
        let mut additions = all.no_additions();
        for finding in found.iter().filter_map(finding).filter(|f| !f.series.is_empty()) {
            additions.add(&bus.port, bus.baud, finding, None);
        }
        save(editor, path, &additions)?;
        if additions.names().next().is_some() {
            writeln!(io::stderr(), "Name them there, and run `sicp2mqtt reload`.")?;
        }
        Ok(())
    })
    .await
}
