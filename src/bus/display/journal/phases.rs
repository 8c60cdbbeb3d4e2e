//! A display's last changes of phase.

use std::fmt;

use super::times::{Moment, WallClock};
use crate::bus::display::life_cycle::Observation;
use crate::bus::phase::Phase;

const MOST_CHANGES: usize = 50;

/// Oldest first.
#[derive(Debug, Default)]
pub struct PhaseLog(Vec<Change>);

#[derive(Clone, Copy, Debug)]
struct Change {
    /// The last time, if it stands for several.
    at: Moment,
    from: Phase,
    to: Phase,
    cause: Observation,
    times: u32,
}

impl PhaseLog {
    pub fn record(&mut self, from: Phase, to: Phase, cause: Observation, at: Moment) {
        self.0.push(Change { at, from, to, cause, times: 1 });
        self.fold_settling();
        if self.0.len() > MOST_CHANGES {
            self.0.remove(0);
        }
    }

    /// Every write leads into `settling` and out again, so an automation that dims a display each
    /// minute would push out all else. Where that pair of changes repeats, it is counted instead.
    fn fold_settling(&mut self) {
        let [.., earlier_in, earlier_out, into, out] = &mut self.0[..] else { return };
        if into.to == Phase::Settling && into.repeats(earlier_in) && out.repeats(earlier_out) {
            let times = earlier_in.times.saturating_add(1);
            *earlier_in = Change { times, ..*into };
            *earlier_out = Change { times, ..*out };
            self.0.truncate(self.0.len() - 2);
        }
    }

    pub fn last_change(&self) -> Moment {
        self.0.last().map_or(Moment::FIRST, |change| change.at)
    }

    pub fn write(&self, f: &mut fmt::Formatter<'_>, clock: &WallClock) -> fmt::Result {
        for &Change { at, from, to, cause, times } in &self.0 {
            write!(f, "{}  {from:8} -> {to:8}  {}", clock.show(at), cause.as_cause(from))?;
            if times > 1 {
                write!(f, " (the last of {times} times)")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

impl Change {
    fn repeats(&self, earlier: &Self) -> bool {
        (self.from, self.to, self.cause) == (earlier.from, earlier.to, earlier.cause)
    }
}
