//! What each observation means in each phase. Every rule returns the next state.

use std::time::{Duration, Instant};

use super::transition::{Progress, Transition};
use super::{HiddenTransition, LifeCycle, Observation, State};
use crate::bus::phase::Presence;
use crate::sicp::Power;

impl LifeCycle {
    pub fn handle(&mut self, observation: Observation, now: Instant) {
        self.hidden.take_if(|hidden| now >= hidden.until);
        if observation.is_answer() {
            self.state = self.answers(observation, now);
        }
        self.state = match observation {
            Observation::Heard => self.state,
            Observation::Says(power) => self.says(power, now),
            Observation::Data => self.gives_data(now),
            Observation::RefusedHeartbeat { timer } => self.refuses_heartbeat(timer, now),
            Observation::PowerUnreadable => self.power_unreadable(),
            Observation::RefusedWrite => self.refuses_write(),
            Observation::Acknowledged => self.takes_write(now),
            Observation::Switched(power) => self.switched(power, now),
            Observation::SwitchedAgain(power) => self.switched_again(power, now),
            Observation::RepeatSent => {
                self.state.with_transition(|transition| transition.repeat(now))
            }
            Observation::PowerBroadcast(power) => self.power_broadcast(power, now),
            Observation::PowerGarbled(power) => self.ordered(power, now).unanswered(now),
            Observation::WriteUnacknowledged => self.begin_settling(now),
            Observation::PowerRejected(power) => self.rejects_power(power, now),
            Observation::PowerOnUnanswered => self.power_on_unanswered(now),
            Observation::Missed => self.missed(),
            Observation::Silent { timer } => self.silent(timer, now),
            Observation::Deadline => self.time_is_up(now),
            Observation::LinkLost => self.link_lost(),
            Observation::Remembered { power, online } => self.remembered(power, online, now),
        };
        if observation.is_answer() || self.presence == Presence::Asleep {
            self.obedience.check_rejection(self.power, now);
        }
    }

    /// What any answer means, before the rule for its kind.
    fn answers(&mut self, observation: Observation, now: Instant) -> State {
        self.presence = Presence::Answering;
        self.heard.last = Some(now);
        match self.state {
            // It ignores reads but takes a power write, so it was only asleep after all.
            State::Absent { answered_for: Some(answered_for) }
                if matches!(observation, Observation::Switched(_)) =>
            {
                self.standby.unlearn_answering(answered_for, self.timing.cooldown);
                State::Asleep
            }
            State::Unknown { .. } if self.is_off() && self.hidden_until(Power::Off).is_some() => {
                self.stops_by_itself(now)
            }
            // Its remote or its mains may be waking it, so these answers prove nothing yet.
            State::Unknown { .. } | State::Absent { .. } | State::Asleep if self.is_off() => {
                State::Standby { from: now + self.timing.warmup }
            }
            State::Unknown { .. } if now < self.settled_at => State::Settling,
            State::Unknown { .. } | State::Absent { .. } | State::Asleep => State::On,
            state => state,
        }
    }

    fn says(&mut self, power: Power, now: Instant) -> State {
        let disobeys = self.obedience.take_reading(power);
        self.heard.power = true;
        match (self.state, power) {
            // The power on changed nothing, and counts as any other write.
            (State::Starting(_, Progress::WasOn), Power::On) => {
                self.settled_at = now + self.timing.settle;
                State::Settling
            }
            (State::Starting(start, progress), Power::On) => {
                self.power = Some(Power::On);
                State::Starting(start.agree(now), progress.max(Progress::SaysOn))
            }
            (State::Stopping(stop), Power::Off) => {
                self.power = Some(Power::Off);
                State::Stopping(stop.agree(now))
            }
            // Until a reading has agreed, a contrary one is left over from before.
            (State::Starting(start, _), Power::Off) if !start.is_confirmed() => {
                State::Starting(start.contradict(), Progress::Unready)
            }
            (State::Stopping(stop), Power::On) if !stop.is_confirmed() => {
                State::Stopping(stop.contradict())
            }
            // It never switched, so this is no new transition.
            _ if disobeys && self.power != Some(power) => {
                self.power = Some(power);
                self.steady_state(now)
            }
            (State::Standby { from }, Power::Off) => self.answers_in_standby(from, now),
            (State::Settling, Power::Off) if self.is_off() => self.state,
            (_, Power::Off) => self.stops_by_itself(now),
            (_, Power::On) if self.is_off() || matches!(self.state, State::Stopping(_)) => {
                self.starts_by_itself(Progress::SaysOn, now)
            }
            (state, Power::On) => {
                self.power = Some(Power::On);
                state
            }
        }
    }

