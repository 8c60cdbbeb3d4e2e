//! What to do with a command that comes with the retain flag.
//!
//! On MQTT 3.1.1 the flag means that the command was lying on the broker, so it is ignored. But a
//! linked broker's replay has no flag there, and is carried out again. On MQTT 5 we ask for the flag
//! as it was published, and clear every retained command, so that there is none left to replay.

use std::collections::BTreeSet;

use tokio::time::Instant;

/// Beyond this, one stays on the broker until it comes again.
const MOST_TO_CLEAR: usize = 4096;

/// Lives as long as one connection.
#[derive(Debug, Default)]
pub struct RetainedCommands {
    /// Whether the flag comes as it was published, and our own messages do not come at all.
    pub has_flag_as_published: bool,
    /// From then on, all that lay on the broker has come, and so a flagged command is a new one.
    pub all_found: Option<Instant>,
    to_clear: BTreeSet<String>,
}

impl RetainedCommands {
    /// Returns whether someone has published it just now.
    pub fn take(&mut self, topic: &str, now: Instant) -> bool {
        if !self.has_flag_as_published {
            return false;
        }
        if self.to_clear.len() < MOST_TO_CLEAR {
            self.to_clear.insert(topic.into());
        }
        self.all_found.is_some_and(|all_found| now >= all_found)
    }

    pub fn take_topics_to_clear(&mut self) -> BTreeSet<String> {
        std::mem::take(&mut self.to_clear)
    }
}
