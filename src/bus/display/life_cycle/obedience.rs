//! Whether a display has carried out its last power command.

use std::time::Instant;

use crate::sicp::Power;

#[derive(Debug, Default)]
pub struct Obedience {
    last_told: Option<Power>,
    /// A power command that no reading had borne out when its time was up.
    unconfirmed: Option<Power>,
    /// Whether the display has since answered as one that has not carried it out.
    is_denied: bool,
    rejection: Option<Rejection>,
}

/// A power command that the display refused, or left unanswered while it answered reads.
#[derive(Clone, Copy, Debug)]
struct Rejection {
    power: Power,
    /// It may have obeyed all the same, or do so when asked again, so it has until then.
    until: Instant,
    /// It has answered after that, and had still not switched.
    stands: bool,
}

impl Obedience {
    /// It has taken a power command, as far as can be known.
    pub fn take_command(&mut self, power: Power) {
        self.last_told = Some(power);
        self.unconfirmed.take_if(|ordered| *ordered != power);
        self.rejection.take_if(|rejection| rejection.power != power);
    }

    /// It has not taken one, which is the newest wish all the same.
    pub fn miss_command(&mut self, power: Power) {
        self.last_told = Some(power);
    }

    /// It has turned one down. Asking again must not put off the verdict.
    pub fn reject_command(&mut self, power: Power, until: Instant) {
        if self.rejection.is_none_or(|rejection| rejection.power != power) {
            self.rejection = Some(Rejection { power, until, stands: false });
        }
    }

    /// It is there, and this is its power. One that does not tell it is in standby.
    pub fn check_rejection(&mut self, power: Option<Power>, now: Instant) {
        self.rejection.take_if(|rejection| rejection.power == power.unwrap_or(Power::Off));
        if let Some(rejection) = &mut self.rejection {
            rejection.stands = now >= rejection.until;
        }
    }

    /// A command's time is up, and no reading has borne it out.
    pub fn leave_unconfirmed(&mut self, power: Power) {
        // A denial of the same command stands, or asking again would end the problem.
        if self.unconfirmed != Some(power) {
            self.is_denied = false;
        }
        self.unconfirmed = Some(power);
    }

    /// Takes a reading of its power, and returns whether that denies the unconfirmed command.
    pub fn take_reading(&mut self, power: Power) -> bool {
        self.is_denied = self.unconfirmed == Some(!power);
        self.unconfirmed.take_if(|ordered| *ordered == power);
        self.is_denied
    }

    /// It is off, so there is nothing left to wait for.
    pub fn stop_waiting(&mut self) {
        self.unconfirmed = None;
    }

    /// It is silent, or its link is down, which is reason enough for a command to have failed.
    pub fn lose_contact(&mut self) {
        (self.unconfirmed, self.rejection) = (None, None);
    }

    pub fn last_told(&self) -> Option<Power> {
        self.last_told
    }

    pub fn unconfirmed(&self) -> Option<Power> {
        self.unconfirmed
    }

    /// The power command that it has had all its time for, while its answers show the opposite.
    pub fn disobeyed(&self) -> Option<Power> {
        let ignored = self.unconfirmed.filter(|_| self.is_denied);
        let rejected = self.rejection.filter(|rejection| rejection.stands).map(|r| r.power);
        self.last_told.filter(|&told| [ignored, rejected].contains(&Some(told)))
    }
}
