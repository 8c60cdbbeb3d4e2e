//! Puts additions into a config's text. All that a person wrote stays as it was.

use toml_edit::{Array, Document, Item, TomlError, Value};

use super::Additions;
use super::additions::{Entry, Member};
use crate::config::encoding::{BYTE_ORDER_MARK, SavedText};
use crate::config::source;

const OPENING: &str = r#"# Written by `sicp2mqtt scan`. Name the displays before the first run: Home Assistant
# makes its entity IDs of the names that it first sees.

[mqtt]
url = "mqtt://127.0.0.1:1883"
# username = ""
# password = ""
"#;

const HTTP_STUB: &str = r#"
# The status page. To have it, remove the # from the next two lines.
# [http]
# listen = "127.0.0.1:8080"
"#;

/// An offset in the old text, and what to put there.
type Insertion = (usize, String);

/// A whole config that has these and nothing else.
pub fn first_config(additions: &Additions) -> String {
    format!("{OPENING}{HTTP_STUB}\n{additions}{}", group_stub(additions))
}

pub fn merge(saved: &SavedText, additions: &Additions) -> Result<String, TomlError> {
    // The stub of an earlier scan lacks the new displays. Unless it was edited, it makes way.
    let stale = format!("\n{}", stub_listing(additions.listed_members(), additions));
    let ending = saved.line_ending();
    let old = &saved.text.replacen(&stale.replace('\n', ending), ending, 1);
    let mut insertions = match saved.plain().trim() {
        "" => vec![(old.len(), first_config(additions))],
        _ => insertions(&Document::parse(as_strict_toml(old))?, additions),
    };
    insertions.sort_by_key(|&(offset, _)| offset);
    let (mut new, mut copied) = (String::new(), 0);
    for (offset, text) in insertions {
        new += &old[copied..offset];
        new += &text.replace('\n', ending);
        copied = offset;
    }
    Ok(new + &old[copied..])
}

fn insertions(document: &Document<String>, additions: &Additions) -> Vec<Insertion> {
    let text = document.raw();
    let mut insertions = Vec::new();
    if let (Some(bus), Some(displays)) =
        (additions.bus_no_longer_implied(), document.get("display"))
    {
        insertions.extend(name_the_bus(text, displays, bus));
    }

    let inline_array = |kind| document.get(kind).and_then(Item::as_array);
    let entries = additions.entries();
    for kind in ["bus", "display", "group"] {
        let lines: String = entries.iter().filter(|e| e.kind == kind).map(Entry::inline).collect();
        if let Some(array) = inline_array(kind).filter(|_| !lines.is_empty()) {
            insertions.extend(extend_array(text, array, &lines));
        }
    }

    let headed = entries.iter().filter(|entry| inline_array(entry.kind).is_none());
    let mut ending: String = headed.map(|entry| format!("\n{entry}")).collect();
    if !document.contains_key("http") && !text.contains("[http]") {
        ending += HTTP_STUB;
    }
    if !document.contains_key("group") && !text.contains("[[group]]") {
        ending += &group_stub(additions);
    }
    if !ending.is_empty() && !text.ends_with('\n') {
        ending.insert(0, '\n');
    }
    insertions.push((text.len(), ending));
    insertions
}

/// Gives `bus` to each display that has none, after its name.
fn name_the_bus(text: &str, displays: &Item, bus: &str) -> Vec<Insertion> {
    let key = format!("bus = {}", Value::from(bus));
    let insertion = |display: &Item| {
        let name = display.get("name")?.span().filter(|_| display.get("bus").is_none())?;
        if display.is_inline_table() {
            return Some((name.end, format!(", {key}")));
        }
        let line = &text[line_start(text, name.start)..];
        let indent = &line[..line.len() - line.trim_start().len()];
        let line_end = text[name.end..].find(['\r', '\n']).map_or(text.len(), |at| name.end + at);
        Some((line_end, format!("\n{indent}{key}")))
    };
    (0..).map_while(|index| displays.get(index)).filter_map(insertion).collect()
}

/// Puts lines before the closing bracket, so that each comment stays beside its own item.
fn extend_array(text: &str, array: &Array, lines: &str) -> Vec<Insertion> {
    let last_item = array.iter().last().and_then(Value::span).filter(|_| !array.trailing_comma());
    let comma = last_item.map(|item| (item.end, ",".into()));
    let items = array.span().map(|span| {
        let (bracket, line) = (span.end - 1, line_start(text, span.end - 1));
        match text[line..bracket].trim() {
            "" => (line, lines.into()),
            _ => (bracket, format!("\n{lines}")),
        }
    });
    comma.into_iter().chain(items).collect()
}

fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind('\n').map_or(0, |newline| newline + 1)
}

fn group_stub(additions: &Additions) -> String {
    if additions.wall_count() > 0 {
        String::new()
    } else {
        stub_listing(additions.members(), additions)
    }
}

fn stub_listing(members: impl Iterator<Item = Member>, additions: &Additions) -> String {
    let name = Value::from(additions.free_name("Wall".into()));
    let members: Array = members.map(|member| member.name).collect();
    format!(
        "
# A group obeys as one. With `columns` it is a video wall: list its displays in reading order.
# [[group]]
# name = {name}
# displays = {members}
# columns = {}
",
        (1..=10).rev().find(|&columns| members.len().is_multiple_of(columns)).unwrap_or(1)
    )
}

/// We accept a byte-order mark, a lone carriage return and `id = 001`, and TOML does not. This
/// replaces each with valid TOML of the same length, so that offsets in the result fit the original.
fn as_strict_toml(text: &str) -> String {
    let body = text.trim_start_matches(BYTE_ORDER_MARK);
    let lines: Vec<_> = body.split("\r\n").map(|line| line.replace('\r', "\n")).collect();
    let mut strict = " ".repeat(text.len() - body.len());
    for line in lines.join("\r\n").split_inclusive('\n') {
        let start = strict.len();
        strict += line;
        if let Some(digits) = source::bare_digits(line) {
            let (from, to) = (start + digits.start, start + digits.end);
            strict.replace_range(from..to, &format!("{:1$}", 0, digits.len()));
        }
    }
    strict
}
