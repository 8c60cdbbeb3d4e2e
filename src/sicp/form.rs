//! How values sit in the body of a frame.

use std::ops::Range;

use jiff::civil::{Date, Time};

use super::domain::YEARS;
use super::frame::{Body, read_digits};
use super::name::fixed;
use super::{Choice, Domain, Name, Value};

/// The bytes that stand for an option.
pub type Code = Vec<u8>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Form {
    Switch {
        on: [u8; 3],
        off: [u8; 3],
        /// Whether it is also on while it says `DPM`: asleep for want of a signal.
        may_doze: bool,
    },
    /// A switch that is on while the volume's digits are zero.
    ZeroVolume,
    Number {
        min: u16,
        max: u16,
        digits: Digits,
    },
    /// Each code has `width` bytes, from the byte `at` on.
    Choice {
        at: usize,
        width: usize,
        options: Vec<(Name, Code)>,
    },
    /// Raw hour, minute and second.
    Time,
    /// Raw hour and minute. The third byte is another property's.
    HourMinute,
    /// Raw day, month and years since 2000.
    Date,
    /// No frame of its own: it belongs to a wall as a whole.
    OfWall(&'static [&'static str]),
}

/// How a number is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Digits {
    Three,
    /// The last is in place of the index.
    Four,
    RawByte {
        at: usize,
    },
}

impl Digits {
    pub fn largest(self) -> u16 {
        match self {
            Self::Three => 999,
            Self::Four => 9999,
            Self::RawByte { .. } => 255,
        }
    }

    pub fn read(self, body: Body) -> Option<u16> {
        match self {
            Self::Three => read_digits(&body[..3]),
            Self::Four => read_digits(&body),
            Self::RawByte { at } => Some(body[at].into()),
        }
    }

    fn write(self, number: u16) -> Vec<u8> {
        match self {
            Self::Three => format!("{number:03}").into(),
            Self::Four => format!("{number:04}").into(),
            Self::RawByte { .. } => vec![number as u8],
        }
    }
}

impl Form {
    pub const SWITCH: Self = Self::Switch { on: *b"-ON", off: *b"OFF", may_doze: false };
    pub const POWER: Self = Self::Switch { on: *b"-ON", off: *b"OFF", may_doze: true };

    pub fn domain(&self) -> Domain {
        match self {
            Self::Switch { .. } | Self::ZeroVolume => Domain::Switch,
            &Self::Number { min, max, .. } => Domain::Number { min, max },
            Self::Choice { options, .. } => {
                Domain::Choice(options.iter().map(|&(name, _)| Choice::new(name)).collect())
            }
            Self::OfWall(names) => {
                Domain::Choice(names.iter().map(|name| Choice::new(fixed(name))).collect())
            }
            Self::Time => Domain::Time { seconds: true },
            Self::HourMinute => Domain::Time { seconds: false },
            Self::Date => Domain::Date,
        }
    }

    /// The bytes of the data that the form takes up.
    pub fn span(&self) -> Range<usize> {
        match *self {
            Self::HourMinute => 0..2,
            Self::Choice { at, width, .. } => at..at + width,
            Self::Number { digits: Digits::RawByte { at }, .. } => at..at + 1,
            _ => 0..3,
        }
    }

    /// The value in a body, unless it is outside what the form allows.
    pub fn decode(&self, body: Body) -> Option<Value> {
        let [a, b, c, _] = body;
        let small = |byte: u8| i8::try_from(byte).ok();
        Some(match self {
            Self::Switch { on, off, may_doze } => match &[a, b, c] {
                data if data == on => Value::ON,
                data if data == off => Value::OFF,
                b"DPM" if *may_doze => Value::ON,
                _ => return None,
            },
            Self::ZeroVolume => Value::Switch(Digits::Three.read(body)? == 0),
            &Self::Number { min, max, digits } => {
                Value::Number(digits.read(body).filter(|n| (min..=max).contains(n))?)
            }
            Self::Choice { options, .. } => {
                Value::Choice(options.iter().find(|(_, code)| *code == body[self.span()])?.0)
            }
            Self::Time => Value::Time(Time::new(small(a)?, small(b)?, small(c)?, 0).ok()?),
            Self::HourMinute => Value::Time(Time::new(small(a)?, small(b)?, 0, 0).ok()?),
            Self::Date => {
                let year =
                    Some(YEARS.start() + i16::from(c)).filter(|year| YEARS.contains(year))?;
                Value::Date(Date::new(year, small(b)?, small(a)?).ok()?)
            }
            Self::OfWall(_) => return None,
        })
    }

    /// Puts a value into its bytes of the body, unless the form does not allow it.
    ///
    /// `unmuted_volume` is the volume that stands for "not muted" in [`Self::ZeroVolume`].
    pub(super) fn encode(&self, value: Value, unmuted_volume: u16, body: &mut Body) -> Option<()> {
        if !self.domain().contains(value) {
            return None;
        }
        let bytes = match (self, value) {
            (Self::Switch { on, .. }, Value::ON) => on.to_vec(),
            (Self::Switch { off, .. }, Value::OFF) => off.to_vec(),
            (Self::ZeroVolume, Value::ON) => Digits::Three.write(0),
            (Self::ZeroVolume, Value::OFF) => Digits::Three.write(unmuted_volume),
            (Self::Number { digits, .. }, Value::Number(number)) => digits.write(number),
            (Self::Choice { options, .. }, Value::Choice(name)) => {
                options.iter().find(|option| option.0 == name)?.1.clone()
            }
            (Self::Time, Value::Time(t)) => {
                vec![t.hour() as u8, t.minute() as u8, t.second() as u8]
            }
            (Self::HourMinute, Value::Time(t)) => vec![t.hour() as u8, t.minute() as u8],
            (Self::Date, Value::Date(d)) => {
                vec![d.day() as u8, d.month() as u8, (d.year() - YEARS.start()) as u8]
            }
            _ => return None,
        };
        body[self.span().start..].get_mut(..bytes.len())?.copy_from_slice(&bytes);
        Some(())
    }
}