    fn gives_data(&mut self, now: Instant) -> State {
        self.heard.data = true;
        let woke = !self.reads_power && self.is_off() && self.standby.withholds_data;
        match self.state {
            State::Starting(start, progress) => {
                if woke {
                    self.power = Some(Power::On);
                }
                let next = if progress == Progress::Checking {
                    Progress::Obeying
                } else {
                    Progress::Awake
                };
                State::Starting(start, progress.max(next))
            }
            _ if woke => self.starts_by_itself(Progress::Awake, now),
            State::Standby { from } => self.answers_in_standby(from, now),
            state => state,
        }
    }

    fn refuses_heartbeat(&mut self, timer: Option<Power>, now: Instant) -> State {
        if let Some(stop) = self.hidden_stop() {
            return self.goes_quiet(stop, now);
        }
        match self.state {
            State::Starting(start, _) => State::Starting(start.doubt(), Progress::Deaf),
            State::Stopping(stop) => self.goes_quiet(stop, now),
            State::Standby { from } => {
                self.standby.withholds_data = true;
                self.obedience.stop_waiting();
                self.answers_in_standby(from, now)
            }
            State::On
                if timer == Some(Power::Off) && self.obedience.unconfirmed() != Some(Power::On) =>
            {
                self.stops_by_itself(now)
            }
            // It tells its power when it is on, so this is its standby.
            State::On if self.heard.power && self.obedience.unconfirmed().is_some() => {
                self.obedience.take_reading(Power::Off);
                State::On
            }
            State::On => self.hidden_start(Progress::Deaf).unwrap_or(State::On),
            state => state,
        }
    }

    fn power_unreadable(&mut self) -> State {
        if matches!(self.state, State::On) {
            self.power = None;
        }
        self.state
    }

    fn refuses_write(&self) -> State {
        match self.state {
            State::Starting(start, Progress::Deaf | Progress::SaysOn) => {
                State::Starting(start.doubt(), Progress::Unready)
            }
            State::Starting(start, Progress::Obeying) => State::Starting(start, Progress::Checking),
            State::On if !self.heard.data => {
                self.hidden_start(Progress::Unready).unwrap_or(State::On)
            }
            state => state,
        }
    }

    fn takes_write(&mut self, now: Instant) -> State {
        match self.begin_settling(now) {
            State::Starting(start, _) => State::Starting(start.reassure(), Progress::Obeying),
            state => state,
        }
    }

    fn begin_settling(&mut self, now: Instant) -> State {
        self.settled_at = now + self.timing.settle;
        match self.state {
            State::On | State::Settling | State::Standby { .. } => State::Settling,
            state => state,
        }
    }

    fn switched(&mut self, power: Power, now: Instant) -> State {
        let state = self.ordered(power, now);
        self.assume_power(power);
        state
    }

    /// One that is known to acknowledge and not to obey must show it by a reading.
    fn assume_power(&mut self, power: Power) {
        if self.obedience.unconfirmed() != Some(power) {
            self.power = Some(power);
        }
    }

    fn switched_again(&mut self, power: Power, now: Instant) -> State {
        if self.direction() != Some(power) {
            return self.state;
        }
        self.assume_power(power);
        let limit = self.timing.limit(power);
        self.state.with_transition(|transition| transition.acknowledge(limit, now))
    }

    fn power_broadcast(&mut self, power: Power, now: Instant) -> State {
        if power == Power::Off && matches!(self.state, State::Absent { .. }) {
            self.power = if self.reads_power { None } else { Some(power) };
            return self.state;
        }
        let state = self.ordered(power, now);
        if !self.reads_power {
            self.power = Some(power);
        }
        state
    }

