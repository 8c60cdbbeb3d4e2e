//! Tells series apart by which of five harmless reads a display answers.

use std::fmt;

use super::{Property, Series, SetId, WireRequest};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Probe {
    Temperature,
    Source,
    Signal,
    Power,
    Color,
}

impl Probe {
    /// In the order to ask. Colour comes last: it is a read spelt like a write.
    pub const ALL: [Self; 5] =
        [Self::Temperature, Self::Source, Self::Signal, Self::Power, Self::Color];

    /// Whether it is still worth asking, given the probes asked and whether each brought data.
    pub fn is_next(self, asked: &[(Self, bool)]) -> bool {
        let answered = |probe| asked.contains(&(probe, true));
        let narrows_it_down = match self {
            Self::Temperature => true,
            Self::Source | Self::Signal => answered(Self::Temperature),
            Self::Power => !answered(Self::Signal),
            Self::Color => !answered(Self::Temperature),
        };
        narrows_it_down && asked.iter().all(|&(probe, _)| probe != self)
    }

    pub fn request(self, id: SetId) -> Option<WireRequest> {
        let (series, property) = match self {
            Self::Temperature => (Series::Nex, Property::Temperature),
            Self::Source => (Series::Nex, Property::Source),
            Self::Signal => (Series::Nex, Property::Signal),
            Self::Power => (Series::Sv, Property::Power),
            Self::Color => (Series::Sv, Property::Color { input: 0, channel: 0 }),
        };
        series.feature(property)?.read_request(id)
    }
}

/// The series that would answer the probes this way, likeliest first. Empty if none would.
pub fn identify(asked: &[(Probe, bool)]) -> &'static [Series] {
    // temperature, source, signal, power, colour
    look_alikes(match Probe::ALL.map(|probe| asked.contains(&(probe, true))) {
        [true, true, true, _, _] => Series::Nex,
        [true, true, false, true, _] => Series::Dn,
        [true, true, false, false, _] => Series::Oled,
        [true, false, true, _, _] => Series::Unified,
        [false, _, _, true, true] => Series::Sv,
        [false, _, _, false, true] => Series::En,
        _ => return &[],
    })
}

/// The series that the probes cannot tell from this one, itself included, likeliest first.
pub fn look_alikes(series: Series) -> &'static [Series] {
    match series {
        Series::Nex => &[Series::Nex],
        Series::Dn => &[Series::Dn],
        Series::Oled => &[Series::Oled],
        Series::Unified => &[Series::Unified],
        Series::Sv | Series::Dv => &[Series::Sv, Series::Dv],
        Series::En | Series::Ed => &[Series::En, Series::Ed],
    }
}

/// A display that a scan found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Finding {
    pub id: SetId,
    /// What it may be, likeliest first.
    pub series: &'static [Series],
    pub in_standby: bool,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.series {
            [] => {
                return f.write_str(
                    "answers too little to tell its series; switch it on and scan again",
                );
            }
            [only] => write!(f, "{only}")?,
            [first, second, ..] => {
                write!(f, "{first} or {second}, which answer alike; see its label")?
            }
        }
        if self.in_standby {
            f.write_str(" (in standby, so scan again with it on to be sure)")?;
        }
        Ok(())
    }
}
