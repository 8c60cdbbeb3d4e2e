//! Things that happen to a running chain from outside its cable.

use std::str::FromStr;
use std::time::Instant;

use super::{Chain, FaultRate};
use crate::sicp::{Address, Frame, SetId};

#[derive(Clone, Copy, Debug)]
pub enum Control {
    /// `cut 3`: a display loses its mains.
    Cut(SetId),
    /// `restore 3`
    Restore(SetId),
    /// `poke 003TPSW0750`: a value changes by itself, even a read-only one.
    Poke(Frame),
    /// `fault noise=0.1`
    Fault(FaultRate),
}

impl FromStr for Control {
    type Err = String;

    fn from_str(line: &str) -> Result<Self, String> {
        fn parse<T: FromStr<Err: ToString>>(text: &str) -> Result<T, String> {
            text.trim().parse().map_err(|error: T::Err| error.to_string())
        }
        match line.trim().split_once(' ') {
            Some(("cut", id)) => parse(id).map(Self::Cut),
            Some(("restore", id)) => parse(id).map(Self::Restore),
            Some(("poke", frame)) => parse(frame).map(Self::Poke),
            Some(("fault", rate)) => parse(rate).map(Self::Fault),
            _ => Err("expected cut ID, restore ID, poke FRAME or fault NAME=RATE".into()),
        }
    }
}

impl Control {
    pub fn apply(self, chain: &mut Chain, now: Instant) {
        if let Self::Fault(rate) = self {
            chain.faults.set(rate);
        }
        for display in &mut chain.displays {
            match self {
                Self::Cut(id) if id == display.id => display.has_mains = false,
                Self::Restore(id) if id == display.id => display.has_mains = true,
                Self::Poke(Frame { address, command, body, .. })
                    if [Address::All, Address::Display(display.id)].contains(&address) =>
                {
                    let four_digits = [b"LUX", b"AMA", b"ANA"].contains(&&command);
                    display.store((command, if four_digits { b'0' } else { body[3] }), body, now);
                }
                _ => {}
            }
        }
    }
}
