//! The TLS keys of `[mqtt]`.

mod failures;
mod files;
mod verifier;

pub use failures::explain_tls_failure;
pub use files::read;
