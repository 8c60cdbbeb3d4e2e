//! An answer or a result of the bridge that tells of a failure.

use std::fmt;

use crate::api::{Status, Verdict};

#[derive(Debug, thiserror::Error)]
pub struct Failure {
    pub verdict: Verdict,
    /// A sentence to follow the cause, on a line of its own.
    pub advice: Option<String>,
}

pub fn succeeded(verdict: Verdict) -> Result<Status, Failure> {
    match verdict.status {
        status if status.is_success() => Ok(status),
        _ => Err(Failure { verdict, advice: None }),
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Verdict { status, error, failed } = &self.verdict;
        match (error, status) {
            (None, _) => write!(f, "{status}")?,
            (Some(error), Status::Invalid | Status::Partial) => f.write_str(error)?,
            (Some(error), _) => write!(f, "{error} ({status})")?,
        }
        failed.iter().try_for_each(|(topic, status)| write!(f, "\n  {topic}: {status}"))?;
        self.advice.iter().try_for_each(|advice| write!(f, "\n{advice}"))
    }
}
