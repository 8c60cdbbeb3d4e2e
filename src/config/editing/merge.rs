//! Puts what a scan found into a config's text, with stubs of the tables that may be wanted next.

use toml_edit::{Array, Value};

use super::additions::{Additions, Member};
use super::apply::apply_changes;
use super::change::Refusal;
use super::document::Document;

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

/// A whole config that has these and nothing else.
pub fn first_config(additions: &Additions) -> String {
    format!("{OPENING}{HTTP_STUB}\n{additions}{}", group_stub(additions))
}

pub fn merge(old: &str, additions: &Additions) -> Result<String, Refusal> {
    // The stub of an earlier scan lacks the new displays. Unless it was edited, it makes way.
    let stale = format!("\n{}", stub_listing(additions.listed_members(), additions));
    let old = match old.trim() {
        "" => format!("{old}{OPENING}{HTTP_STUB}"),
        _ => old.replacen(&stale, "\n", 1),
    };
    let mut new = apply_changes(&old, &additions.changes())?;
    let document = Document::parse(&old)?;
    if !document.has("http") && !old.contains("[http]") {
        new += HTTP_STUB;
    }
    if !document.has("group") && !old.contains("[[group]]") {
        new += &group_stub(additions);
    }
    Ok(new)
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
