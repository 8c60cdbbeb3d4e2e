//! What each observation means in each phase. Every rule returns the next phase.

use std::time::{Duration, Instant};

use super::transition::{Progress, Transition};
use super::{LifeCycle, Observation, Phase};
use crate::bus::Presence;
use crate::sicp::Power;

impl LifeCycle {
    pub fn handle(&mut self, observation: Observation, now: Instant) {
        self.unseen.take_if(|&mut (_, until)| now >= until);
        if observation.is_answer() {
            self.phase = self.heard(observation, now);
        }
        self.phase = match observation {
            Observation::Heard => self.phase,
            Observation::Says(power) => self.says(power, now),
            Observation::Data => self.gives_data(now),
            Observation::RefusedHeartbeat { timer } => self.refuses_heartbeat(timer, now),
            Observation::PowerUnreadable => self.hides_power(),
            Observation::RefusedWrite => self.refuses_write(),
            Observation::Acknowledged => self.takes_write(now),
            Observation::Switched(power) => self.switched(power, now),
            Observation::SwitchedAgain(power) => self.switched_again(power, now),
            Observation::RepeatSent => {
                self.phase.with_transition(|transition| transition.repeat(now))
            }
            Observation::PowerBroadcast(power) => self.power_broadcast(power, now),
            Observation::PowerGarbled(power) => self.ordered(power, now).unanswered(now),
            Observation::WriteUnacknowledged => self.settle(now),
            Observation::PowerOnUnanswered => self.power_on_unanswered(now),
            Observation::Missed => self.missed(),
            Observation::Silent { timer } => self.silent(timer, now),
            Observation::Deadline => self.time_is_up(now),
            Observation::LinkLost => self.link_lost(),
            Observation::Remembered { power, online } => self.remembered(power, online, now),
        };
    }

    fn heard(&mut self, observation: Observation, now: Instant) -> Phase {
        (self.presence, self.last_heard) = (Presence::Answering, Some(now));
        match self.phase {
            // It ignores reads but takes a power write, so it was only asleep after all.
            Phase::Absent { answered_for: Some(answered_for) }
                if matches!(observation, Observation::Switched(_)) =>
            {
                self.habits.answers = false;
                self.habits.time_to_fall_silent =
                    self.habits.time_to_fall_silent.max(2 * answered_for + self.timing.cooldown);
                Phase::Asleep
            }
            Phase::Unknown { .. } if self.is_off() && self.unseen(Power::Off).is_some() => {
                self.stops_by_itself(now)
            }
            // Its remote or its mains may be waking it, so these answers prove nothing yet.
            Phase::Unknown { .. } | Phase::Absent { .. } | Phase::Asleep if self.is_off() => {
                Phase::Standby { from: now + self.timing.warmup }
            }
            Phase::Unknown { .. } if now < self.settled_at => Phase::Settling,
            Phase::Unknown { .. } | Phase::Absent { .. } | Phase::Asleep => Phase::On,
            phase => phase,
        }
    }

    fn says(&mut self, power: Power, now: Instant) -> Phase {
        let disobeys = self.unconfirmed == Some(!power);
        self.unconfirmed.take_if(|ordered| *ordered == power);
        (self.is_denied, self.has_told_power) = (disobeys, true);
        match (self.phase, power) {
            (Phase::Starting(_, Progress::WasOn), Power::On) => {
                self.settled_at = now + self.timing.settle;
                Phase::Settling
            }
            (Phase::Starting(start, progress), Power::On) => {
                self.power = Some(Power::On);
                Phase::Starting(start.agree(now), progress.max(Progress::SaysOn))
            }
            (Phase::Stopping(stop), Power::Off) => {
                self.power = Some(Power::Off);
                Phase::Stopping(stop.agree(now))
            }
            // Until a reading has agreed, a contrary one is left over from before.
            (Phase::Starting(start, _), Power::Off) if !start.is_confirmed() => {
                Phase::Starting(start.contradict(), Progress::Unready)
            }
            (Phase::Stopping(stop), Power::On) if !stop.is_confirmed() => {
                Phase::Stopping(stop.contradict())
            }
            _ if disobeys && self.power != Some(power) => {
                self.power = Some(power);
                self.at_rest(now)
            }
            (Phase::Standby { from }, Power::Off) => self.answers_in_standby(from, now),
            (Phase::Settling, Power::Off) if self.is_off() => self.phase,
            (_, Power::Off) => self.stops_by_itself(now),
            (_, Power::On) if self.is_off() || matches!(self.phase, Phase::Stopping(_)) => {
                self.starts_by_itself(Progress::SaysOn, now)
            }
            (phase, Power::On) => {
                self.power = Some(Power::On);
                phase
            }
        }
    }

