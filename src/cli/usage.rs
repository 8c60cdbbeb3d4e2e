//! The error behind exit status 2.

/// A mistake in the arguments that clap cannot see by itself.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);
