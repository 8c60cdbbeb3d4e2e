//! What can happen to a display.

use crate::bus::phase::Phase;
use crate::sicp::{Power, Value};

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
    /// A power command has failed for good, though the display answers.
    PowerRejected(Power),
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
    /// In words, as the reason why a display has left this phase.
    pub fn as_cause(self, left: Phase) -> String {
        let word = Value::from;
        let with_timer = |what: &str, timer: Option<Power>| match timer {
            Some(power) => format!("{what}, and its {} timer was due", word(power)),
            None => what.to_owned(),
        };
        match self {
            Self::Heard => "it answered".into(),
            Self::Says(power) => format!("it said {}", word(power)),
            Self::Data => "it gave a reading".into(),
            Self::RefusedHeartbeat { timer } => with_timer("it refused a read", timer),
            Self::PowerUnreadable => "it would not tell its power".into(),
            Self::RefusedWrite => "it refused a write".into(),
            Self::Acknowledged => "it acknowledged a write".into(),
            Self::Switched(power) => format!("it acknowledged {}", word(power)),
            Self::SwitchedAgain(power) => format!("it acknowledged {} again", word(power)),
            Self::RepeatSent => "its power command was sent again".into(),
            Self::PowerBroadcast(power) => format!("{} was broadcast", word(power)),
            Self::PowerGarbled(power) => format!("garbage came in answer to {}", word(power)),
            Self::WriteUnacknowledged => "it may have taken a write".into(),
            Self::PowerRejected(power) => format!("it turned {} down", word(power)),
            Self::PowerOnUnanswered => "ON was sent, and not answered".into(),
            Self::Missed => "it missed a request".into(),
            Self::Silent { timer } => with_timer("it did not answer", timer),
            Self::Deadline if left == Phase::Starting => "`warmup` was over".into(),
            Self::Deadline if left == Phase::Stopping => "`cooldown` was over".into(),
            Self::Deadline => "`settle` was over".into(),
            Self::LinkLost => "its link went down".into(),
            Self::Remembered { online: false, .. } => "it had been left offline".into(),
            Self::Remembered { power: None, .. } => "it had been left online".into(),
            Self::Remembered { power: Some(power), .. } => {
                format!("it had been left {}", word(power))
            }
        }
    }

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
