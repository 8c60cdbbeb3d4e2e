//! The name of an option, or of a property that a config adds.

/// Held in place, so that properties and values are `Copy` and a reload leaves nothing behind.
pub type Name = arrayvec::ArrayString<LONGEST_NAME>;

/// In bytes.
pub const LONGEST_NAME: usize = 32;

/// For the names in our own code, which all fit.
pub(super) fn fixed(text: &str) -> Name {
    Name::from(text).unwrap_or_default()
}
