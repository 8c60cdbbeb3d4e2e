//! What can go wrong with a reply on its way.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::time::Duration;

use clap::ValueEnum;

use crate::sicp::{Address, Frame, SetId};

/// Past the bridge's default timeout.
const LATENESS: Duration = Duration::from_millis(700);
const SPLIT_PAUSE: Duration = Duration::from_millis(40);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Fault {
    /// The reply never comes
    Lost,
    /// Random bytes come before it
    Noise,
    /// Its end is missing
    Truncated,
    /// It comes twice
    Doubled,
    /// It pauses in the middle
    Split,
    /// It comes after the timeout
    Late,
    /// A reply from another ID, with other data, comes before it
    Stray,
    /// The adapter echoes the request
    Echo,
}

/// A fault and the share of exchanges that it strikes, written `noise=0.1`, or `noise` for all.
#[derive(Clone, Copy, Debug)]
pub struct FaultRate(pub Fault, pub f64);

impl FromStr for FaultRate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, rate) = text.split_once('=').unwrap_or((text, "1"));
        let fault = Fault::from_str(name, true).map_err(|_| {
            let names =
                Fault::value_variants().iter().map(|fault| format!("{fault:?}").to_lowercase());
            format!("the fault is one of {}", names.collect::<Vec<_>>().join(", "))
        })?;
        let rate = rate.parse().ok().filter(|rate| (0.0..=1.0).contains(rate));
        Ok(Self(fault, rate.ok_or("the rate is a number from 0 to 1")?))
    }
}

/// Bytes that follow each other without a break, after a pause.
pub type Burst = (Duration, Vec<u8>);

/// Whether the bursts bring the reply whole and in time.
pub fn delivers(bursts: &[Burst], reply: Frame) -> bool {
    let bytes: Vec<_> = bursts.iter().flat_map(|(_, bytes)| bytes).copied().collect();
    bytes.ends_with(&reply.to_bytes()) && bursts.iter().all(|&(pause, _)| pause < LATENESS)
}

#[derive(Debug)]
pub struct Faults {
    rates: BTreeMap<Fault, f64>,
    random: fastrand::Rng,
}

impl Faults {
    pub fn new(seed: u64) -> Self {
        Self { rates: BTreeMap::new(), random: fastrand::Rng::with_seed(seed) }
    }

    pub fn set(&mut self, FaultRate(fault, rate): FaultRate) {
        self.rates.insert(fault, rate);
    }

    pub fn strikes(&mut self, fault: Fault) -> bool {
        self.rates.get(&fault).is_some_and(|&rate| self.random.f64() < rate)
    }

    /// What becomes of a reply. `stranger` is the ID for a stray one.
    pub fn mangle(&mut self, reply: Frame, stranger: Option<SetId>) -> Vec<Burst> {
        let mut bytes = reply.to_bytes().to_vec();
        let mut before = Vec::new();
        if self.strikes(Fault::Lost) {
            return Vec::new();
        }
        if self.strikes(Fault::Noise) {
            // Delimiters are the noise most likely to fool a decoder.
            let noise = (0..self.random.usize(1..8)).map(|_| {
                [0x0F, 0x0D, self.random.u8(..), self.random.u8(..)][self.random.usize(..4)]
            });
            before.extend(noise);
        }
        if let Some(id) = stranger.filter(|_| self.strikes(Fault::Stray)) {
            let body = [b'0', b'9', b'9', reply.body[3]];
            before.extend(Frame { address: Address::Display(id), body, ..reply }.to_bytes());
        }
        if self.strikes(Fault::Doubled) {
            bytes.extend(reply.to_bytes());
        } else if self.strikes(Fault::Truncated) {
            bytes.truncate(self.random.usize(1..bytes.len()));
        }
        let cut =
            if self.strikes(Fault::Split) { self.random.usize(..bytes.len()) } else { bytes.len() };
        let rest = bytes.split_off(cut);
        let pause = if self.strikes(Fault::Late) { LATENESS } else { Duration::ZERO };
        vec![(pause, [before, bytes].concat()), (SPLIT_PAUSE, rest)]
    }
}
