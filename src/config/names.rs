//! Names for people, and the topics made of them.

use std::collections::HashMap;

use super::reader::{Mistake, Table};

pub const LONGEST_NAME: usize = 100;

/// The level under the base topic that the bridge keeps for itself.
pub const RESERVED: &str = "bridge";

/// Text that people will read: a name, an area or a label.
pub fn name(text: String) -> Result<String, String> {
    let text = text.trim();
    if text.is_empty() || text.chars().count() > LONGEST_NAME {
        Err(format!("expected 1 to {LONGEST_NAME} characters"))
    } else if text.chars().any(is_unprintable) {
        Err("must not contain tabs, line breaks or other control characters".into())
    } else {
        Ok(text.into())
    }
}

/// Brokers hang up on a topic or client ID with one of these.
fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{fdd0}'..='\u{fdef}') || u32::from(c) & 0xFFFE == 0xFFFE
}

/// One or more topic levels.
pub fn topic_prefix(text: String) -> Result<String, String> {
    let text = name(text)?;
    if text.contains(['+', '#']) {
        Err("a topic must not contain the wildcards + and #".into())
    } else if text.starts_with('$') || text.split('/').any(str::is_empty) {
        Err("a topic must not start with $ or /, end with /, or contain //".into())
    } else {
        Ok(text)
    }
}

fn topic_level(text: String) -> Result<String, String> {
    let text = topic_prefix(text)?;
    if text.contains('/') { Err("must be one topic level, with no /".into()) } else { Ok(text) }
}

/// `Café Süd` becomes `cafe_sud`.
pub fn slug(name: &str) -> String {
    let ascii = deunicode::deunicode(name).to_lowercase();
    let words = ascii.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_")
}

/// `main` for the first bus, and then `bus2` and so on.
pub fn free_bus_name<'a>(taken: impl Iterator<Item = &'a str>) -> String {
    let taken: Vec<_> = taken.map(slug).collect();
    let name = |number| if number == 1 { "main".into() } else { format!("bus{number}") };
    (taken.len() + 1..).map(name).find(|name| !taken.contains(name)).unwrap_or_default()
}

/// The topics given out so far, each with the name of its display or group.
#[derive(Default)]
pub struct TopicClaims(HashMap<String, String>);

impl TopicClaims {
    /// Reads a table's name, and gives it a topic that is its own.
    pub fn claim(&mut self, table: &Table) -> Result<(String, String), Mistake> {
        let name = table.require_with("name", name)?;
        let (key, topic) = match table.get_with("topic", topic_level)? {
            Some(topic) => ("topic", topic),
            None => ("name", slug(&name)),
        };
        let cause = match self.0.insert(topic.clone(), name.clone()) {
            Some(other) => format!("{name:?} and {other:?} would share the topic {topic:?}"),
            None if topic.is_empty() => {
                format!("{name:?} has no letter or digit to make a topic of")
            }
            None if topic == RESERVED => format!("the topic {RESERVED:?} is reserved"),
            None => return Ok((name, topic)),
        };
        Err(table.mistake(key, format!("{cause}; choose another name, or set `topic`")))
    }
}
