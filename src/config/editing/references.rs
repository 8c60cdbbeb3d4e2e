//! Finds entries by name, and keeps up the places where one entry names another.

use std::collections::HashMap;

use toml_edit::Value;

use super::document::{Document, Kind};
use super::layout::{self, assign, child};
use crate::config::groups::EVERY_DISPLAY;
use crate::config::{NameIndex, names, slug};
use crate::sicp::{Choice, Property};

/// The kinds whose entries share one set of topics.
pub const DEVICES: &[Kind] = &[Kind::Display, Kind::Group];

/// The entries of some kinds, as they were named when this was made.
pub struct Names {
    pub things: Vec<Thing>,
    index: NameIndex,
}

pub struct Thing {
    pub kind: Kind,
    pub place: usize,
    pub name: String,
    pub topic: String,
}

impl Names {
    pub fn of(document: &Document, kinds: &[Kind]) -> Self {
        let things = things(document, kinds);
        let what = match kinds {
            [Kind::Display] => "display",
            [Kind::Group] => "group",
            [Kind::Preset] => "preset",
            _ => "display or group",
        };
        let index = NameIndex::new(what, things.iter().map(|thing| (&*thing.name, &*thing.topic)));
        Self { things, index }
    }

    pub fn find(&self, word: &str) -> Result<&Thing, String> {
        self.index.find_in_config(word).map(|found| &self.things[found])
    }

    /// The new words, but each as one of the old ones spells it, if that means the same thing.
    pub fn as_written(&self, new: Vec<String>, old: Vec<String>) -> Vec<String> {
        let thing = |word: &str| self.index.find_in_config(word).ok();
        let others = old.into_iter().filter(|word| !new.contains(word));
        let mut others: HashMap<_, _> =
            others.filter_map(|word| Some((thing(&word)?, word))).collect();
        let written =
            |word: String| thing(&word).and_then(|one| others.remove(&one)).unwrap_or(word);
        new.into_iter().map(written).collect()
    }

    fn means(&self, word: &str, kind: Kind, place: usize) -> bool {
        matches!(self.index.matches(word)[..], [found] if self.things[found].is(kind, place))
    }

    /// What to write for a word from earlier, if its thing has a new name or the word a new sense.
    fn respelt(&self, word: &str, earlier: &Self) -> Option<String> {
        let old = earlier.find(word).ok()?;
        let at = self.things.iter().position(|thing| thing.is(old.kind, old.place))?;
        let holds = self.things[at].name == old.name && self.means(word, old.kind, old.place);
        (!holds).then(|| self.index.word_for(at).into())
    }
}

impl Thing {
    pub fn is(&self, kind: Kind, place: usize) -> bool {
        (self.kind, self.place) == (kind, place)
    }
}

pub fn things(document: &Document, kinds: &[Kind]) -> Vec<Thing> {
    let thing = |kind, place| {
        let name = document.text(kind, place, "name").unwrap_or_default();
        let topic = document.text(kind, place, "topic").map_or_else(|| slug(name), String::from);
        Thing { kind, place, name: name.into(), topic }
    };
    let of_kind = |&kind| (0..document.count(kind)).map(move |place| thing(kind, place));
    kinds.iter().flat_map(of_kind).collect()
}

/// The name's slug, or if that cannot be had, the first free one with a number after it.
pub fn free_topic(name: &str, kind: Kind, others: &[Thing]) -> String {
    let wanted = Some(slug(name)).filter(|slug| !slug.is_empty()).unwrap_or(kind.to_string());
    let numbered = (2..).map(|number| format!("{wanted}_{number}"));
    let is_free = |topic: &String| {
        topic != names::RESERVED && others.iter().all(|other| other.topic != *topic)
    };
    std::iter::once(wanted.clone()).chain(numbered).find(is_free).unwrap_or_default()
}