    /// The display has been told to switch, as far as can be known.
    fn ordered(&mut self, power: Power, now: Instant) -> State {
        self.obedience.take_command(power);
        let limit = self.timing.limit(power);
        let (transition, progress) = match self.state {
            // Asking again must not put off the verdict on a display that does not obey.
            State::Starting(start, progress) if power == Power::On && progress.is_warming_up() => {
                (start.renew(limit, self.hidden_until(!power), now), progress)
            }
            State::Stopping(stop) if power == Power::Off && !stop.is_confirmed() => {
                (stop.renew(limit, self.hidden_until(!power), now), Progress::Deaf)
            }
            _ => (self.transition_to(power, now), self.first_progress()),
        };
        self.hidden = None;
        match power {
            Power::On => State::Starting(transition, progress),
            Power::Off => {
                self.standby.withholds_data = false;
                State::Stopping(transition)
            }
        }
    }

    fn transition_to(&self, power: Power, now: Instant) -> Transition {
        let limit = self.timing.limit(power);
        match (self.state, power) {
            (State::Starting(opposite, _), Power::Off) | (State::Stopping(opposite), Power::On) => {
                opposite.reverse(limit, now)
            }
            (State::Starting(same, _) | State::Stopping(same), _) => {
                Transition::ordered(limit, same.unsure_until().or(self.hidden_until(!power)), now)
            }
            _ => Transition::ordered(limit, self.hidden_until(!power), now),
        }
    }

    /// How far a display that is told to switch on has come already.
    fn first_progress(&self) -> Progress {
        let tells_power = self.reads_power && self.presence == Presence::Answering;
        let says = if tells_power { self.power } else { None };
        match (self.state, says) {
            (State::On | State::Settling, Some(Power::On))
                if self.hidden_until(Power::Off).is_none() =>
            {
                Progress::WasOn
            }
            (State::Starting(_, progress), Some(Power::On)) => progress,
            (State::Stopping(_) | State::Standby { .. }, Some(_)) => Progress::Unready,
            _ => Progress::Deaf,
        }
    }

    fn rejects_power(&mut self, power: Power, now: Instant) -> State {
        if self.power != Some(power) {
            self.obedience.reject_command(power, now + self.timing.limit(power));
        }
        self.state
    }

    fn power_on_unanswered(&mut self, now: Instant) -> State {
        let was_off = match self.state {
            State::Stopping(_) | State::Standby { .. } | State::Asleep => true,
            State::Unknown { was_online: true } | State::Settling => self.is_off(),
            _ => false,
        };
        if !was_off {
            return self.state;
        }
        State::Starting(self.transition_to(Power::On, now).unanswered(now), Progress::Deaf)
    }

    fn missed(&mut self) -> State {
        match self.state {
            State::Starting(start, _) => State::Starting(start.doubt(), Progress::Deaf),
            State::Stopping(stop) if self.presence == Presence::Answering => {
                self.assume_power(Power::Off);
                State::Stopping(stop.reassure())
            }
            state => state,
        }
    }

    fn silent(&mut self, timer: Option<Power>, now: Instant) -> State {
        let stop = match (self.state, self.hidden_stop()) {
            (State::Stopping(stop), _) => stop,
            (_, Some(stop)) => stop,
            (State::Unknown { .. }, _) if self.excuses_silence(now) => {
                self.presence = Presence::Unknown;
                return self.state;
            }
            _ if self.excuses_silence(now) => return self.state,
            (State::On, _) if timer == Some(Power::Off) => {
                Transition::observed(now + self.timing.cooldown)
            }
            (State::Standby { .. }, _) if timer == Some(Power::On) => {
                self.power = Some(Power::On);
                return State::Starting(
                    Transition::expected(now + self.timing.warmup),
                    Progress::Deaf,
                );
            }
            _ => return self.silent_without_excuse(now),
        };
        self.presence = Presence::Asleep;
        self.goes_quiet(stop, now)
    }

    fn silent_without_excuse(&mut self, now: Instant) -> State {
        self.obedience.lose_contact();
        let answered_for = match self.state {
            State::Standby { .. } | State::Asleep | State::Unknown { was_online: true }
                if self.is_off() && !self.standby.answers() =>
            {
                self.presence = Presence::Asleep;
                self.standby.withholds_data = true;
                return State::Asleep;
            }
            State::Standby { from } => Some(now.saturating_duration_since(from)),
            State::Unknown { was_online: true } if self.is_off() => Some(Duration::ZERO),
            State::Absent { answered_for } => answered_for,
            _ => None,
        };
        self.presence = Presence::Absent;
        // Where power cannot be read, the last acknowledged one is all that there will be.
        if self.reads_power {
            self.power = None;
        }
        State::Absent { answered_for }
    }

