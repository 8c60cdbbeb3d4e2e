//! The one place where changes are made to a config's text.

use std::path::Path;

use serde_json::{Map, Value as Json};
use toml_edit::{InlineTable, Value};

use super::change::{
    Change, DisplayChange, GroupChange, NewBus, NewDisplay, PresetChange, Refusal,
};
use super::document::{Document, Kind};
use super::layout::{self, assign, assign_after_name};
use super::listed::Listed;
use super::references::{self, DEVICES, Names, Relabelling, follow};
use super::timetable;
use crate::config::groups::EVERY_DISPLAY;
use crate::config::reader::{Mistake, PathStep};
use crate::config::{names, slug};
use crate::sicp::{Choice, USUAL_BAUD, frame_time};
use crate::text::excerpt;

/// Makes all the changes or none. Each sees those before it, and only the outcome has to be valid.
///
/// The text has line feeds alone. It may be empty or unfinished: see [`Listed`] for what is judged.
pub fn apply_changes(text: &str, changes: &[Change]) -> Result<String, Refusal> {
    let path = Path::new("the config");
    let before = Listed::parse(text, path).map_err(Refusal::new)?;
    let document = changed(text, changes)?;
    let text = document.to_string();
    match Listed::judge(&text, path).map_err(Refusal::new)? {
        Ok(after) if after.displays.is_empty() && !before.displays.is_empty() => {
            Err(Refusal::new("the bridge needs a display, so add another before the last one goes"))
        }
        Ok(_) => Ok(text),
        Err(mistake) => Err(blame(mistake, &document, changes)),
    }
}

/// With the outcome not yet judged.
pub(super) fn changed(text: &str, changes: &[Change]) -> Result<Document, Refusal> {
    let mut document = Document::parse(text)?;
    for (place, change) in changes.iter().enumerate() {
        document.author = place;
        apply(&mut document, change).map_err(|refusal| refusal.in_change(place))?;
    }
    Ok(document)
}

fn apply(document: &mut Document, change: &Change) -> Result<(), Refusal> {
    match change {
        Change::AddBus(bus) => add_bus(document, bus),
        Change::RemoveBus { bus } => remove_bus(document, bus)?,
        Change::AddDisplay(display) => add_display(document, display)?,
        Change::SuggestDisplay { keys, remark } => document.suggest(Kind::Display, keys, remark),
        Change::AlterDisplay(change) => change_display(document, change)?,
        Change::RemoveDisplay { display } => remove_display(document, display)?,
        Change::SetGroup(group) => set_group(document, group)?,
        Change::RemoveGroup { group } => {
            let group = find(document, Kind::Group, group)?;
            references::remove_device(document, Kind::Group, group);
        }
        Change::SetPreset(preset) => set_preset(document, preset)?,
        Change::RemovePreset { preset } => {
            let preset = find(document, Kind::Preset, preset)?;
            references::remove_preset(document, preset);
        }
        Change::SetSchedule { entries } => timetable::set(document, entries),
    }
    Ok(())
}

fn add_bus(document: &mut Document, bus: &NewBus) {
    let buses = references::things(document, &[Kind::Bus]);
    // With one bus, displays need not name it.
    if let [only] = &buses[..] {
        for display in 0..document.count(Kind::Display) {
            assign_after_name(document.entry(Kind::Display, display), "bus", (&only.name).into());
        }
    }
    let free_name = || names::free_bus_name(buses.iter().map(|bus| &*bus.name));
    let name = bus.name.clone().unwrap_or_else(free_name);
    let mut keys = InlineTable::from_iter([("name", name.trim()), ("port", bus.port.trim())]);
    if let Some(baud) = bus.baud.filter(|&baud| baud != USUAL_BAUD) {
        keys.insert("baud", i64::from(baud).into());
        // On so slow a line, the frames themselves would use up much of the default timeout.
        let on_the_wire = (2 * frame_time(baud.max(1))).as_millis();
        if on_the_wire >= 200 {
            keys.insert("timeout", format!("{}ms", on_the_wire + 500).into());
        }
    }
    document.add(Kind::Bus, keys, None);
}

