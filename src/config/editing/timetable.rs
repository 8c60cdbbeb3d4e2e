//! Makes the schedule into a new one, and disturbs its text as little as it can.

use toml_edit::{InlineTable, Item, Value};

use super::document::{Document, Kind};
use super::layout::assign;
use super::references::Names;
use crate::config::days;
use crate::config::schedule::ScheduleLine;

pub fn set(document: &mut Document, lines: &[ScheduleLine]) {
    let presets = Names::of(document, &[Kind::Preset]);
    let tidy = |line: ScheduleLine| {
        let preset = presets.find(&line.preset).map_or(&line.preset, |preset| &preset.topic);
        ScheduleLine { preset: preset.clone(), ..line }.in_usual_spelling()
    };
    let old: Vec<_> = document.entries(Kind::Schedule).map(read).map(tidy).collect();
    let new: Vec<_> = lines.iter().cloned().map(tidy).collect();
    let heirs = heirs(&old, &new);
    for place in (0..old.len()).rev().filter(|&place| heirs[place].is_none()) {
        document.remove(Kind::Schedule, place);
    }

    // For each entry of the document, the line that it is to be, and the one that it was.
    let mut entries: Vec<_> =
        heirs.iter().zip(&old).filter_map(|(&heir, old)| Some((heir?, Some(old)))).collect();
    for line in (0..new.len()).filter(|&line| !heirs.contains(&Some(line))) {
        document.add(Kind::Schedule, InlineTable::new(), None);
        entries.push((line, None));
    }
    for (line, new) in new.iter().enumerate() {
        // The order decides between entries at the same time.
        if let Some(place) =
            entries.iter().position(|entry| entry.0 == line).filter(|&at| at != line)
        {
            document.swap(Kind::Schedule, [line, place]);
            entries.swap(line, place);
        }
        write(document.subject(Kind::Schedule, line), entries[line].1, new, &lines[line].preset);
    }
}

/// For each old line, the new one that takes over its text: the same, or else the likest.
fn heirs(old: &[ScheduleLine], new: &[ScheduleLine]) -> Vec<Option<usize>> {
    let likenesses: [fn(&ScheduleLine, &ScheduleLine) -> bool; 4] = [
        |a, b| a == b,
        |a, b| (&a.preset, &a.days, &a.dates) == (&b.preset, &b.days, &b.dates),
        |a, b| (&a.preset, &a.at, &a.dates) == (&b.preset, &b.at, &b.dates),
        |a, b| (&a.preset, &a.dates) == (&b.preset, &b.dates),
    ];
    let (mut heirs, mut is_taken) = (vec![None; old.len()], vec![false; new.len()]);
    for are_alike in likenesses {
        for (old, heir) in old.iter().zip(&mut heirs).filter(|(_, heir)| heir.is_none()) {
            *heir = (0..new.len()).find(|&line| !is_taken[line] && are_alike(old, &new[line]));
            heir.iter().for_each(|&line| is_taken[line] = true);
        }
    }
    heirs
}

fn read(entry: &Item) -> ScheduleLine {
    let texts = |key| {
        let value = entry.get(key)?.as_value()?;
        let items = value.as_array().map_or(vec![value], |list| list.iter().collect());
        Some(items.into_iter().filter_map(Value::as_str).map(String::from).collect::<Vec<_>>())
    };
    let text = |key| texts(key).unwrap_or_default().concat();
    ScheduleLine {
        preset: text("preset"),
        at: text("at"),
        days: texts("days"),
        dates: texts("dates").unwrap_or_default(),
        except: texts("except").unwrap_or_default(),
        catch_up: entry.get("catch_up").and_then(Item::as_bool).unwrap_or(false)
            || text("catch_up").trim().eq_ignore_ascii_case("true"),
    }
}

/// Writes the keys that differ.
fn write(entry: &mut Item, old: Option<&ScheduleLine>, new: &ScheduleLine, preset: &str) {
    let list = |texts: &[String]| (!texts.is_empty()).then(|| texts.iter().collect());
    if old.is_none() {
        assign(entry, "preset", Some(preset.into()));
    }
    if old.is_none_or(|old| old.at != new.at) {
        assign(entry, "at", Some((&new.at).into()));
    }
    if old.is_none_or(|old| old.days != new.days) {
        let days = new.days.as_deref().filter(|days| *days != days::WHOLE_WEEK);
        let value = |days| days::in_short(days).map_or_else(|| days.iter().collect(), Value::from);
        assign(entry, "days", days.map(value));
    }
    if old.is_none_or(|old| old.dates != new.dates) {
        assign(entry, "dates", list(&new.dates));
    }
    if old.is_none_or(|old| old.except != new.except) {
        assign(entry, "except", list(&new.except));
    }
    if old.is_none_or(|old| old.catch_up != new.catch_up) {
        assign(entry, "catch_up", new.catch_up.then(|| true.into()));
    }
}