    /// A stopping display no longer says ON.
    fn goes_quiet(&mut self, stop: Transition, now: Instant) -> State {
        let is_settling = now < self.settled_at;
        let stop =
            if is_settling { stop.reassure() } else { stop.go_quiet(self.timing.settle, now) };
        self.power = Some(Power::Off);
        if stop.is_confirmed() {
            self.obedience.stop_waiting();
        }
        State::Stopping(stop)
    }

    fn time_is_up(&mut self, now: Instant) -> State {
        if self.deadline().is_none_or(|deadline| now < deadline) {
            return self.state;
        }
        let (power, transition) = match self.state {
            State::Starting(start, _) => (Power::On, start),
            State::Stopping(stop) => (Power::Off, stop),
            _ => return self.steady_state(now),
        };
        if self.reads_power && transition.is_ordered() && !transition.is_confirmed() {
            self.obedience.leave_unconfirmed(power);
        }
        match (power, self.presence) {
            (_, Presence::Absent) => State::Absent { answered_for: None },
            _ if now < self.settled_at => State::Settling,
            (Power::On, _) => State::On,
            (Power::Off, _) => self.steady_state(now),
        }
    }

    fn link_lost(&mut self) -> State {
        if let Some(until) = self.deadline() {
            let to = self.direction().or(self.power).unwrap_or(Power::On);
            self.hidden = Some(HiddenTransition { to, until });
        }
        self.presence = Presence::Absent;
        self.obedience.lose_contact();
        // A display that sleeps through the outage is still off afterwards.
        if self.reads_power && !self.is_off() {
            self.power = None;
        }
        match self.state {
            state @ (State::Absent { .. } | State::Unknown { .. }) => state,
            _ => State::Unknown { was_online: true },
        }
    }

    /// The broker may be slow to hand this over, so it also revises what has been judged since.
    fn remembered(&mut self, power: Option<Power>, online: bool, now: Instant) -> State {
        let in_standby = online && power == Some(Power::Off);
        let knew_power = self.power.is_some();
        if !knew_power && (in_standby || !self.reads_power) {
            self.power = power;
        }
        // The earlier run may have ended in the middle of a transition.
        let direction = if in_standby { Power::Off } else { Power::On };
        let until = self.created + self.timing.limit(direction).max(self.timing.settle);
        if online && now < until && !self.is_ordered() {
            self.hidden = Some(HiddenTransition { to: direction, until });
        }
        match self.state {
            State::Unknown { .. } => State::Unknown { was_online: online },
            State::Absent { .. } if online && self.heard.last.is_none_or(|at| at < until) => {
                State::Unknown { was_online: true }
            }
            State::On if !knew_power && self.is_off() => self.stops_by_itself(now),
            state => state,
        }
    }

    fn starts_by_itself(&mut self, progress: Progress, now: Instant) -> State {
        self.power = Some(Power::On);
        State::Starting(Transition::observed(now + self.timing.warmup), progress)
    }

    fn stops_by_itself(&mut self, now: Instant) -> State {
        self.power = Some(Power::Off);
        self.standby.withholds_data = false;
        State::Stopping(Transition::observed(now + self.timing.cooldown))
    }

    fn answers_in_standby(&mut self, from: Instant, now: Instant) -> State {
        self.standby.note_answer(from, now);
        State::Standby { from }
    }

    fn steady_state(&self, now: Instant) -> State {
        if self.is_off() { State::Standby { from: now } } else { State::On }
    }

    /// The warm-up that it may have been in all along.
    fn hidden_start(&self, progress: Progress) -> Option<State> {
        self.hidden_until(Power::On)
            .map(|until| State::Starting(Transition::expected(until), progress))
    }

    /// The shutdown that it may have been in all along, whatever it has said since.
    fn hidden_stop(&self) -> Option<Transition> {
        let may_be = matches!(
            self.state,
            State::Unknown { was_online: true } | State::On | State::Settling | State::Starting(..)
        );
        if may_be { self.hidden_until(Power::Off).map(Transition::observed) } else { None }
    }
}

impl State {
    fn with_transition(self, change: impl FnOnce(Transition) -> Transition) -> Self {
        match self {
            Self::Starting(start, progress) => Self::Starting(change(start), progress),
            Self::Stopping(stop) => Self::Stopping(change(stop)),
            state => state,
        }
    }

    fn unanswered(self, now: Instant) -> Self {
        self.with_transition(|transition| transition.unanswered(now))
    }
}
