//! A port that is being scanned.

use crate::bus::Console;
use crate::config::Port;
use crate::sicp::Finding;

/// An open port, and what has been found on it.
pub struct Chain {
    /// As it was typed.
    pub port: Port,
    /// As a config should have it.
    pub lasting_port: Port,
    pub baud: u32,
    /// To try in turn while nothing answers.
    pub other_bauds: &'static [u32],
    pub console: Console,
    pub findings: Vec<Finding>,
}
