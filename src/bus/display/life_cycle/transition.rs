//! A display on its way on or off, and how sure we are that it is.

use std::time::{Duration, Instant};

/// The least time between two sendings of one power command.
const REPEAT_PAUSE: Duration = Duration::from_secs(2);

/// How far a starting display has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Progress {
    /// It is silent, or refuses its heartbeat.
    Deaf,
    /// It says OFF, or has refused a command.
    Unready,
    SaysOn,
    /// It has taken one command, and refused another.
    Checking,
    /// It has answered something other than power.
    Awake,
    /// It has taken a command.
    Obeying,
    /// It was on already, unless someone had just switched it off.
    WasOn,
}

impl Progress {
    pub fn is_warming_up(self) -> bool {
        self < Self::Awake
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Transition {
    /// When it must be over.
    pub until: Instant,
    evidence: Evidence,
    /// None if the display began by itself.
    command: Option<PowerCommand>,
}

/// What the display's own readings say of the transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Evidence {
    None,
    Contrary,
    /// From now on a contrary reading is news.
    Confirmed,
}

/// The power command behind a transition.
#[derive(Clone, Copy, Debug)]
struct PowerCommand {
    given: Instant,
    last_sent: Instant,
    /// A display may acknowledge and ignore power until the opposite transition is over, so only
    /// an acknowledgement after this time is sure.
    unsure_until: Option<Instant>,
    /// The display has behaved, since the last sending, as if it had not obeyed.
    needs_repeat: bool,
}

impl Transition {
    /// One that the display has been seen to make by itself.
    pub fn observed(until: Instant) -> Self {
        Self { until, evidence: Evidence::Confirmed, command: None }
    }

    /// One that its own timer should have begun.
    pub fn expected(until: Instant) -> Self {
        Self { until, evidence: Evidence::None, command: None }
    }

    /// One that a command has begun. If that is unsure, `limit` counts from when it no longer is.
    pub fn ordered(limit: Duration, unsure_until: Option<Instant>, now: Instant) -> Self {
        let command =
            PowerCommand { given: now, last_sent: now, unsure_until, needs_repeat: false };
        let until = unsure_until.map_or(now, |unsure| unsure.max(now)) + limit;
        Self { until, evidence: Evidence::None, command: Some(command) }
    }

    /// The opposite transition, ordered in the middle of this one.
    pub fn reverse(self, limit: Duration, now: Instant) -> Self {
        // Readings that bore this one out speak against its opposite.
        let evidence = if self.is_confirmed() { Evidence::Contrary } else { Evidence::None };
        Self { evidence, ..Self::ordered(limit, Some(self.latest_end(now)), now) }
    }

    /// When the display must have finished whatever it is doing now.
    ///
    /// For an unsure command, `until` allows for two transitions: the one before, and then its
    /// own. Once it is reversed it is not sent again, so the display is in one or the other. Taking
    /// `until` instead would add a whole limit for each reversal, without bound.
    fn latest_end(self, now: Instant) -> Instant {
        let Some(PowerCommand { given, unsure_until: Some(unsure_until), .. }) = self.command
        else {
            return self.until;
        };
        let own_length = self.until.saturating_duration_since(unsure_until.max(given));
        // If it ignored the command it is done by `unsure_until`. If not, it has begun by now.
        unsure_until.max(now + own_length).min(self.until)
    }

    /// Its command got no answer.
    pub fn unanswered(self, now: Instant) -> Self {
        self.with_command(|command| command.unsure_until = command.unsure_until.or(Some(now)))
    }

    /// Someone has asked for it again.
    pub fn renew(self, limit: Duration, unsure_until: Option<Instant>, now: Instant) -> Self {
        match self.command {
            Some(_) => self.repeat(now).acknowledge(limit, now),
            None => Self::ordered(limit, unsure_until, now),
        }
    }

    /// Its command has gone out again.
    pub fn repeat(self, now: Instant) -> Self {
        self.with_command(|command| {
            command.last_sent = now;
            command.needs_repeat = false;
        })
    }

    /// This may be the first time that the display has taken the command.
    pub fn acknowledge(mut self, limit: Duration, now: Instant) -> Self {
        if self.unsure_until().is_some() {
            self.until = self.until.max(now + limit);
        }
        self.with_command(|command| {
            command.unsure_until = command.unsure_until.filter(|&at| now < at)
        })
    }

    /// While the command is unsure, a reading that agrees may be left over too, unless it is a change.
    pub fn agree(self, now: Instant) -> Self {
        let left_over =
            self.evidence == Evidence::None && self.unsure_until().is_some_and(|at| now < at);
        if left_over { self.reassure() } else { self.confirm() }
    }

    /// A reading gives the power from before.
    pub fn contradict(self) -> Self {
        Self {
            evidence: Evidence::Contrary,
            ..self.with_command(|command| command.needs_repeat = true)
        }
    }

    /// A starting display behaves as one in standby might, which matters if the command is unsure.
    pub fn doubt(self) -> Self {
        self.with_command(|command| command.needs_repeat |= command.unsure_until.is_some())
    }

    /// The display behaves as if it had obeyed, which is no proof that it has.
    pub fn reassure(self) -> Self {
        self.with_command(|command| command.needs_repeat = false)
    }

    /// A stopping display is silent or refuses. One that is settling or still warming up would too.
    pub fn go_quiet(self, settle: Duration, now: Instant) -> Self {
        let proves = |command: PowerCommand| {
            command.unsure_until.is_none() && now >= command.last_sent + settle
        };
        if self.command.is_none_or(proves) { self.confirm() } else { self.reassure() }
    }

    fn confirm(self) -> Self {
        let sure = self.with_command(|command| {
            command.unsure_until = None;
            command.needs_repeat = false;
        });
        Self { evidence: Evidence::Confirmed, ..sure }
    }

    fn with_command(mut self, change: impl FnOnce(&mut PowerCommand)) -> Self {
        if let Some(command) = &mut self.command {
            change(command);
        }
        self
    }

    /// Where power cannot be read, an unsure command is sent again once it cannot be ignored.
    pub fn repeat_at(&self, reads_power: bool) -> Option<Instant> {
        let command = self.command?;
        let earliest = command.last_sent + REPEAT_PAUSE;
        match command.unsure_until {
            _ if command.needs_repeat => Some(earliest),
            Some(unsure_until) if !reads_power => Some(unsure_until.max(earliest)),
            _ => None,
        }
    }

    /// For sorting a chain's starting displays: who was told first is likely to be ready first.
    /// One that nobody told comes after those.
    pub fn since(&self) -> Instant {
        self.command.map_or(self.until, |command| command.given)
    }

    /// Whether the display may have taken its command within this time.
    pub fn is_newer_than(&self, age: Duration, now: Instant) -> bool {
        self.command
            .is_some_and(|command| command.unsure_until.is_some() || now < command.last_sent + age)
    }

    pub fn unsure_until(&self) -> Option<Instant> {
        self.command?.unsure_until
    }

    pub fn is_ordered(&self) -> bool {
        self.command.is_some()
    }

    pub fn is_confirmed(&self) -> bool {
        self.evidence == Evidence::Confirmed
    }
}
