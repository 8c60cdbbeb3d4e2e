//! Whether a display has carried out its last power command.

use crate::sicp::Power;

#[derive(Debug, Default)]
pub struct Obedience {
    last_told: Option<Power>,
    /// A power command that no reading had borne out when its time was up.
    unconfirmed: Option<Power>,
    /// Whether the display has since answered as one that has not carried it out.
    is_denied: bool,
}

impl Obedience {
    /// It has taken a power command, as far as can be known.
    pub fn take_command(&mut self, power: Power) {
        self.last_told = Some(power);
        self.unconfirmed.take_if(|ordered| *ordered != power);
    }

    /// It has not taken one, which is the newest wish all the same.
    pub fn miss_command(&mut self, power: Power) {
        self.last_told = Some(power);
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

    /// It is off, or out of reach, so there is nothing left to wait for.
    pub fn stop_waiting(&mut self) {
        self.unconfirmed = None;
    }

    pub fn last_told(&self) -> Option<Power> {
        self.last_told
    }

    pub fn unconfirmed(&self) -> Option<Power> {
        self.unconfirmed
    }

    /// The power command that it has had all its time for, while its answers show the opposite.
    pub fn disobeyed(&self) -> Option<Power> {
        self.unconfirmed.filter(|&ordered| self.is_denied && self.last_told == Some(ordered))
    }
}
