//! A config as lists of entries to add to and take from, whether they are headed or inline.

use std::collections::HashMap;
use std::fmt;

use toml_edit::{ArrayOfTables, DocumentMut, InlineTable, Item, Table};

use super::change::Refusal;
use super::layout::{self, prefix, split_last_line};
use crate::config::source;

/// We accept `id = 001`, and TOML does not. So it is put in quotes, with this comment after them.
const WAS_BARE: &str = "#\u{fdd0}";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::Display, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum Kind {
    Bus,
    Display,
    Group,
    Preset,
    Schedule,
}

pub struct Document {
    toml: DocumentMut,
    /// Further than any heading's so far.
    next_position: isize,
    /// The change that is being made, by its place in its list.
    pub author: usize,
    /// For each entry, the last change that was about it, so that a mistake can be laid at its door.
    authors: HashMap<Kind, Vec<Option<usize>>>,
}

impl Document {
    /// The text has line feeds alone, and no byte-order mark.
    pub fn parse(text: &str) -> Result<Self, Refusal> {
        let quote = |line: &str| match source::bare_digits(line) {
            Some(at) => {
                let (key, digits, rest) = (&line[..at.start], &line[at.clone()], &line[at.end..]);
                format!("{key}\"{digits}\"{WAS_BARE}{rest}\n")
            }
            None => format!("{line}\n"),
        };
        let toml = text.lines().map(quote).collect::<String>().parse::<DocumentMut>();
        // The whole error would quote its line, password and all.
        let toml = toml.map_err(|error| Refusal::new(error.message()))?;
        Ok(Self {
            toml,
            next_position: text.len() as isize + 1,
            author: 0,
            authors: HashMap::new(),
        })
    }

    pub fn has(&self, key: &str) -> bool {
        self.toml.contains_key(key)
    }

    pub fn entries(&self, kind: Kind) -> impl Iterator<Item = &Item> {
        let list = self.toml.get(&kind.to_string());
        (0..).map_while(move |place: usize| list?.get(place))
    }

    pub fn count(&self, kind: Kind) -> usize {
        self.entries(kind).count()
    }

    /// An entry's key, if it is text.
    pub fn text(&self, kind: Kind, place: usize, key: &str) -> Option<&str> {
        self.toml.get(&kind.to_string())?.get(place)?.get(key)?.as_str().map(str::trim)
    }

    /// The place must be that of an entry.
    pub fn entry(&mut self, kind: Kind, place: usize) -> &mut Item {
        &mut self.toml[&kind.to_string()][place]
    }

    /// As [`Self::entry`], for the one that the change is about.
    pub fn subject(&mut self, kind: Kind, place: usize) -> &mut Item {
        self.authors(kind)[place] = Some(self.author);
        self.entry(kind, place)
    }

    pub fn author_of(&self, kind: Kind, place: usize) -> Option<usize> {
        *self.authors.get(&kind)?.get(place)?
    }

    fn authors(&mut self, kind: Kind) -> &mut Vec<Option<usize>> {
        let count = self.count(kind);
        let authors = self.authors.entry(kind).or_default();
        authors.resize(count, None);
        authors
    }

    /// Adds an entry to the end of its inline list, or else of the file, and returns its place.
    pub fn add(&mut self, kind: Kind, keys: InlineTable, remark: Option<&str>) -> usize {
        let key = kind.to_string();
        if let Some(list) = self.toml.get_mut(&key).and_then(Item::as_array_mut) {
            layout::push_line(list, keys.into(), remark);
        } else {
            let above = self.take_end(remark);
            let mut table = keys.into_table();
            table.decor_mut().set_prefix(above);
            table.set_position(Some(self.next_position));
            self.next_position += 1;
            let list = self.toml.entry(&key).or_insert(ArrayOfTables::new().into());
            list.as_array_of_tables_mut().into_iter().for_each(|list| list.push(table.clone()));
        }
        let place = self.count(kind) - 1;
        self.subject(kind, place);
        place
    }

