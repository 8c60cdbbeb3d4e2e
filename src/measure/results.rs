//! What a measurement found: as lines for the config, with the facts in comments, and as JSON.

use std::fmt;
use std::time::Duration;

use serde_json::json;

use super::look::Look;
use super::subject::Setup;
use crate::bus::{Reading, Readings, milliseconds};
use crate::config::{Timing, heir_without_reads};
use crate::sicp::frame_time;

/// What is None was not measured.
pub struct Results {
    pub setup: Setup,
    /// Taken while it was on.
    pub readings: Option<Readings>,
    /// The slowest, from the start of the request.
    pub reply: Option<Duration>,
    pub settle: Option<Duration>,
    pub warmup: Option<Duration>,
    pub cooldown: Option<Duration>,
    pub standby: Option<Look>,
    /// What could not be known of how the display was found.
    pub source_note: Option<String>,
    pub power_note: Option<&'static str>,
}

impl Results {
    pub fn new(setup: Setup) -> Self {
        Self {
            setup,
            readings: None,
            reply: None,
            settle: None,
            warmup: None,
            cooldown: None,
            standby: None,
            source_note: None,
            power_note: None,
        }
    }

    pub fn notes(&self) -> Vec<&str> {
        self.source_note.as_deref().into_iter().chain(self.power_note).collect()
    }

    pub fn json(&self) -> serde_json::Value {
        let seconds = |time: Option<Duration>| time.map(|time| time.as_millis() as f64 / 1000.0);
        json!({
            "reply": seconds(self.reply),
            "settle": seconds(self.settle),
            "warmup": seconds(self.warmup),
            "cooldown": seconds(self.cooldown),
            "standby": self.standby.map(|look| look.in_words().0),
            "notes": self.notes(),
            "config": self.to_string(),
        })
    }

    fn write_limits(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut line = |key: &str, limit: String, fact: &str| {
            writeln!(f, "{:20}# {fact}", format!("{key} = \"{limit}\" "))
        };
        if let Some(reply) = self.reply {
            // A pty, or a serial server at another speed, may be quicker than the config allows.
            let least = reply.max(2 * frame_time(self.setup.baud));
            let limit = (2 * least.as_millis() + 100).next_multiple_of(50);
            let fact = format!("its slowest reply took {}", milliseconds(reply));
            line("timeout", format!("{limit}ms"), &fact)?;
        }
        for (key, time, usual) in [
            ("settle", self.settle, Timing::DEFAULT.settle),
            ("warmup", self.warmup, Timing::DEFAULT.warmup),
            ("cooldown", self.cooldown, Timing::DEFAULT.cooldown),
        ] {
            let (limit, fact) = match time.map(|time| time.as_secs_f64()) {
                None => (usual.as_secs_f64(), "the default: not measured".into()),
                // It may have been busy all the same, and would then ignore a command.
                Some(0.0) => {
                    (usual.as_secs_f64(), "the default: its answers showed no delay".into())
                }
                Some(time) => ((1.5 * time + 1.0).ceil(), format!("it took {time:.1} s")),
            };
            line(key, format!("{limit}s"), &fact)?;
        }
        Ok(())
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(readings) = &self.readings else { return Ok(()) };
        let mut facts = vec![readings.report(self.setup.baud)];
        facts.extend(readings.check_series().err().map(|doubt| format!("{doubt}.")));
        if let Some((word, meaning)) = self.standby.map(Look::in_words) {
            facts.push(format!("In standby: {word} ({meaning})."));
        }
        facts.extend(self.notes().into_iter().map(String::from));
        for line in facts.join("\n").lines() {
            writeln!(f, "{}", format!("# {line}").trim_end())?;
        }

        writeln!(f, "\n# For its [[display]], or for the [[bus]] if all its displays are alike:")?;
        self.write_limits(f)?;

        let (worked, failed): (Vec<&Reading>, _) =
            readings.all.iter().partition(|reading| reading.brought_data());
        if !failed.is_empty() && !worked.is_empty() {
            let failed: Vec<_> = failed.iter().map(|reading| &*reading.feature).collect();
            writeln!(
                f,
                "\n# Its series without the reads that failed. Name it in the [[display]]."
            )?;
            f.write_str(&heir_without_reads(&self.setup.series, &failed))?;
        }
        Ok(())
    }
}