/// Lets `change` add or rename entries. Each reference then means what it meant before.
pub fn follow<T>(document: &mut Document, change: impl FnOnce(&mut Document) -> T) -> T {
    if document.count(Kind::Group) + document.count(Kind::Preset) == 0 {
        return change(document);
    }
    let all = |document: &Document| {
        [&[Kind::Display], DEVICES, &[Kind::Preset]].map(|kinds| Names::of(document, kinds))
    };
    let [old_displays, old_devices, old_presets] = all(document);
    let outcome = change(document);
    let [displays, devices, presets] = all(document);
    for group in 0..document.count(Kind::Group) {
        let respell = |word: String| displays.respelt(&word, &old_displays).unwrap_or(word);
        let members = members(document, group).into_iter().map(respell).collect();
        assign(document.entry(Kind::Group, group), "displays", Some(members));
    }
    for preset in 0..document.count(Kind::Preset) {
        if let Some(set) = child(document.entry(Kind::Preset, preset), "set") {
            layout::rename_keys(set, |word| devices.respelt(word, &old_devices));
        }
    }
    for entry in 0..document.count(Kind::Schedule) {
        let word = document.text(Kind::Schedule, entry, "preset");
        if let Some(word) = word.and_then(|word| presets.respelt(word, &old_presets)) {
            assign(document.entry(Kind::Schedule, entry), "preset", Some(word.into()));
        }
    }
    outcome
}

/// A group that it leaves empty is removed too.
pub fn remove_display(document: &mut Document, display: usize) {
    let displays = Names::of(document, &[Kind::Display]);
    for group in (0..document.count(Kind::Group)).rev() {
        let mut members = members(document, group);
        members.retain(|word| !displays.means(word, Kind::Display, display));
        if members.is_empty() {
            remove_device(document, Kind::Group, group);
        } else {
            let members = members.into_iter().collect();
            assign(document.entry(Kind::Group, group), "displays", Some(members));
        }
    }
    remove_device(document, Kind::Display, display);
}

/// Takes it out of the presets. One that it leaves empty is removed too.
pub fn remove_device(document: &mut Document, kind: Kind, place: usize) {
    let devices = Names::of(document, DEVICES);
    for preset in (0..document.count(Kind::Preset)).rev() {
        let Some(set) = child(document.entry(Kind::Preset, preset), "set") else { continue };
        let words = layout::keys(set);
        let gone: Vec<_> = words.iter().filter(|word| devices.means(word, kind, place)).collect();
        gone.iter().for_each(|word| assign(set, word, None));
        if gone.len() == words.len() {
            remove_preset(document, preset);
        }
    }
    document.remove(kind, place);
}

/// With its entries in the schedule.
pub fn remove_preset(document: &mut Document, preset: usize) {
    let presets = Names::of(document, &[Kind::Preset]);
    for entry in (0..document.count(Kind::Schedule)).rev() {
        let word = document.text(Kind::Schedule, entry, "preset").unwrap_or_default();
        if presets.means(word, Kind::Preset, preset) {
            document.remove(Kind::Schedule, entry);
        }
    }
    document.remove(Kind::Preset, preset);
}

/// A source of a display, with the label that it had and the one that it is to have.
pub struct Relabelling {
    pub source: String,
    pub old: String,
    pub new: String,
}

/// Has the presets choose the same sources as before. A group's other members may lack the new
/// label, so a group gets the source's own name.
pub fn follow_labels(document: &mut Document, display: usize, labels: &[Relabelling]) {
    let displays = Names::of(document, &[Kind::Display]);
    let has_it =
        |word: &String| word == EVERY_DISPLAY || displays.means(word, Kind::Display, display);
    let groups = 0..document.count(Kind::Group);
    let groups: Vec<_> = groups.filter(|&one| members(document, one).iter().any(has_it)).collect();
    let devices = Names::of(document, DEVICES);
    for preset in 0..document.count(Kind::Preset) {
        let Some(set) = child(document.entry(Kind::Preset, preset), "set") else { continue };
        for word in layout::keys(set) {
            let (Ok(device), Some(values)) = (devices.find(&word), child(set, &word)) else {
                continue;
            };
            let is_own = device.is(Kind::Display, display);
            if !is_own && !groups.iter().any(|&group| device.is(Kind::Group, group)) {
                continue;
            }
            for key in layout::keys(values) {
                let is_source = Property::named(&key).is_some_and(Property::names_a_source);
                let chosen = values[&key].as_str().filter(|_| is_source).map(Choice::key);
                if let Some(label) = labels.iter().find(|one| Some(Choice::key(&one.old)) == chosen)
                {
                    let word = if is_own { &label.new } else { &label.source };
                    assign(values, &key, Some(word.into()));
                }
            }
        }
    }
}

pub fn members(document: &mut Document, group: usize) -> Vec<String> {
    let list = document.entry(Kind::Group, group).get("displays").and_then(|list| list.as_array());
    list.into_iter().flatten().filter_map(Value::as_str).map(String::from).collect()
}
