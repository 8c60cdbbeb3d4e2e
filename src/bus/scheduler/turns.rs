//! Whose turn it is on the wire: commands first, then polls and inspections by their shares.

use std::time::{Duration, Instant};

use super::Scheduler;
use super::broadcasts::Broadcast;
use crate::bus::display::{DisplayDriver, Work};
use crate::bus::stats::Traced;
use crate::bus::wire::{Class, Hold, Sender};
use crate::bus::write::Outcome;
use crate::host::Now;
use crate::sicp::{Address, Frame, Kind};

/// Once commands have had their burst, a poll gets a turn after this many.
const COMMANDS_PER_POLL: usize = 8;

/// How long a broadcast keeps a display busy that has yet to acknowledge any write.
const UNKNOWN_WRITE_TIME: Duration = Duration::from_millis(160);

/// The longest-waiting poll of each class: from when it is due, and whose it is.
type Candidates = [Option<(Class, Instant, usize, Work)>; Class::COUNT];

impl Scheduler {
    /// The frame to send now, if any.
    pub fn poll_transmit(&mut self, now: Now) -> Option<Frame> {
        if self.stopping {
            self.fail_queued(&Outcome::ShuttingDown);
            self.collect_events();
        }
        if self.stopping || !self.linked || now.instant < self.wire.open_to_commands_at() {
            return None;
        }
        let frame = self.send_next(now)?;
        self.record(now.instant, Traced::Sent(frame));
        if frame.kind == Kind::Write {
            self.broadcasts.note_write(frame);
            self.inspections.note_write(frame);
        }
        Some(frame)
    }

    fn send_next(&mut self, now: Now) -> Option<Frame> {
        // Room for two values to the whole chain, without a poll between them.
        let burst = COMMANDS_PER_POLL + 2 * self.drivers.len();
        if self.commands_since_poll < burst {
            if let Some(command) = self.send_command(now) {
                return Some(command);
            }
            let poll = self.send_poll(now)?;
            self.commands_since_poll = 0;
            Some(poll)
        } else if let Some(poll) = self.send_poll(now) {
            // Commands may still be waiting, so this poll earns them a few turns, not a new burst.
            self.commands_since_poll = burst - COMMANDS_PER_POLL;
            Some(poll)
        } else {
            self.send_command(now)
        }
    }

    fn send_command(&mut self, now: Now) -> Option<Frame> {
        let frame = self.send_broadcast(now.instant).or_else(|| {
            let (index, _, work) = self.commands().find(|&(_, due, _)| due <= now.instant)?;
            self.turn = index + 1;
            self.begin(index, work, now)
        })?;
        let alike = |last: Frame| (last.address, last.command) == (frame.address, frame.command);
        self.repeats_command = self.last_command.replace(frame).is_some_and(alike);
        self.commands_since_poll = self.commands_since_poll.saturating_add(1);
        Some(frame)
    }

    /// Each driver's next command, in turn. Then the one that is likely to finish warming up first:
    /// trying it ahead of the polls finds the moment from which the others are worth trying.
    fn commands(&self) -> impl Iterator<Item = (usize, Instant, Work)> {
        let count = if self.broadcasts.is_waiting() { 0 } else { self.drivers.len() };
        let in_turn = (self.turn..self.turn + count).map(move |turn| turn % count);
        let has_commands = |&index: &usize| self.drivers.agenda(index).has_commands;
        let commands =
            in_turn.filter(has_commands).map(|index| (index, self.drivers[index].next_command()));
        let first_to_wake = std::iter::once_with(move || {
            let holding = (0..count)
                .filter(has_commands)
                .filter_map(|i| Some((self.drivers[i].holding_since()?, i)));
            holding.min().map(|(_, index)| (index, self.drivers[index].next_warm_up_try()))
        });
        commands
            .chain(first_to_wake.flatten())
            .filter_map(|(index, next)| next.map(|(due, work)| (index, due, work)))
    }

    fn send_broadcast(&mut self, now: Instant) -> Option<Frame> {
        if self.broadcasts.is_empty() {
            return None;
        }
        let was_waiting = self.broadcasts.is_waiting();
        let broadcast = self.broadcasts.poll(&mut self.drivers, now);
        if let Some(Broadcast { write, request }) = broadcast {
            self.drivers
                .iter_mut()
                .for_each(|driver| driver.take_broadcast(write, request.frame, now));
            self.pause_after_broadcast(now);
        }
        if was_waiting || broadcast.is_some() {
            self.collect_events();
        }
        Some(broadcast?.request.frame)
    }

    /// No reply says when the displays are done, so allow them the time that one would take.
    fn pause_after_broadcast(&mut self, now: Instant) {
        self.silence.broadcast(now);
        let times =
            self.drivers.iter().map(|driver| driver.write_time().unwrap_or(UNKNOWN_WRITE_TIME));
        let busy = times.max().unwrap_or_default() + 2 * self.frame_time;
        self.wire.pause_until(now + busy + self.config.gap);
    }

