//! The scan of one port, as the page follows it.

use std::time::{Duration, Instant};

use serde::Serialize;

use crate::bus::{Console, Findings, Ids, LinkError, Scanner, other_bauds};
use crate::config::Port;
use crate::sicp::{Finding, USUAL_BAUD};

/// How long a display may take, as by default in a config.
pub const REPLY_TIME: Duration = Duration::from_millis(500);

#[derive(Clone, Serialize)]
pub struct Scan {
    port: String,
    pub baud: u32,
    pub running: bool,
    /// In per cent, at this baud rate.
    progress: u8,
    /// How many displays have answered.
    found: usize,
    warnings: Vec<String>,
    error: Option<String>,
    /// Those whose series is known.
    #[serde(skip)]
    pub displays: Vec<Finding>,
}

impl Scan {
    pub fn of(port: &Port) -> Self {
        Self {
            port: port.to_string(),
            baud: USUAL_BAUD,
            running: true,
            progress: 0,
            found: 0,
            warnings: Vec::new(),
            error: None,
            displays: Vec::new(),
        }
    }

    /// Shows it to `watch` as it goes, and returns it when it has ended.
    pub async fn run(port: &Port, ids: &Ids, watch: impl Fn(&Self)) -> Self {
        let mut scan = Self::of(port);
        let outcome = scan.at_each_rate(port, ids, watch).await;
        Self { running: false, error: outcome.err().map(|error| error.to_string()), ..scan }
    }

    async fn at_each_rate(
        &mut self,
        port: &Port,
        ids: &Ids,
        watch: impl Fn(&Self),
    ) -> Result<(), LinkError> {
        let mut console = Console::open(port, USUAL_BAUD, REPLY_TIME).await?;
        for &baud in [USUAL_BAUD].iter().chain(other_bauds(port)) {
            console.set_baud(baud)?;
            self.baud = baud;
            let mut scanner = Scanner::new(ids.clone(), REPLY_TIME, baud, Instant::now());
            let follow = |scanner: &Scanner| {
                self.take_in(scanner.progress(), scanner.findings());
                watch(self);
            };
            console.scan(&mut scanner, follow).await?;
            if self.found > 0 {
                break;
            }
        }
        Ok(())
    }

    fn take_in(&mut self, progress: u8, findings: &Findings) {
        let (unknown, known): (Vec<_>, _) =
            findings.displays.iter().copied().partition(|finding| finding.series.is_empty());
        (self.progress, self.found, self.displays) = (progress, findings.displays.len(), known);
        self.warnings = findings.warnings("");
        self.warnings.extend(unknown.iter().map(|one| format!("ID {} {one}.", one.id)));
    }
}
