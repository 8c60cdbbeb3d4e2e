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
