//! `sicp2mqtt series`

use std::io::{self, Write};

use super::config_file::ConfigFile;
use crate::config::as_table;

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt series        the built-in series, and those of the config
  sicp2mqtt series sv     a table to paste into the config, under another name";

/// List the series, or print one as a config describes it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The one to print
    name: Option<String>,
    #[command(flatten)]
    file: ConfigFile,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let out = &mut io::stdout().lock();
    if let Some(name) = args.name {
        return Ok(write!(out, "{}", as_table(&*args.file.find_series(&name)?))?);
    }
    let all: Vec<_> = args.file.load_series()?.all().collect();
    let width = all.iter().map(|series| series.name.chars().count()).max().unwrap_or_default();
    for series in all {
        let origin = if series.is_built_in() { "built in" } else { "in the config" };
        let (model, count) = (&series.model, series.features.len());
        writeln!(out, "{series:width$}  {model}: {count} properties, {origin}")?;
    }
    Ok(())
}
