//! What can happen to a display.

use crate::sicp::Power;

/// Something that bears on a display's phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Observation {
    /// A frame that says only that the display is there.
    Heard,
    /// A reading of its power.
    Says(Power),
    /// A reading of anything else.
    Data,
    /// It refused its heartbeat. `timer` is one of its own that has just been due.
    RefusedHeartbeat {
        timer: Option<Power>,
    },
    /// It has refused its power read so often that the last reading is stale.
    PowerUnreadable,
    RefusedWrite,
    /// It acknowledged a write other than power.
    Acknowledged,
    /// It acknowledged a power command.
    Switched(Power),
    /// It acknowledged the repeat of one.
    SwitchedAgain(Power),
    /// The repeat has gone out.
    RepeatSent,
    /// A power command has gone to ID 000.
    PowerBroadcast(Power),
    /// Only garbage came in answer to a power command, so it has probably been taken.
    PowerGarbled(Power),
    /// Any other write has gone to ID 000, or been answered with garbage.
    WriteUnacknowledged,
    /// A power on got no answer, and may have been carried out all the same.
    PowerOnUnanswered,
    /// One request got no answer.
    Missed,
    /// So many did that the display counts as silent.
    Silent {
        timer: Option<Power>,
    },
    /// The time that `LifeCycle::deadline` named has come.
    Deadline,
    LinkLost,
    /// What an earlier run published.
    Remembered {
        power: Option<Power>,
        online: bool,
    },
}

impl Observation {
    /// Whether it came from the display, and so proves that it is there.
    pub fn is_answer(self) -> bool {
        use Observation::*;
        matches!(
            self,
            Heard
                | Says(_)
                | Data
                | RefusedHeartbeat { .. }
                | RefusedWrite
                | Acknowledged
                | Switched(_)
                | SwitchedAgain(_)
        )
    }
}
