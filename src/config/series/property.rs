//! One line of a series' `properties`: its name, its commands and how it is shown.

use std::sync::Arc;

use config::ValueKind;

use super::values::{self, Kind};
use crate::config::names;
use crate::config::reader::{Mistake, Setting, Table};
use crate::sicp::{CommandCode, Description, Digits, Feature, Form, Name, Pace, Place, Property};
use crate::text::{closest, suggest};
use crate::topics::DEVICE_LEVELS;

const KEYS: &[&str] = &[
    "kind", "write", "read", "reply", "index", "encoding", "min", "max", "options", "code",
    "label", "unit", "icon", "place", "poll",
];

/// The keys of the entities in Home Assistant that stand for no property.
pub const OTHER_ENTITIES: &[&str] =
    &["connectivity", "problem", "command_failed", "identify", "clock_now", "date_now"];

/// The intervals of `[poll]` that a property may choose.
pub const PACES: [(&str, Pace); 3] =
    [("status", Pace::Status), ("sensors", Pace::Sensors), ("settings", Pace::Settings)];

/// Only the keys that are given change what is inherited, or what the catalogue has.
pub fn read(listed: &Table, name: &str, inherited: Option<&Feature>) -> Result<Feature, Mistake> {
    if !listed.has_table(name) {
        return Err(listed.mistake(name, r#"expected keys in braces, such as { write = "VOL" }"#));
    }
    let table = &listed.table(name, KEYS)?;
    let kind = table.word::<Kind>("kind")?;
    let catalogued =
        || Property::named(name).filter(|it| it.name() == name).and_then(Feature::usual);
    let mut feature = match (inherited.cloned().or_else(catalogued), kind) {
        (Some(known), Some(kind)) if Kind::of(&known) != Some(kind) => {
            return Err(
                table.mistake("kind", format!("{name} is of another kind, which cannot change"))
            );
        }
        (Some(known), _) => known,
        (None, Some(kind)) => {
            let name = new_name(name).map_err(|cause| listed.mistake(name, cause))?;
            added(name, kind, table.get::<Command>("write")?.is_some_and(|it| it.0.is_some()))
        }
        (None, None) => return Err(listed.mistake(name, needs_a_kind(name))),
    };
    if feature.property == Property::Layout {
        return Err(listed.mistake(name, "has no command: it follows from the wall's settings"));
    }
    read_commands(table, &mut feature)?;
    feature.form = values::read(table, &feature)?;
    if feature.index != 0 && matches!(feature.form, Form::Number { digits: Digits::Four, .. }) {
        return Err(table.mistake("index", "must be 0, since the fourth digit takes its place"));
    }
    feature.description = Arc::new(read_description(table, &feature)?);
    Ok(feature)
}

fn needs_a_kind(name: &str) -> String {
    let advice = "a new property needs a `kind`: switch, number, choice or button";
    match closest(name, &Property::all_names()) {
        Some(meant) => format!("did you mean {meant:?}? If not, {advice}"),
        None => advice.into(),
    }
}

fn new_name(text: &str) -> Result<Name, String> {
    let name = Property::new_name(text)?;
    if DEVICE_LEVELS.contains(&text) {
        Err(format!("collides with the topic {text:?} that every display has; choose another name"))
    } else if text == "id" {
        Err("collides with the id that a command may carry; choose another name".into())
    } else if OTHER_ENTITIES.contains(&text) || text.starts_with("remote_") {
        Err("collides with an entity in Home Assistant; choose another name".into())
    } else {
        Ok(name)
    }
}

/// A new property before any of its keys is read.
pub fn added(name: Name, kind: Kind, is_writable: bool) -> Feature {
    let property =
        if kind == Kind::Button { Property::Button(name) } else { Property::Added(name) };
    let (initial, rest) = name.split_at(1);
    let label = initial.to_uppercase() + &rest.replace('_', " ");
    // Not a control, which "turn everything on" would reach in Home Assistant.
    let (pace, place) =
        if is_writable { (Pace::Status, Place::Setting) } else { (Pace::Sensors, Place::Reading) };
    let description = Description { label, pace, place, unit: None, icon: None };
    Feature::new(property, kind.first_form(), Arc::new(description))
}

/// Three letters, or `false` to take an inherited command away.
struct Command(Option<CommandCode>);

impl Setting for Command {
    fn read(value: &ValueKind) -> Result<Self, &'static str> {
        let code = match value {
            ValueKind::Boolean(false) => return Ok(Self(None)),
            ValueKind::String(text) => CommandCode::try_from(text.as_bytes()).ok(),
            _ => None,
        };
        let code = code.filter(|code| code.iter().all(u8::is_ascii_uppercase));
        code.map(|code| Self(Some(code))).ok_or(r#"expected three capital letters, such as "VOL""#)
    }
}

fn read_commands(table: &Table, feature: &mut Feature) -> Result<(), Mistake> {
    let Feature { write, read, reply, .. } = feature;
    for (key, command) in [("write", write), ("read", read), ("reply", reply)] {
        if let Some(Command(given)) = table.get(key)? {
            *command = given;
        }
    }
    feature.index = table.number("index", 0..=9)?.unwrap_or(feature.index);
    feature.broadcasts &= feature.write.is_some();
    let has_no_state = feature.property.is_key() || feature.property == Property::Zoom;
    match (feature.write, feature.read) {
        (_, Some(_)) if has_no_state => Err(table.mistake("read", "this has no value to read")),
        (None, _) if has_no_state => Err(table.mistake("write", "is missing")),
        (None, None) => {
            Err(table.mistake("write", "is missing, and so is `read`; give either or both"))
        }
        _ => Ok(()),
    }
}

fn read_description(table: &Table, feature: &Feature) -> Result<Description, Mistake> {
    let Description { label, pace, place, unit, icon } = (*feature.description).clone();
    let new_unit = |text| match feature.form {
        Form::Number { .. } => names::name(text),
        _ => Err("only a number has one".into()),
    };
    let new_pace = |text: String| match PACES.iter().find(|(name, _)| *name == text) {
        _ if pace == Pace::Power => Err("power has its own pace".into()),
        Some(&(_, pace)) => Ok(pace),
        None => Err(suggest(&text, &PACES.map(|(name, _)| name))),
    };
    Ok(Description {
        label: table.get_with("label", names::name)?.unwrap_or(label),
        pace: table.get_with("poll", new_pace)?.unwrap_or(pace),
        place: table.word("place")?.unwrap_or(place),
        unit: table.get_with("unit", new_unit)?.or(unit),
        icon: table.get_with("icon", icon_name)?.or(icon),
    })
}

fn icon_name(text: String) -> Result<String, &'static str> {
    let name = text.strip_prefix("mdi:").unwrap_or(&text);
    let is_plain = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-';
    let is_icon = (1..=names::LONGEST_NAME).contains(&name.len()) && name.bytes().all(is_plain);
    is_icon.then(|| name.into()).ok_or(r#"expected a Material Design icon, such as "lightbulb-on""#)
}
