//! `[[display]]`

use std::collections::{BTreeSet, HashMap};
use std::ops::Index;
use std::sync::Arc;

use super::names::{self, TopicClaims};
use super::reader::{Mistake, Table};
use super::{BusConfig, BusId, DeviceId, ProblemKind, SeriesLibrary, Timing, problems};
use crate::sicp::{Choice, Domain, Feature, Property, Series, SetId, Value};
use crate::text::suggest;

const KEYS: &[&str] = &[
    "name",
    "topic",
    "bus",
    "id",
    "series",
    "area",
    "sources",
    "skip",
    "sync_clock",
    "ignore",
    "timeout",
    "warmup",
    "settle",
    "cooldown",
];

#[derive(Clone, Debug)]
pub struct DisplayConfig {
    pub name: String,
    pub topic: String,
    pub bus: BusId,
    pub id: SetId,
    pub series: Arc<Series>,
    pub area: Option<String>,
    /// The series' sources, under the user's labels.
    pub sources: Vec<Choice>,
    pub skip: Vec<Property>,
    pub sync_clock: bool,
    pub timing: Timing,
    pub ignore: Vec<ProblemKind>,
}

impl DisplayConfig {
    /// What the series has, less what is skipped.
    pub fn features(&self) -> impl Iterator<Item = &Feature> {
        self.series
            .features
            .iter()
            .map(Arc::as_ref)
            .filter(|feature| !self.skip.contains(&feature.property))
    }

    /// The sources that the user has labelled: each one's name, and its label.
    pub fn labels(&self) -> impl Iterator<Item = (&str, &str)> {
        self.sources.iter().filter_map(|source| Some((&*source.name, source.label.as_deref()?)))
    }
}

impl Index<DeviceId> for Vec<DisplayConfig> {
    type Output = DisplayConfig;

    fn index(&self, DeviceId(index): DeviceId) -> &DisplayConfig {
        &self[index]
    }
}

/// The displays of each bus, in the config's order.
pub fn by_bus(buses: &[BusConfig], displays: &[DisplayConfig]) -> Vec<Vec<DeviceId>> {
    let mut chains = vec![Vec::new(); buses.len()];
    for (index, display) in displays.iter().enumerate() {
        chains[display.bus.0].push(DeviceId(index));
    }
    chains
}

pub fn read(
    root: &Table,
    library: &SeriesLibrary,
    buses: &[BusConfig],
    topics: &mut TopicClaims,
) -> Result<Vec<DisplayConfig>, Mistake> {
    let bus_indexes: HashMap<_, _> = buses.iter().map(|bus| bus.name.as_str()).zip(0..).collect();
    let (mut displays, mut addresses) = (Vec::<DisplayConfig>::new(), HashMap::new());
    for table in root.tables("display", KEYS)? {
        let display = read_one(&table, library, buses, &bus_indexes, topics)?;
        if let Some(earlier) = addresses.insert((display.bus, display.id), displays.len()) {
            let other = &displays[DeviceId(earlier)];
            let cause = format!("{:?} already has ID {} on this bus", other.name, other.id);
            return Err(table.mistake("id", cause));
        }
        displays.push(display);
    }
    if displays.is_empty() {
        return Err(root
            .mistake("display", "is missing; add a [[display]] with a name, an id and a series"));
    }
    Ok(displays)
}

fn read_one(
    table: &Table,
    library: &SeriesLibrary,
    buses: &[BusConfig],
    bus_indexes: &HashMap<&str, usize>,
    topics: &mut TopicClaims,
) -> Result<DisplayConfig, Mistake> {
    let (name, topic) = topics.claim(table)?;
    let series = table.require_with("series", |name: String| library.find(&name))?;
    let named_bus = table.get_with("bus", |name: String| {
        bus_indexes.get(name.trim()).copied().ok_or_else(|| {
            let known: Vec<_> = buses.iter().map(|bus| bus.name.as_str()).collect();
            format!("no bus is named {name:?}; {}", suggest(&name, &known))
        })
    })?;
    let bus = match named_bus {
        Some(bus) => bus,
        None if buses.len() == 1 => 0,
        None => return Err(table.mistake("bus", "is missing, and there are several")),
    };
    let sync_clock = table.get("sync_clock")?.unwrap_or(false);
    if sync_clock && !(series.reads(Property::Clock) && series.writes(Property::Clock)) {
        return Err(table.mistake("sync_clock", format!("the {series} series has no clock")));
    }
    let labels = table.get("sources")?.unwrap_or_default();
    Ok(DisplayConfig {
        name,
        topic,
        bus: BusId(bus),
        id: table.require_with("id", |number: i64| number.to_string().parse())?,
        area: table.get_with("area", names::name)?,
        sources: label_sources(&series, labels).map_err(|cause| table.mistake("sources", cause))?,
        skip: table.get_with("skip", |names| skipped(names, library))?.unwrap_or_default(),
        series,
        sync_clock,
        ignore: problems::ignored(table)?,
        timing: buses[bus].timing.overridden(table, buses[bus].baud)?,
    })
}

/// Any property may be skipped, so that one list can serve displays of several series.
fn skipped(names: Vec<String>, library: &SeriesLibrary) -> Result<Vec<Property>, String> {
    let features = library.own().iter().flat_map(|series| &series.features);
    let added = features.map(|feature| feature.property).filter(|property| property.is_added());
    let known: BTreeSet<_> = Property::all().chain(added).collect();
    if let Some(name) = names.iter().find(|name| !known.iter().any(|it| it.is_named(name))) {
        let known: Vec<_> = known.iter().map(Property::name).collect();
        let hint = suggest(Property::name_meant_by(name), &known);
        return Err(format!("no property is named {name:?}; {hint}"));
    }
    let named = |name| known.iter().copied().filter(move |property| property.is_named(name));
    Ok(names.iter().map(String::as_str).flat_map(named).collect())
}

fn label_sources(series: &Series, labels: Vec<(String, String)>) -> Result<Vec<Choice>, String> {
    let domain = series.feature(Property::Source).map(|source| source.domain());
    let Some(ref domain @ Domain::Choice(ref plain)) = domain else { return Ok(Vec::new()) };
    let mut sources = plain.clone();
    for (name, label) in labels {
        let named = domain.value(&name);
        let source = sources.iter_mut().find(|source| Some(Value::Choice(source.name)) == named);
        let source =
            source.ok_or_else(|| format!("{series} has no source {name:?}; expected {domain}"))?;
        source.label = Some(names::name(label).map_err(|cause| format!("{name}: {cause}"))?.into());
    }
    for source in &sources {
        let key = Choice::key(source.text());
        if key == "none" || key.is_empty() {
            return Err(format!("{:?} cannot be a label: it would read as unknown", source.text()));
        }
        let mut others = sources.iter().filter(|other| other.name != source.name);
        if let Some(other) = others.find(|other| Choice::key(other.text()) == key) {
            return Err(format!(
                "{:?} would mean both {} and {}",
                source.text(),
                source.name,
                other.name
            ));
        }
    }
    Ok(sources)
}
