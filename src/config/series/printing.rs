//! Writes series and their properties as a config has them.

use std::fmt::Write;

use toml_edit::{Array, InlineTable, Value};

use super::encoding::Encoding;
use super::property::{PACES, added};
use super::values::{Kind, option_name};
use crate::config::names::LONGEST_NAME;
use crate::sicp::{Body, Choice, Code, Feature, Form, Name, Property, Series, escape};

/// The whole series, with nothing left to `extends`.
pub fn as_table(series: &Series) -> String {
    let features = || series.features.iter().chain(&series.zoom);
    let mut keys: Vec<(String, Value)> = vec![
        ("name".into(), series.name.as_str().into()),
        ("model".into(), series.model.as_str().into()),
        ("manufacturer".into(), series.manufacturer.as_str().into()),
    ];
    let obeyed: Array =
        features().filter(|it| it.broadcasts).map(|it| it.property.name()).collect();
    if obeyed.len() == features().filter(|it| it.write.is_some()).count() {
        keys.push(("broadcast".into(), true.into()));
    } else if !obeyed.is_empty() {
        keys.push(("broadcast".into(), obeyed.into()));
    }
    keys.extend(features().map(|it| (format!("properties.{}", it.property), keys_of(it).into())));
    table_of(keys)
}

/// A series that extends this one, for a display on which these features cannot be read.
pub fn heir_without_reads(series: &Series, unread: &[&Feature]) -> String {
    let name: String = format!("my_{series}").chars().take(LONGEST_NAME).collect();
    let mut keys: Vec<(String, Value)> =
        vec![("name".into(), name.into()), ("extends".into(), series.name.as_str().into())];
    let (writable, useless): (Vec<&Feature>, _) =
        unread.iter().partition(|it| it.write.is_some() && !it.reads_before_writing());
    if !useless.is_empty() {
        let names: Array = useless.iter().map(|it| it.property.name()).collect();
        keys.push(("without".into(), names.into()));
    }
    let no_read = || InlineTable::from_iter([("read", false)]).into();
    keys.extend(writable.iter().map(|it| (format!("properties.{}", it.property), no_read())));
    table_of(keys)
}

fn table_of(keys: Vec<(String, Value)>) -> String {
    let mut text = String::from("[[series]]\n");
    for (key, value) in keys {
        writeln!(text, "{key} = {value}").ok();
    }
    text
}

/// Says what a display has answered that its series does not allow, and the line that would.
pub fn clue(series: &Series, feature: &Feature, body: Body) -> String {
    let property = feature.property;
    let (shown, keys) = match &feature.form {
        &Form::Number { min, digits, .. } if let Some(number) = digits.read(body) => {
            let key = if number < min { "min" } else { "max" };
            (number.to_string(), Some(InlineTable::from_iter([(key, i64::from(number))])))
        }
        Form::Choice { options, .. } => {
            let code = body[feature.form.span()].to_vec();
            let shown = format!("\"{}\"", escape(&code));
            let new = (name_for(&code, property, options), code);
            let all = options_table(options.iter().chain([&new]));
            (shown, Some(InlineTable::from_iter([("options", all)])))
        }
        _ => (format!("\"{}\"", escape(&body[..3])), None),
    };
    let fact = format!("{property} is {shown}, which the {series} series does not have");
    let place = if series.is_built_in() {
        format!("a [[series]] that extends {series}")
    } else {
        "its [[series]]".into()
    };
    match keys {
        Some(keys) => {
            format!("{fact}. To add it, write in {place}: properties.{property} = {keys}")
        }
        None => fact,
    }
}

/// The code itself if that can be a name, since only the owner knows a better one.
fn name_for(code: &[u8], property: Property, options: &[(Name, Code)]) -> Name {
    let is_free = |name: &Name| options.iter().all(|(it, _)| Choice::key(it) != Choice::key(name));
    let own = escape(code).replace(['-', '<', '>'], "");
    let candidates = [own].into_iter().chain((1..).map(|n| format!("new{n}")));
    candidates
        .filter_map(|text| option_name(&text, property).ok())
        .find(is_free)
        .unwrap_or_default()
}

/// Its commands and values, and whatever else is not as usual.
fn keys_of(feature: &Feature) -> InlineTable {
    let mut keys = InlineTable::new();
    let mut add = |key: &str, value: Value| drop(keys.insert(key, value));
    let usual = match (feature.property, Kind::of(feature)) {
        (Property::Added(name) | Property::Button(name), Some(kind)) => {
            add("kind", <&str>::from(kind).into());
            added(name, kind, feature.write.is_some())
        }
        (property, _) => Feature::usual(property).unwrap_or_else(|| feature.clone()),
    };
    for (key, command) in
        [("write", feature.write), ("read", feature.read), ("reply", feature.reply)]
    {
        if let Some(command) = command {
            add(key, escape(&command).into());
        }
    }
    if feature.index != 0 {
        add("index", i64::from(feature.index).into());
    }
    if let Some(encoding) = Encoding::of(&feature.form)
        && Some(encoding) != Encoding::of(&usual.form)
    {
        add("encoding", <&str>::from(encoding).into());
    }
    match &feature.form {
        &Form::Number { min, max, .. } => {
            add("min", i64::from(min).into());
            add("max", i64::from(max).into());
        }
        Form::Choice { options, .. } if matches!(feature.property, Property::Button(_)) => {
            options.iter().for_each(|(_, code)| add("code", escape(code).into()));
        }
        Form::Choice { options, .. } => add("options", options_table(options.iter()).into()),
        Form::Switch { on, off, .. } if feature.form != usual.form => {
            add(
                "options",
                InlineTable::from_iter([("ON", escape(on)), ("OFF", escape(off))]).into(),
            );
        }
        _ => {}
    }
    for ((key, ours), (_, usual)) in looks(feature).into_iter().zip(looks(&usual)) {
        if let Some(text) = ours.filter(|_| ours != usual) {
            add(key, text.into());
        }
    }
    keys
}

fn looks(feature: &Feature) -> [(&'static str, Option<&str>); 5] {
    let description = &feature.description;
    let pace = PACES.iter().find(|(_, pace)| *pace == description.pace);
    [
        ("label", Some(&description.label)),
        ("unit", description.unit.as_deref()),
        ("icon", description.icon.as_deref()),
        ("place", Some(description.place.into())),
        ("poll", pace.map(|&(name, _)| name)),
    ]
}

fn options_table<'a>(options: impl Iterator<Item = &'a (Name, Code)>) -> InlineTable {
    options.map(|(name, code)| (name.as_str(), escape(code))).collect()
}