    fn gives_data(&mut self, now: Instant) -> Phase {
        self.has_given_data = true;
        let woke = !self.reads_power && self.is_off() && self.habits.withholds_data;
        match self.phase {
            Phase::Starting(start, progress) => {
                self.power = self.power.filter(|_| !woke).or(woke.then_some(Power::On));
                let next = if progress == Progress::Checking {
                    Progress::Obeying
                } else {
                    Progress::Awake
                };
                Phase::Starting(start, progress.max(next))
            }
            _ if woke => self.starts_by_itself(Progress::Awake, now),
            Phase::Standby { from } => self.answers_in_standby(from, now),
            phase => phase,
        }
    }

    fn refuses_heartbeat(&mut self, timer: Option<Power>, now: Instant) -> Phase {
        if let Some(stop) = self.unseen_stop() {
            return self.goes_quiet(stop, now);
        }
        match self.phase {
            Phase::Starting(start, _) => Phase::Starting(start.doubt(), Progress::Deaf),
            Phase::Stopping(stop) => self.goes_quiet(stop, now),
            Phase::Standby { from } => {
                (self.habits.withholds_data, self.unconfirmed) = (true, None);
                self.answers_in_standby(from, now)
            }
            Phase::On if timer == Some(Power::Off) && self.unconfirmed != Some(Power::On) => {
                self.stops_by_itself(now)
            }
            // It tells its power when it is on, so this is its standby.
            Phase::On if self.has_told_power && self.unconfirmed.is_some() => {
                self.unconfirmed.take_if(|ordered| *ordered == Power::Off);
                self.is_denied = true;
                Phase::On
            }
            Phase::On => self.resume(Progress::Deaf).unwrap_or(Phase::On),
            phase => phase,
        }
    }

    fn hides_power(&mut self) -> Phase {
        if matches!(self.phase, Phase::On) {
            self.power = None;
        }
        self.phase
    }

    fn refuses_write(&self) -> Phase {
        match self.phase {
            Phase::Starting(start, Progress::Deaf | Progress::SaysOn) => {
                Phase::Starting(start.doubt(), Progress::Unready)
            }
            Phase::Starting(start, Progress::Obeying) => Phase::Starting(start, Progress::Checking),
            Phase::On if !self.has_given_data => {
                self.resume(Progress::Unready).unwrap_or(Phase::On)
            }
            phase => phase,
        }
    }

    fn takes_write(&mut self, now: Instant) -> Phase {
        match self.settle(now) {
            Phase::Starting(start, _) => Phase::Starting(start.reassure(), Progress::Obeying),
            phase => phase,
        }
    }

    fn settle(&mut self, now: Instant) -> Phase {
        self.settled_at = now + self.timing.settle;
        match self.phase {
            Phase::On | Phase::Settling | Phase::Standby { .. } => Phase::Settling,
            phase => phase,
        }
    }

    fn switched(&mut self, power: Power, now: Instant) -> Phase {
        let phase = self.ordered(power, now);
        self.take_its_word(power);
        phase
    }

    /// One that is known to acknowledge and not to obey must show it by a reading.
    fn take_its_word(&mut self, power: Power) {
        if self.unconfirmed != Some(power) {
            self.power = Some(power);
        }
    }

    fn switched_again(&mut self, power: Power, now: Instant) -> Phase {
        if self.direction() != Some(power) {
            return self.phase;
        }
        self.take_its_word(power);
        let limit = self.timing.limit(power);
        self.phase.with_transition(|transition| transition.acknowledge(limit, now))
    }

    fn power_broadcast(&mut self, power: Power, now: Instant) -> Phase {
        if power == Power::Off && matches!(self.phase, Phase::Absent { .. }) {
            self.power = Some(power).filter(|_| !self.reads_power);
            return self.phase;
        }
        let phase = self.ordered(power, now);
        if !self.reads_power {
            self.power = Some(power);
        }
        phase
    }

