//! Finds a series by its name.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::table::{self, KEYS};
use crate::config::reader::{Mistake, Table};
use crate::config::source::{self, TABLES};
use crate::config::{ConfigError, Environment, names};
use crate::sicp::Series;

/// Also the longest chain of `extends`.
const MOST_SERIES: usize = 100;

macro_rules! embed {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../../config/series/", $name, ".toml")))),*]
    };
}

/// Each one's name and file.
const BUILT_IN: [(&str, &str); 8] = embed!("nex", "dn", "oled", "sv", "dv", "en", "ed", "unified");

/// The built-in series, and those of one config.
#[derive(Clone, Debug, Default)]
pub struct SeriesLibrary {
    own: Vec<Arc<Series>>,
}

impl SeriesLibrary {
    /// Each is read when it is first needed.
    pub fn built_in(name: &str) -> Option<Arc<Series>> {
        static READ: [OnceLock<Arc<Series>>; 8] = [const { OnceLock::new() }; 8];
        let at = BUILT_IN.iter().position(|(known, _)| is_same(known, name))?;
        let read = || read_built_in(BUILT_IN[at]).expect("a test reads every built-in series");
        Some(READ[at].get_or_init(read).clone())
    }

    pub fn find(&self, name: &str) -> Result<Arc<Series>, String> {
        let own = self.own.iter().find(|series| is_same(&series.name, name)).cloned();
        own.or_else(|| Self::built_in(name))
            .ok_or_else(|| unknown(self.own.iter().map(|series| &*series.name)))
    }

    /// The built-in ones first.
    pub fn all(&self) -> impl Iterator<Item = Arc<Series>> {
        let built_in = BUILT_IN.iter().filter_map(|(name, _)| Self::built_in(name));
        built_in.chain(self.own.iter().cloned())
    }

    /// Those that the config describes, in its order.
    pub fn own(&self) -> &[Arc<Series>] {
        &self.own
    }

    /// Reads a config's `[[series]]` alone, whatever its other tables hold.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        let text = crate::config::encoding::read_text(path)
            .map_err(|cause| ConfigError::new(path.display(), cause))?;
        read_text(&text, path, Self::read)
    }

    pub(in crate::config) fn read(root: &Table) -> Result<Self, Mistake> {
        let tables = root.tables("series", KEYS)?;
        if tables.len() > MOST_SERIES {
            return Err(root.mistake("series", format!("expected at most {MOST_SERIES}")));
        }
        let mut listed =
            Listed { tables: &tables, names: Vec::new(), read: vec![None; tables.len()] };
        for table in &tables {
            let name = table.require_with("name", |name| listed.new_name(name))?;
            listed.names.push(name);
        }
        let own = (0..tables.len()).map(|at| listed.resolve(at, &mut Vec::new()));
        Ok(Self { own: own.collect::<Result<_, _>>()? })
    }
}

/// A config's series while they are read. One may extend another that comes later.
struct Listed<'a> {
    tables: &'a [Table],
    names: Vec<String>,
    read: Vec<Option<Arc<Series>>>,
}

impl Listed<'_> {
    fn new_name(&self, text: String) -> Result<String, String> {
        let name = names::name(text)?;
        if BUILT_IN.iter().any(|(known, _)| is_same(known, &name)) {
            Err(format!("{name:?} is built in; choose another name, and write extends = {name:?}"))
        } else if self.names.iter().any(|other| is_same(other, &name)) {
            Err(format!("another series is named {name:?}"))
        } else {
            Ok(name)
        }
    }

    /// `heirs` are the series that wait for this one, each extending the next.
    fn resolve(&mut self, at: usize, heirs: &mut Vec<usize>) -> Result<Arc<Series>, Mistake> {
        if let Some(series) = &self.read[at] {
            return Ok(series.clone());
        }
        let table = &self.tables[at];
        heirs.push(at);
        let base = match table.get::<String>("extends")? {
            None => None,
            Some(name) => Some(match self.names.iter().position(|other| is_same(other, &name)) {
                Some(base) if heirs.contains(&base) => {
                    let circle = heirs.iter().skip_while(|&&heir| heir != base).chain([&base]);
                    let circle: Vec<_> = circle.map(|&at| &*self.names[at]).collect();
                    let cause = format!("goes round in a loop: {}", circle.join(" extends "));
                    return Err(table.mistake("extends", cause));
                }
                Some(base) => self.resolve(base, heirs)?,
                None => SeriesLibrary::built_in(&name).ok_or_else(|| {
                    table.mistake("extends", unknown(self.names.iter().map(String::as_str)))
                })?,
            }),
        };
        let series = Arc::new(table::read(table, &self.names[at], base.as_deref())?);
        Ok(self.read[at].insert(series).clone())
    }
}

fn read_built_in((name, text): (&'static str, &str)) -> Result<Arc<Series>, ConfigError> {
    read_text(text, Path::new(name), |root| {
        let table = &root.tables("series", KEYS)?[0];
        let base =
            table.get_with("extends", |name: String| SeriesLibrary::default().find(&name))?;
        Ok(Arc::new(Series { built_in: Some(name), ..table::read(table, name, base.as_deref())? }))
    })
}

pub(super) fn read_text<T>(
    text: &str,
    path: &Path,
    read: impl FnOnce(&Table) -> Result<T, Mistake>,
) -> Result<T, ConfigError> {
    source::parse(text, path, &Environment::default(), |values| read(&Table::root(values, TABLES)?))
}

fn is_same(name: &str, typed: &str) -> bool {
    name.eq_ignore_ascii_case(typed.trim())
}

fn unknown<'a>(own: impl Iterator<Item = &'a str>) -> String {
    let names: Vec<_> = BUILT_IN.iter().map(|&(name, _)| name).chain(own).collect();
    format!("the series is one of {}", names.join(", "))
}
