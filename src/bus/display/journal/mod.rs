//! A display's recent past, with which `report` ends.
//!
//! Every display has one, so its entries are small, and are put into words only when asked for.

mod frames;
mod phases;
mod times;

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use frames::FrameLog;
pub use frames::Response;
use phases::PhaseLog;
use times::{Moment, WallClock};

use super::life_cycle::Observation;
use crate::bus::phase::Phase;
use crate::host::Now;
use crate::sicp::{Frame, Series};

#[derive(Debug)]
pub struct Journal {
    began: Instant,
    phases: PhaseLog,
    frames: FrameLog,
}

impl Journal {
    pub fn new(series: Arc<Series>, now: Instant) -> Self {
        Self { began: now, phases: PhaseLog::default(), frames: FrameLog::new(series) }
    }

    pub fn note_phase(&mut self, from: Phase, to: Phase, cause: Observation, now: Instant) {
        self.phases.record(from, to, cause, self.moment(now));
    }

    pub fn note_request(&mut self, request: Frame, now: Instant) {
        self.frames.record_request(request, self.moment(now));
    }

    pub fn note_response(&mut self, response: Response, now: Instant) {
        self.frames.record_response(response, self.moment(now));
    }

    /// When the present phase began.
    pub fn phase_since(&self) -> Instant {
        self.began + self.phases.last_change().into()
    }

    pub fn text(&self, now: Now) -> String {
        let clock = WallClock::new(self.began, now);
        let text = fmt::from_fn(|f| {
            writeln!(
                f,
                "It is {}, at UTC{}.",
                clock.show(self.moment(now.instant)),
                clock.offset()
            )?;
            writeln!(
                f,
                "The bridge has watched this display since {}.",
                clock.show(Moment::FIRST)
            )?;
            writeln!(f, "\nChanges of phase, oldest first")?;
            self.phases.write(f, &clock)?;
            writeln!(f, "\nFrames, oldest first")?;
            self.frames.write(f, &clock)
        });
        text.to_string()
    }

    fn moment(&self, now: Instant) -> Moment {
        now.saturating_duration_since(self.began).into()
    }
}
