//! The commands that wait for one display.

use std::collections::VecDeque;

use crate::bus::{QUEUE_LIMIT, Write};
use crate::sicp::{Body, Property};

#[derive(Clone, Copy, Debug)]
pub struct Command {
    pub write: Write,
    /// Tries that got no answer.
    pub failures: u8,
    /// The frame as just read, for a write that must keep its neighbours.
    pub current: Option<Body>,
    /// Whether the display was not known to be on when this was first sent.
    pub was_cold: bool,
}

impl Command {
    pub fn is_power(&self) -> bool {
        self.write.property == Property::Power
    }

    pub fn is_key(&self) -> bool {
        self.write.property.is_key()
    }
}

#[derive(Debug, Default)]
pub struct Queue(VecDeque<Command>);

pub struct Full;

impl Queue {
    /// Adds a write, and returns the one that it supersedes.
    pub fn push(&mut self, write: Write) -> Result<Option<Command>, Full> {
        let command = Command { write, failures: 0, current: None, was_cold: false };
        let older = self.position(write.property).filter(|_| !command.is_key());
        match older {
            // What waits behind a power on needs it to stay in front.
            Some(at) if write.switches_on() => {
                Ok(Some(std::mem::replace(&mut self.0[at], command)))
            }
            None if self.0.len() >= QUEUE_LIMIT && !command.is_power() => Err(Full),
            _ => {
                self.0.push_back(command);
                Ok(older.and_then(|at| self.0.remove(at)))
            }
        }
    }

    /// Puts a command back in front, unless a newer value has come meanwhile.
    pub fn put_back(&mut self, command: Command) -> bool {
        let newest = command.is_key() || self.position(command.write.property).is_none();
        if newest {
            self.0.push_front(command);
        }
        newest
    }

    pub fn position(&self, property: Property) -> Option<usize> {
        self.0.iter().position(|command| command.write.property == property)
    }

    pub fn get(&self, at: usize) -> Option<&Command> {
        self.0.get(at)
    }

    pub fn remove(&mut self, at: usize) -> Option<Command> {
        self.0.remove(at)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Takes out everything in front of the power command, or everything if there is none.
    pub fn take_before_power(&mut self) -> Vec<Command> {
        let end = self.position(Property::Power).unwrap_or(self.0.len());
        self.0.drain(..end).collect()
    }

    pub fn take_all(&mut self) -> Vec<Command> {
        self.0.drain(..).collect()
    }
}