    /// As [`Self::add`], but as a comment for a person to complete.
    pub fn suggest(&mut self, kind: Kind, keys: &InlineTable, remark: &str) {
        if let Some(list) = self.toml.get_mut(&kind.to_string()).and_then(Item::as_array_mut) {
            return layout::push_comment(list, &format!("{keys}, # {remark}"));
        }
        let mut end = format!("{}# [[{kind}]]\n", self.take_end(Some(remark)));
        end.extend(keys.iter().map(|(key, value)| format!("# {key} = {value}\n")));
        self.toml.set_trailing(end);
    }

    /// What goes above a new heading. The comments at the end of the file stay with what they follow.
    fn take_end(&mut self, remark: Option<&str>) -> String {
        let mut above = layout::text(Some(self.toml.trailing())).to_owned();
        self.toml.set_trailing("");
        if !(above.is_empty() && self.toml.is_empty() || ends_in_a_blank_line(&above)) {
            above.push('\n');
        }
        above.extend(remark.map(|remark| format!("# {remark}\n")));
        above
    }

    /// The comment right above it goes too, if a blank line sets that apart from what is before.
    pub fn remove(&mut self, kind: Kind, place: usize) {
        self.authors(kind).remove(place);
        let table = match &mut self.toml[&kind.to_string()] {
            Item::ArrayOfTables(list) => list.remove(place),
            inline => {
                inline.as_array_mut().into_iter().for_each(|list| layout::remove_item(list, place));
                return;
            }
        };
        let kept = split_own_comment(prefix(table.decor())).0;
        let later = self.headed_tables().filter(|other| other.position() > table.position());
        match later.min_by_key(|other| other.position()) {
            Some(next) => {
                let above = format!("{kept}{}", prefix(next.decor()));
                next.decor_mut().set_prefix(above);
            }
            None => {
                let end = format!("{kept}{}", layout::text(Some(self.toml.trailing())));
                self.toml.set_trailing(end);
            }
        }
    }

    /// Two entries trade places, each with its own comment. Neither may have headings under it.
    pub fn swap(&mut self, kind: Kind, places: [usize; 2]) {
        let [one, other] = places.map(|place| self.entry(kind, place).clone());
        for (place, mut new) in places.into_iter().zip([other, one]) {
            match (&*self.entry(kind, place), &mut new) {
                (Item::Table(old), Item::Table(new)) => {
                    let stays = split_own_comment(prefix(old.decor())).0;
                    let own = split_own_comment(prefix(new.decor())).1;
                    let above = format!("{stays}\n{}", own.trim_start_matches('\n'));
                    new.decor_mut().set_prefix(above);
                    new.set_position(old.position());
                }
                (Item::Value(old), Item::Value(new)) => *new.decor_mut() = old.decor().clone(),
                _ => {}
            }
            *self.entry(kind, place) = new;
        }
    }

    fn headed_tables(&mut self) -> impl Iterator<Item = &mut Table> {
        self.toml.iter_mut().flat_map(|(_, item)| match item {
            Item::Table(table) if !table.is_implicit() => vec![table],
            Item::ArrayOfTables(list) => list.iter_mut().collect(),
            _ => Vec::new(),
        })
    }
}

impl fmt::Display for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.toml.to_string().lines().try_for_each(|line| {
            let bare =
                line.split_once(WAS_BARE).map(|(keyed, rest)| (keyed.replace('"', ""), rest));
            // The mark may also be a part of some text, which must keep its quotes.
            match bare.filter(|(statement, _)| source::bare_digits(statement).is_some()) {
                Some((statement, rest)) => writeln!(f, "{statement}{rest}"),
                None => writeln!(f, "{line}"),
            }
        })
    }
}

fn ends_in_a_blank_line(lines: &str) -> bool {
    lines.lines().last().is_some_and(|line| line.trim().is_empty())
}

/// Parts what is above a heading at its last blank line, which begins the second part.
fn split_own_comment(above: &str) -> (&str, &str) {
    let whole_lines = split_last_line(above).0;
    let (mut cut, mut offset) = (whole_lines.len(), 0);
    for line in whole_lines.split_inclusive('\n') {
        if line.trim().is_empty() {
            cut = offset;
        }
        offset += line.len();
    }
    above.split_at(cut)
}