fn remove_bus(document: &mut Document, name: &str) -> Result<(), Refusal> {
    let bus = find(document, Kind::Bus, name)?;
    if displays_on(document, name).next().is_some() {
        return Err(Refusal::of("bus", "it still has displays"));
    }
    document.remove(Kind::Bus, bus);
    Ok(())
}

fn add_display(document: &mut Document, new: &NewDisplay) -> Result<(), Refusal> {
    find(document, Kind::Bus, &new.bus)?;
    let place = add_named(document, Kind::Display, &new.name, new.remark.as_deref())?;
    let bus = (document.count(Kind::Bus) > 1).then(|| new.bus.trim().into());
    let display = document.subject(Kind::Display, place);
    assign(display, "bus", bus);
    assign(display, "id", Some(new.id.into()));
    assign(display, "series", Some(new.series.trim().into()));
    assign(display, "area", text(&new.area));
    check_address(document, place)
}

fn change_display(document: &mut Document, change: &DisplayChange) -> Result<(), Refusal> {
    let place = find(document, Kind::Display, &change.display)?;
    if let Some(name) = &change.name {
        rename(document, Kind::Display, place, name)?;
    }
    if let Some(labels) = &change.sources {
        label_sources(document, place, labels)?;
    }
    if let Some(bus) = &change.bus {
        find(document, Kind::Bus, bus)?;
        if document.count(Kind::Bus) > 1 {
            assign_after_name(document.subject(Kind::Display, place), "bus", bus.trim().into());
        }
    }
    let display = document.subject(Kind::Display, place);
    if let Some(area) = &change.area {
        assign(display, "area", text(area));
    }
    if let Some(id) = change.id {
        assign(display, "id", Some(id.into()));
    }
    if let Some(series) = &change.series {
        assign(display, "series", Some(series.trim().into()));
    }
    check_address(document, place)
}

/// It may still be on the cable, where it would obey the broadcasts that are meant for the others.
fn remove_display(document: &mut Document, name: &str) -> Result<(), Refusal> {
    let place = find(document, Kind::Display, name)?;
    let bus = document.text(Kind::Display, place, "bus");
    let bus = bus.map_or(Ok(0), |bus| find(document, Kind::Bus, bus))?;
    let bus = document.entry(Kind::Bus, bus);
    if bus.get("broadcast").is_some() {
        assign(bus, "broadcast", Some(false.into()));
    }
    references::remove_display(document, place);
    Ok(())
}

/// The config's reader would find this too, but would blame whichever of the two comes later.
fn check_address(document: &Document, place: usize) -> Result<(), Refusal> {
    let id = |display: &toml_edit::Item| {
        let id = display.get("id")?;
        id.as_integer().or_else(|| id.as_str()?.trim().parse().ok())
    };
    let ids: Vec<_> = document.entries(Kind::Display).map(id).collect();
    let bus = document.text(Kind::Display, place, "bus").unwrap_or_default();
    match displays_on(document, bus).find(|&other| other != place && ids[other] == ids[place]) {
        Some(other) => {
            let name = document.text(Kind::Display, other, "name").unwrap_or_default();
            Err(Refusal::of("id", format!("{name:?} already has this ID on this bus")))
        }
        None => Ok(()),
    }
}

fn displays_on(document: &Document, bus: &str) -> impl Iterator<Item = usize> {
    let is_only_bus = document.count(Kind::Bus) == 1;
    (0..document.count(Kind::Display)).filter(move |&display| {
        is_only_bus || document.text(Kind::Display, display, "bus") == Some(bus.trim())
    })
}

