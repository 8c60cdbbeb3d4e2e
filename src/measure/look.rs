//! How a display seems at one moment, and since when it has.

use std::time::{Duration, Instant};

use crate::sicp::Power;

/// A silence that is over sooner is taken for lost replies.
const SHORTEST_SILENCE: Duration = Duration::from_millis(500);

/// What a display makes of the power read, and of one other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Look {
    /// None if it gave no data, or cannot be asked.
    pub power: Option<Power>,
    /// What came of the last read. The other read is left out once the power read has failed.
    pub reply: Reply,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reply {
    Data,
    Refusal,
    Silence,
}

impl Look {
    /// Whether it seems just like a display that is on.
    pub fn is_ready(self) -> bool {
        self.power != Some(Power::Off) && self.reply == Reply::Data
    }

    /// The word that `simulate --standby` has for it, and what that means.
    pub fn in_words(self) -> (&'static str, &'static str) {
        match (self.power, self.reply) {
            (Some(Power::On), _) => ("says-on", "it still says ON, or did not switch off"),
            (Some(Power::Off), Reply::Data) => ("answers", "it says OFF, and answers other reads"),
            (Some(Power::Off), _) => ("says-off", "it says OFF, and gives nothing else"),
            (None, Reply::Data) => ("answers", "it answers as it does when it is on"),
            (None, Reply::Refusal) => ("refuses", "it answers reads with ERROR"),
            (None, Reply::Silence) => ("silent", "it answers no read"),
        }
    }
}

/// A time through which a display has looked the same.
#[derive(Clone, Copy, Debug)]
pub struct Spell {
    pub look: Look,
    /// Counted from the start of the watch. Zero if it never looked otherwise.
    pub began: Duration,
    /// From its first look to its latest.
    pub length: Duration,
    first_seen: Instant,
}

/// Turns a row of looks into the present spell.
pub struct Trend {
    start: Instant,
    last_look: Option<Instant>,
    spell: Option<Spell>,
    /// One of silence, that is still too short to be believed.
    doubted: Option<Spell>,
}

impl Trend {
    pub fn new(start: Instant) -> Self {
        Self { start, last_look: None, spell: None, doubted: None }
    }

    /// Returns the spell that this look is part of, unless that is in doubt.
    pub fn see(&mut self, look: Look, at: Instant) -> Option<Spell> {
        // A change came at some time between two looks, so the middle is the least wrong.
        let changed = self.last_look.replace(at).map_or(self.start, |last| last + (at - last) / 2);
        let new =
            Spell { look, began: changed - self.start, length: Duration::ZERO, first_seen: at };
        let mut known = [self.spell, self.doubted.take()].into_iter().flatten();
        let mut spell = known.find(|spell| spell.look == look).unwrap_or(new);
        spell.length = at - spell.first_seen;
        if look.reply == Reply::Silence && spell.length < SHORTEST_SILENCE {
            self.doubted = Some(spell);
            return None;
        }
        self.spell = Some(spell);
        self.spell
    }
}
