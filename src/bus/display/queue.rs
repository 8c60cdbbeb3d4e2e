//! The commands that wait for one display.

use std::collections::VecDeque;
use std::time::Instant;

use crate::bus::write::{QUEUE_LIMIT, Write};
use crate::sicp::{Body, Property};

#[derive(Clone, Copy, Debug)]
pub struct QueuedCommand {
    pub write: Write,
    /// Tries that got no answer, and had no excuse for it.
    pub failures: u8,
    /// When to try again, after a try that the display's phase excused.
    pub retry_at: Option<Instant>,
    /// The frame as just read, for a write that must keep its neighbours.
    pub current: Option<Body>,
}

impl QueuedCommand {
    pub fn new(write: Write) -> Self {
        Self { write, failures: 0, retry_at: None, current: None }
    }

    pub fn is_power(&self) -> bool {
        self.write.property == Property::Power
    }

    pub fn is_key(&self) -> bool {
        self.write.property.is_key()
    }
}

/// In the order of arrival, except that a power on is always in front: the rest needs it.
#[derive(Debug, Default)]
pub struct Queue(VecDeque<QueuedCommand>);

pub struct Full;

impl Queue {
    /// Adds a write, and returns the one that it supersedes.
    pub fn push(&mut self, write: Write) -> Result<Option<QueuedCommand>, Full> {
        let command = QueuedCommand::new(write);
        let older = self.position(write.property).filter(|_| !command.is_key());
        if older.is_none() && self.0.len() >= QUEUE_LIMIT && !command.is_power() {
            return Err(Full);
        }
        let older = older.and_then(|at| self.0.remove(at));
        if write.switches_on() {
            self.0.push_front(command)
        } else {
            self.0.push_back(command)
        }
        Ok(older)
    }

    /// Puts a command before those that came later, unless a newer value is among them.
    pub fn put_back(&mut self, command: QueuedCommand) -> bool {
        let newest = command.is_key() || self.position(command.write.property).is_none();
        if newest {
            let at = if self.starts_with_power_on() { 1 } else { 0 };
            self.0.insert(at, command);
        }
        newest
    }

    pub fn starts_with_power_on(&self) -> bool {
        self.0.front().is_some_and(|first| first.write.switches_on())
    }

    pub fn position(&self, property: Property) -> Option<usize> {
        self.0.iter().position(|command| command.write.property == property)
    }

    pub fn get(&self, at: usize) -> Option<&QueuedCommand> {
        self.0.get(at)
    }

    pub fn remove(&mut self, at: usize) -> Option<QueuedCommand> {
        self.0.remove(at)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Takes out the commands in front that pass the test, as far as any power command.
    pub fn take_before_power(
        &mut self,
        test: impl Fn(&QueuedCommand) -> bool,
    ) -> Vec<QueuedCommand> {
        let end = self.0.iter().take_while(|command| !command.is_power() && test(command)).count();
        self.0.drain(..end).collect()
    }

    pub fn take_all(&mut self) -> Vec<QueuedCommand> {
        self.0.drain(..).collect()
    }
}
