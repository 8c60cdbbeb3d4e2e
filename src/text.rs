//! Putting things into words for people.

use std::borrow::Borrow;

/// Enough of someone's text for them to recognise it.
pub fn excerpt(text: &str) -> String {
    text.chars().take(100).collect()
}

/// The first few, and how many more there are.
pub fn some_of(items: Vec<String>) -> String {
    first_of(&items, 3)
}

fn first_of(items: &[impl Borrow<str>], most: usize) -> String {
    match items.split_at(items.len().min(most)) {
        (named, []) => named.join(", "),
        (named, rest) => format!("{} and {} more", named.join(", "), rest.len()),
    }
}

/// The end of an error about a word that is none of the known ones.
pub fn suggest(word: &str, known: &[&str]) -> String {
    match closest(word, known) {
        Some(best) => format!("did you mean {best:?}?"),
        None => format!("expected one of {}", first_of(known, 20)),
    }
}

/// The known word that this one is a slip or a part of, if there is one.
pub fn closest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word = letters(&excerpt(word));
    let distance = |other: &str| {
        let edits = strsim::osa_distance(&word, other);
        let is_slip = 3 * edits <= word.len().max(other.len());
        let is_part = word.len().min(other.len()) >= 3
            && (other.starts_with(&word) || other.ends_with(&word) || word.starts_with(other));
        (!word.is_empty() && (is_slip || is_part)).then_some(edits)
    };
    let near = known.iter().filter_map(|&other| Some((distance(&letters(other))?, other)));
    near.min_by_key(|&(edits, _)| edits).map(|(_, other)| other)
}

/// Without case, accents, spaces and punctuation.
fn letters(text: &str) -> String {
    deunicode::deunicode(text).to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}
