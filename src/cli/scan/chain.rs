//! A port that is being scanned.

use crate::bus::Console;
use crate::config::Port;
use crate::sicp::Finding;

/// An open port, and what has been found on it.
pub struct Chain {
    pub port: Port,
    pub baud: u32,
    pub console: Console,
    pub findings: Vec<Finding>,
}
