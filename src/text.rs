//! Putting things into words for people.

/// Enough of someone's text for them to recognise it.
pub fn excerpt(text: &str) -> String {
    text.chars().take(100).collect()
}

/// The first few, and how many more there are.
pub fn some_of(mut items: Vec<String>) -> String {
    const MOST_NAMED: usize = 3;
    let more = items.split_off(items.len().min(MOST_NAMED)).len();
    let named = items.join(", ");
    if more == 0 { named } else { format!("{named} and {more} more") }
}

/// The end of an error about a word that is none of the known ones.
pub fn suggest(word: &str, known: &[&str]) -> String {
    let likeness = |other: &str| strsim::jaro_winkler(&word.to_lowercase(), &other.to_lowercase());
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(best) if likeness(best) > 0.8 || known.len() > 20 => format!("did you mean {best:?}?"),
        _ => format!("expected one of {}", known.join(", ")),
    }
}
