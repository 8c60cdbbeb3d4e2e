//! How values sit in the body of a frame.

use jiff::civil::{Date, Time};

use super::domain::YEARS;
use super::frame::{Body, read_digits};
use super::{Choice, Domain, Value};

/// Options by name, each with its three bytes on the wire.
pub type Codes = &'static [(&'static str, &'static [u8; 3])];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// `-ON` or `OFF`.
    Switch,
    /// A switch that is also on while it says `DPM`: asleep for want of a signal.
    Power,
    /// Three digits, from and to.
    Digits(u16, u16),
    /// Four digits, the last in place of the index, from zero up to this.
    FourDigits(u16),
    Coded(Codes),
    /// Raw hour, minute and second.
    Time,
    /// Raw hour and minute. The third byte is another property's.
    HourMinute,
    /// Raw day, month and years since 2000.
    Date,
    /// One raw byte that counts through the options.
    ByteChoice {
        at: usize,
        options: &'static [&'static str],
    },
    /// One raw byte.
    ByteNumber {
        at: usize,
        max: u8,
    },
    /// A switch that is on while the volume's digits are zero.
    ZeroVolume,
    /// No frame of its own: it belongs to a wall as a whole.
    OfWall(&'static [&'static str]),
}

impl Form {
    pub fn domain(self) -> Domain {
        match self {
            Self::Switch | Self::Power | Self::ZeroVolume => Domain::Switch,
            Self::Digits(min, max) => Domain::Number { min, max },
            Self::FourDigits(max) => Domain::Number { min: 0, max },
            Self::ByteNumber { max, .. } => Domain::Number { min: 0, max: max.into() },
            Self::Coded(codes) => Domain::Choice(codes.iter().map(|c| Choice::new(c.0)).collect()),
            Self::ByteChoice { options, .. } | Self::OfWall(options) => {
                Domain::Choice(options.iter().copied().map(Choice::new).collect())
            }
            Self::Time => Domain::Time { seconds: true },
            Self::HourMinute => Domain::Time { seconds: false },
            Self::Date => Domain::Date,
        }
    }

    /// The bytes of the data that the form takes up.
    pub fn span(self) -> std::ops::Range<usize> {
        match self {
            Self::HourMinute => 0..2,
            Self::ByteChoice { at, .. } | Self::ByteNumber { at, .. } => at..at + 1,
            _ => 0..3,
        }
    }

    /// The value in a body, unless it is outside what the form allows.
    pub fn decode(self, body: Body) -> Option<Value> {
        let [a, b, c, _] = body;
        let data = &[a, b, c];
        let small = |byte: u8| i8::try_from(byte).ok();
        Some(match self {
            Self::Switch | Self::Power => match data {
                b"-ON" => Value::ON,
                b"DPM" if self == Self::Power => Value::ON,
                b"OFF" => Value::OFF,
                _ => return None,
            },
            Self::Digits(min, max) => {
                Value::Number(read_digits(data).filter(|n| (min..=max).contains(n))?)
            }
            Self::FourDigits(max) => Value::Number(read_digits(&body).filter(|&n| n <= max)?),
            Self::Coded(codes) => Value::Choice(codes.iter().find(|code| code.1 == data)?.0),
            Self::Time => Value::Time(Time::new(small(a)?, small(b)?, small(c)?, 0).ok()?),
            Self::HourMinute => Value::Time(Time::new(small(a)?, small(b)?, 0, 0).ok()?),
            Self::Date => {
                let year =
                    Some(YEARS.start() + i16::from(c)).filter(|year| YEARS.contains(year))?;
                Value::Date(Date::new(year, small(b)?, small(a)?).ok()?)
            }
            Self::ByteChoice { at, options } => Value::Choice(options.get(usize::from(data[at]))?),
            Self::ByteNumber { at, max } => {
                Value::Number(Some(data[at]).filter(|&n| n <= max)?.into())
            }
            Self::ZeroVolume => Value::Switch(read_digits(data).filter(|&n| n <= 100)? == 0),
            Self::OfWall(_) => return None,
        })
    }

    /// Puts a value into its bytes of the body, unless the form does not allow it.
    ///
    /// `unmuted_volume` is the volume that stands for "not muted" in [`Self::ZeroVolume`].
    pub fn encode(self, value: Value, unmuted_volume: u16, body: &mut Body) -> Option<()> {
        if !self.domain().contains(value) {
            return None;
        }
        let mut put =
            |bytes: &[u8]| body[self.span().start..][..bytes.len()].copy_from_slice(bytes);
        match (self, value) {
            (Self::Switch | Self::Power, Value::Switch(on)) => {
                put(if on { b"-ON" } else { b"OFF" })
            }
            (Self::Digits(..), Value::Number(n)) => put(format!("{n:03}").as_bytes()),
            (Self::FourDigits(_), Value::Number(n)) => put(format!("{n:04}").as_bytes()),
            (Self::Coded(codes), Value::Choice(name)) => put(codes.iter().find(|c| c.0 == name)?.1),
            (Self::Time, Value::Time(t)) => {
                put(&[t.hour(), t.minute(), t.second()].map(|n| n as u8))
            }
            (Self::HourMinute, Value::Time(t)) => put(&[t.hour() as u8, t.minute() as u8]),
            (Self::Date, Value::Date(d)) => {
                put(&[d.day() as u8, d.month() as u8, (d.year() - YEARS.start()) as u8]);
            }
            (Self::ByteChoice { options, .. }, Value::Choice(name)) => {
                put(&[options.iter().position(|&option| option == name)? as u8]);
            }
            (Self::ByteNumber { .. }, Value::Number(n)) => put(&[n as u8]),
            (Self::ZeroVolume, Value::Switch(muted)) => {
                put(format!("{:03}", if muted { 0 } else { unmuted_volume }).as_bytes());
            }
            _ => return None,
        }
        Some(())
    }
}
