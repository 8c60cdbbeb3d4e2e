//! Tells the built-in series apart by which of five harmless reads a display answers.

use std::fmt;

use super::{Feature, Property, Series, SetId, WireRequest};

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
        let (property, read, reply) = match self {
            Self::Temperature => (Property::Temperature, b"TPS", None),
            Self::Source => (Property::Source, b"MIS", None),
            Self::Signal => (Property::Signal, b"SGS", None),
            Self::Power => (Property::Power, b"PWS", Some(*b"PWR")),
            Self::Color => (Property::Color(0), b"FCD", None),
        };
        Feature { read: Some(*read), reply, ..Feature::usual(property)? }.read_request(id)
    }
}

/// Those that the probes cannot tell apart are together, likeliest first.
const LOOK_ALIKES: [&[&str]; 6] =
    [&["nex"], &["dn"], &["oled"], &["unified"], &["sv", "dv"], &["en", "ed"]];

/// The series that would answer the probes this way, likeliest first. Empty if none would.
pub fn identify(asked: &[(Probe, bool)]) -> &'static [&'static str] {
    // temperature, source, signal, power, colour
    look_alikes(match Probe::ALL.map(|probe| asked.contains(&(probe, true))) {
        [true, true, true, _, _] => "nex",
        [true, true, false, true, _] => "dn",
        [true, true, false, false, _] => "oled",
        [true, false, true, _, _] => "unified",
        [false, _, _, true, true] => "sv",
        [false, _, _, false, true] => "en",
        _ => return &[],
    })
}

/// The series that the probes cannot tell from this one, itself included, likeliest first.
pub fn look_alikes(series: &str) -> &'static [&'static str] {
    LOOK_ALIKES.into_iter().find(|names| names.contains(&series)).unwrap_or_default()
}

/// A display that a scan found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Finding {
    pub id: SetId,
    /// What it may be, likeliest first.
    pub series: &'static [&'static str],
    pub in_standby: bool,
}

impl Finding {
    /// Whether it may be of this series: one that was detected, that extends one, or whose own
    /// reads would be detected so.
    pub fn fits(&self, series: &Series) -> bool {
        let reads = series.features.iter().filter_map(|feature| feature.read_request(self.id));
        let frames: Vec<_> = reads.map(|read| read.frame).collect();
        let answers =
            |probe: Probe| probe.request(self.id).is_some_and(|it| frames.contains(&it.frame));
        series.built_in.is_some_and(|name| self.series.contains(&name))
            || identify(&Probe::ALL.map(|probe| (probe, answers(probe)))) == self.series
    }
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