    fn send_poll(&mut self, now: Now) -> Option<Frame> {
        if now.instant < self.wire.open_to_polls_at() {
            return None;
        }
        let candidates = self.candidates();
        let due = candidates.iter().flatten().filter(|candidate| candidate.1 <= now.instant);
        let inspects = self.inspection_due().is_some_and(|due| due <= now.instant);
        let classes = due.map(|candidate| candidate.0).chain(inspects.then_some(Class::Inspection));
        let class = self.fairness.pick(classes)?;
        if class == Class::Inspection {
            let frame = self.send_inspection(now.instant);
            self.collect_inspection();
            return frame;
        }
        let (_, _, index, work) = candidates[class as usize]?;
        let frame = self.begin(index, work, now)?;
        self.repeats_command = false;
        Some(frame)
    }

    fn driver_at(&self, address: Option<Address>) -> Option<&DisplayDriver> {
        self.drivers.iter().find(|driver| address == Some(Address::Display(driver.id())))
    }

    /// A display is asked one thing at a time, so that each reply has one owner.
    fn inspection_due(&self) -> Option<Instant> {
        let (due, address) = self.inspections.due()?;
        let awaited_until = self.driver_at(address).and_then(DisplayDriver::awaited_until);
        Some(awaited_until.map_or(due, |until| until.max(due)))
    }

    fn send_inspection(&mut self, now: Instant) -> Option<Frame> {
        let (start, (_, address)) = (now + self.config.gap, self.inspections.due()?);
        let timing =
            self.driver_at(address).map_or(self.config.timing, |driver| driver.config().timing);
        let deadline = start + timing.timeout;
        let (request, hold) = self.inspections.next(now, deadline)?;
        let address = request.frame.address;
        if address == Address::All {
            self.drivers.iter_mut().for_each(|driver| driver.note_inspection(request, now, now));
            self.pause_after_broadcast(now);
            return Some(request.frame);
        }
        // An unlisted ID keeps commands waiting only until a prompt reply would have begun.
        let wait = self.driver_at(Some(address)).map(DisplayDriver::usual_wait);
        let overdue_at = start + wait.unwrap_or(self.frame_time * 5 / 2);
        self.wire.hold(Sender::Inspection, hold, overdue_at, deadline);
        if let Address::Display(id) = address {
            self.with_driver(id, |driver| driver.note_inspection(request, deadline, now));
        }
        Some(request.frame)
    }

    fn candidates(&self) -> Candidates {
        let mut candidates = Candidates::default();
        for (index, agenda) in self.drivers.agendas().enumerate() {
            for (best, &poll) in candidates.iter_mut().zip(&agenda.polls) {
                if let Some((class, due, work)) = poll
                    && best.is_none_or(|best| due < best.1)
                {
                    *best = Some((class, due, index, work));
                }
            }
        }
        candidates
    }

    fn begin(&mut self, index: usize, work: Work, now: Now) -> Option<Frame> {
        let driver = &self.drivers[index];
        let timeout = driver.config().timing.timeout;
        let can_wait = if matches!(work, Work::Poll(_)) && driver.is_silent() {
            let silent =
                self.drivers.iter().filter(|other| other.is_silent()).map(DisplayDriver::id);
            self.silence.grants_long_probe(driver.id(), silent, timeout, now.instant)
        } else {
            !self.silence.chain_is_silent()
        };
        let driver = self.drivers.change(index);
        let hold = driver.hold(work, if can_wait { Hold::Yielding } else { Hold::Brief });
        let frame = driver.begin(work, hold, now);
        driver.drain_events(&mut self.events);
        let frame = frame?;
        let start = now.instant + self.config.gap;
        self.wire.hold(
            Sender::Driver(driver.id()),
            hold,
            start + driver.usual_wait(),
            start + timeout,
        );
        Some(frame)
    }

    /// When to call [`Self::handle_timeout`] and [`Self::poll_transmit`] if nothing else happens.
    pub fn poll_timeout(&self, now: Instant) -> Option<Instant> {
        let deadlines = self.drivers.agendas().filter_map(|agenda| agenda.deadline);
        let (commands_at, polls_at) =
            (self.wire.open_to_commands_at(), self.wire.open_to_polls_at());
        let send_at = if self.stopping || !self.linked {
            None
        } else if now < commands_at {
            Some(commands_at)
        } else {
            let commands = self.commands().map(|(_, due, _)| due);
            let polls = self.candidates().into_iter().flatten().map(|candidate| candidate.1);
            let polls = polls.chain(self.inspection_due()).map(|due| due.max(polls_at));
            commands.chain(polls).chain(self.broadcasts.poll_timeout(&self.drivers, now)).min()
        };
        deadlines.chain(send_at).min()
    }
}