    /// The display has been told to switch, as far as can be known.
    fn ordered(&mut self, power: Power, now: Instant) -> Phase {
        self.last_told = Some(power);
        self.unconfirmed.take_if(|ordered| *ordered != power);
        let limit = self.timing.limit(power);
        let (transition, progress) = match self.phase {
            // Asking again must not put off the verdict on a display that does not obey.
            Phase::Starting(start, progress) if power == Power::On && progress.is_warming_up() => {
                (start.renew(limit, self.unseen(!power), now), progress)
            }
            Phase::Stopping(stop) if power == Power::Off && !stop.is_confirmed() => {
                (stop.renew(limit, self.unseen(!power), now), Progress::Deaf)
            }
            _ => (self.transition_to(power, now), self.first_progress()),
        };
        self.unseen = None;
        match power {
            Power::On => Phase::Starting(transition, progress),
            Power::Off => {
                self.habits.withholds_data = false;
                Phase::Stopping(transition)
            }
        }
    }

    fn transition_to(&self, power: Power, now: Instant) -> Transition {
        let limit = self.timing.limit(power);
        match (self.phase, power) {
            (Phase::Starting(opposite, _), Power::Off) | (Phase::Stopping(opposite), Power::On) => {
                opposite.reverse(limit, now)
            }
            (Phase::Starting(same, _) | Phase::Stopping(same), _) => {
                Transition::ordered(limit, same.unsure_until().or(self.unseen(!power)), now)
            }
            _ => Transition::ordered(limit, self.unseen(!power), now),
        }
    }

    fn first_progress(&self) -> Progress {
        let says = self.power.filter(|_| self.reads_power && self.presence == Presence::Answering);
        match (self.phase, says) {
            (Phase::On | Phase::Settling, Some(Power::On)) if self.unseen(Power::Off).is_none() => {
                Progress::WasOn
            }
            (Phase::Starting(_, progress), Some(Power::On)) => progress,
            (Phase::Stopping(_) | Phase::Standby { .. }, Some(_)) => Progress::Unready,
            _ => Progress::Deaf,
        }
    }

    fn power_on_unanswered(&mut self, now: Instant) -> Phase {
        match self.phase {
            Phase::Stopping(_) | Phase::Standby { .. } | Phase::Asleep => {}
            Phase::Unknown { was_online: true } | Phase::Settling if self.is_off() => {}
            phase => return phase,
        }
        Phase::Starting(self.transition_to(Power::On, now).unanswered(now), Progress::Deaf)
    }

    fn missed(&mut self) -> Phase {
        match self.phase {
            Phase::Starting(start, _) => Phase::Starting(start.doubt(), Progress::Deaf),
            Phase::Stopping(stop) if self.presence == Presence::Answering => {
                self.take_its_word(Power::Off);
                Phase::Stopping(stop.reassure())
            }
            phase => phase,
        }
    }

    fn silent(&mut self, timer: Option<Power>, now: Instant) -> Phase {
        let stop = match (self.phase, self.unseen_stop()) {
            (Phase::Stopping(stop), _) => stop,
            (_, Some(stop)) => stop,
            (Phase::Unknown { .. }, _) if self.excuses_silence(now) => {
                self.presence = Presence::Unknown;
                return self.phase;
            }
            _ if self.excuses_silence(now) => return self.phase,
            (Phase::On, _) if timer == Some(Power::Off) => {
                Transition::observed(now + self.timing.cooldown)
            }
            (Phase::Standby { .. }, _) if timer == Some(Power::On) => {
                self.power = Some(Power::On);
                return Phase::Starting(
                    Transition::expected(now + self.timing.warmup),
                    Progress::Deaf,
                );
            }
            _ => return self.silent_without_excuse(now),
        };
        self.presence = Presence::Asleep;
        self.goes_quiet(stop, now)
    }

    fn silent_without_excuse(&mut self, now: Instant) -> Phase {
        self.unconfirmed = None;
        let answered_for = match self.phase {
            Phase::Standby { .. } | Phase::Asleep | Phase::Unknown { was_online: true }
                if self.is_off() && !self.habits.answers =>
            {
                (self.presence, self.habits.withholds_data) = (Presence::Asleep, true);
                return Phase::Asleep;
            }
            Phase::Standby { from } => Some(now.saturating_duration_since(from)),
            Phase::Unknown { was_online: true } if self.is_off() => Some(Duration::ZERO),
            Phase::Absent { answered_for } => answered_for,
            _ => None,
        };
        self.presence = Presence::Absent;
        self.power = self.power.filter(|_| !self.reads_power);
        Phase::Absent { answered_for }
    }