fn label_sources(
    document: &mut Document,
    place: usize,
    labels: &Map<String, Json>,
) -> Result<(), Refusal> {
    let mut new = InlineTable::new();
    for (source, label) in labels {
        let refusal = |cause| Refusal::of(format!("sources.{}", excerpt(source)), cause);
        let label = label.as_str().ok_or_else(|| refusal("expected text".into()))?.trim();
        if !label.is_empty() && label != source {
            new.insert(source, names::name(label.into()).map_err(refusal)?.into());
        }
    }
    let old = document.subject(Kind::Display, place).get("sources");
    let old = old.and_then(|old| old.as_table_like()).into_iter().flat_map(|old| old.iter());
    let relabelling = |(source, old): (&str, &toml_edit::Item)| {
        let label = new.iter().find(|(other, _)| Choice::key(other) == Choice::key(source));
        let (old, new) = (old.as_str()?, label.and_then(|one| one.1.as_str()).unwrap_or(source));
        (old != new).then(|| Relabelling {
            source: source.into(),
            old: old.into(),
            new: new.into(),
        })
    };
    let relabellings: Vec<_> = old.filter_map(relabelling).collect();
    references::follow_labels(document, place, &relabellings);
    assign(document.entry(Kind::Display, place), "sources", (!new.is_empty()).then(|| new.into()));
    Ok(())
}

fn set_group(document: &mut Document, group: &GroupChange) -> Result<(), Refusal> {
    let place = name_or_add(document, Kind::Group, group.group.as_deref(), &group.name)?;
    let old = references::members(document, place);
    let members = Names::of(document, &[Kind::Display]).as_written(group.displays.clone(), old);
    let entry = document.subject(Kind::Group, place);
    assign(entry, "displays", Some(members.into_iter().collect()));
    assign(entry, "columns", group.columns.map(Value::from));
    assign(entry, "area", text(&group.area));
    assign(entry, "stagger", text(&group.stagger));
    Ok(())
}

fn set_preset(document: &mut Document, preset: &PresetChange) -> Result<(), Refusal> {
    let place = name_or_add(document, Kind::Preset, preset.preset.as_deref(), &preset.name)?;
    let old = document.entry(Kind::Preset, place).get("set").map(layout::keys).unwrap_or_default();
    let words = Names::of(document, DEVICES).as_written(preset.set.keys().cloned().collect(), old);
    let mut set = InlineTable::new();
    set.set_dotted(true);
    for ((device, values), word) in preset.set.iter().zip(words) {
        let values = values.as_object().and_then(|values| {
            let pair = |(property, value): (&String, _)| Some((property.clone(), scalar(value)?));
            values.iter().map(pair).collect::<Option<InlineTable>>()
        });
        let field = format!("set.{}", excerpt(device));
        let values = values.ok_or(Refusal::of(field, "expected texts and numbers, by property"))?;
        set.insert(word, values.into());
    }
    if set.is_empty() {
        return Err(Refusal::of("set", "a preset needs at least one value"));
    }
    assign(document.subject(Kind::Preset, place), "set", Some(set.into()));
    Ok(())
}

fn scalar(value: &Json) -> Option<Value> {
    match value {
        Json::String(text) => Some(text.into()),
        Json::Bool(flag) => Some((*flag).into()),
        number => number.as_i64().map(Value::from).or(number.as_f64().map(Value::from)),
    }
}

/// An empty field of a form stands for none.
fn text(text: &Option<String>) -> Option<Value> {
    text.as_deref().map(str::trim).filter(|text| !text.is_empty()).map(Value::from)
}

fn find(document: &Document, kind: Kind, word: &str) -> Result<usize, Refusal> {
    let found = if kind == Kind::Bus || document.count(kind) == 0 {
        let is_it = |&place: &usize| document.text(kind, place, "name") == Some(word.trim());
        let found = (0..document.count(kind)).find(is_it);
        found.ok_or_else(|| format!("no {kind} is named {:?}", excerpt(word)))
    } else {
        Names::of(document, &[kind]).find(word).map(|thing| thing.place)
    };
    found.map_err(|cause| Refusal::of(kind.to_string(), cause))
}

fn name_or_add(
    document: &mut Document,
    kind: Kind,
    old: Option<&str>,
    name: &str,
) -> Result<usize, Refusal> {
    let Some(old) = old else { return add_named(document, kind, name, None) };
    let place = find(document, kind, old)?;
    rename(document, kind, place, name).map(|()| place)
}