    /// A stopping display no longer says ON.
    fn goes_quiet(&mut self, stop: Transition, now: Instant) -> Phase {
        let is_settling = now < self.settled_at;
        let stop =
            if is_settling { stop.reassure() } else { stop.go_quiet(self.timing.settle, now) };
        self.power = Some(Power::Off);
        self.unconfirmed.take_if(|_| stop.is_confirmed());
        Phase::Stopping(stop)
    }

    fn time_is_up(&mut self, now: Instant) -> Phase {
        let (power, transition) = match self.phase {
            _ if self.deadline().is_none_or(|deadline| now < deadline) => return self.phase,
            Phase::Starting(start, _) => (Power::On, start),
            Phase::Stopping(stop) => (Power::Off, stop),
            _ => return self.at_rest(now),
        };
        if self.reads_power && transition.is_ordered() && !transition.is_confirmed() {
            self.is_denied &= self.unconfirmed.replace(power) == Some(power);
        }
        match (power, self.presence) {
            (_, Presence::Absent) => Phase::Absent { answered_for: None },
            _ if now < self.settled_at => Phase::Settling,
            (Power::On, _) => Phase::On,
            (Power::Off, _) => self.at_rest(now),
        }
    }

    fn link_lost(&mut self) -> Phase {
        let heading = self.direction().or(self.power).unwrap_or(Power::On);
        self.unseen = self.deadline().map(|until| (heading, until)).or(self.unseen);
        (self.presence, self.unconfirmed) = (Presence::Absent, None);
        // A display that sleeps through the outage is still off afterwards.
        self.power = self.power.filter(|&power| power == Power::Off || !self.reads_power);
        match self.phase {
            phase @ (Phase::Absent { .. } | Phase::Unknown { .. }) => phase,
            _ => Phase::Unknown { was_online: true },
        }
    }

    /// The broker may be slow to hand this over, so it also revises what has been judged since.
    fn remembered(&mut self, power: Option<Power>, online: bool, now: Instant) -> Phase {
        let in_standby = online && power == Some(Power::Off);
        let knew_power = self.power.is_some();
        if !knew_power && (in_standby || !self.reads_power) {
            self.power = power;
        }
        // The earlier run may have ended in the middle of a transition.
        let direction = if in_standby { Power::Off } else { Power::On };
        let until = self.born + self.timing.limit(direction).max(self.timing.settle);
        if online && now < until && !self.is_ordered() {
            self.unseen = Some((direction, until));
        }
        match self.phase {
            Phase::Unknown { .. } => Phase::Unknown { was_online: online },
            Phase::Absent { .. } if online && self.last_heard.is_none_or(|at| at < until) => {
                Phase::Unknown { was_online: true }
            }
            Phase::On if !knew_power && self.is_off() => self.stops_by_itself(now),
            phase => phase,
        }
    }

    fn starts_by_itself(&mut self, progress: Progress, now: Instant) -> Phase {
        self.power = Some(Power::On);
        Phase::Starting(Transition::observed(now + self.timing.warmup), progress)
    }

    fn stops_by_itself(&mut self, now: Instant) -> Phase {
        (self.power, self.habits.withholds_data) = (Some(Power::Off), false);
        Phase::Stopping(Transition::observed(now + self.timing.cooldown))
    }

    fn answers_in_standby(&mut self, from: Instant, now: Instant) -> Phase {
        self.habits.answers |= now >= from + self.habits.time_to_fall_silent;
        Phase::Standby { from }
    }

    fn at_rest(&self, now: Instant) -> Phase {
        if self.is_off() { Phase::Standby { from: now } } else { Phase::On }
    }

    /// The warm-up that it may have been in all along.
    fn resume(&self, progress: Progress) -> Option<Phase> {
        self.unseen(Power::On).map(|until| Phase::Starting(Transition::expected(until), progress))
    }

    /// The shutdown that it may have been in all along, whatever it has said since.
    fn unseen_stop(&self) -> Option<Transition> {
        let may_be = matches!(
            self.phase,
            Phase::Unknown { was_online: true } | Phase::On | Phase::Settling | Phase::Starting(..)
        );
        self.unseen(Power::Off).filter(|_| may_be).map(Transition::observed)
    }
}

impl Phase {
    fn with_transition(self, change: impl FnOnce(Transition) -> Transition) -> Self {
        match self {
            Self::Starting(start, progress) => Self::Starting(change(start), progress),
            Self::Stopping(stop) => Self::Stopping(change(stop)),
            phase => phase,
        }
    }

    fn unanswered(self, now: Instant) -> Self {
        self.with_transition(|transition| transition.unanswered(now))
    }
}