/// A renamed entry may still hold the topic of this name, and then this one gets another.
fn add_named(
    document: &mut Document,
    kind: Kind,
    name: &str,
    remark: Option<&str>,
) -> Result<usize, Refusal> {
    let others = rivals(document, kind);
    let name = free_name(name, &others)?;
    let topic = references::free_topic(&name, kind, &others);
    let mut keys = InlineTable::from_iter([("name", &name)]);
    if topic != slug(&name) {
        keys.insert("topic", topic.into());
    }
    Ok(follow(document, |document| document.add(kind, keys, remark)))
}

/// Writes the topic down, so that it stays, and with it the IDs that Home Assistant has.
fn rename(document: &mut Document, kind: Kind, place: usize, name: &str) -> Result<(), Refusal> {
    let rivals = rivals(document, kind);
    let Some(old) = rivals.iter().find(|one| one.is(kind, place) && one.name != name.trim()) else {
        return Ok(());
    };
    let name = free_name(name, &rivals)?;
    follow(document, |document| {
        let entry = document.subject(kind, place);
        if slug(&name) != old.topic {
            assign_after_name(entry, "topic", (&old.topic).into());
        }
        assign(entry, "name", Some(name.into()));
    });
    Ok(())
}

/// The entries whose names and topics are not to be had by one of this kind.
fn rivals(document: &Document, kind: Kind) -> Vec<references::Thing> {
    references::things(document, if kind == Kind::Preset { &[Kind::Preset] } else { DEVICES })
}

fn free_name(name: &str, rivals: &[references::Thing]) -> Result<String, Refusal> {
    let name = names::name(name.into()).map_err(|cause| Refusal::of("name", cause))?;
    if name == EVERY_DISPLAY {
        return Err(Refusal::of("name", "this stands for every display"));
    }
    match rivals.iter().find(|rival| rival.name == name) {
        Some(rival) => Err(Refusal::of("name", format!("a {} has this name already", rival.kind))),
        None => Ok(name),
    }
}

/// Points at the change that was about the faulty entry. If none was, it names the entry.
fn blame(Mistake { path, cause }: Mistake, document: &Document, changes: &[Change]) -> Refusal {
    let [PathStep::Key(kind), PathStep::Item(place), keys @ ..] = &path[..] else {
        return Refusal::new(cause);
    };
    let Ok(kind) = kind.parse() else { return Refusal::new(cause) };
    let key = |step: &PathStep| match step {
        PathStep::Key(key) => excerpt(key),
        PathStep::Item(place) => place.to_string(),
    };
    let mut keys: Vec<_> = keys.iter().map(key).collect();
    let author = document.author_of(kind, *place);
    // The file may spell a display in another way than the change does.
    if let (Some(Change::SetPreset(preset)), [_, device, ..]) =
        (author.map(|one| &changes[one]), &mut keys[..])
    {
        let sent = preset.set.keys().cloned().collect();
        *device = Names::of(document, DEVICES).as_written(vec![device.clone()], sent).concat();
    }
    match (author, kind) {
        (Some(change), Kind::Schedule) => {
            Refusal::of(format!("entries.{place}.{}", keys.join(".")), cause).in_change(change)
        }
        (Some(change), _) => Refusal::of(keys.join("."), cause).in_change(change),
        (None, _) => {
            let name = document.text(kind, *place, "name").unwrap_or_default();
            Refusal::new(match (kind, &keys[..]) {
                (Kind::Group, [key]) if key == "columns" => {
                    format!("the wall {name:?} would lose its shape, so change it first")
                }
                (Kind::Preset, [_, device, property]) => format!(
                    "the preset {name:?} could no longer set the {property} of {device:?} \
                     ({cause}), so change it first"
                ),
                _ => format!("the {kind} {name:?} would be wrong ({cause}), so change it first"),
            })
        }
    }
}
