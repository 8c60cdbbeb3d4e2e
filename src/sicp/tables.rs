//! One table per series: which properties it has, and the commands that write and read them.

use super::Property::{self, *};
use super::form::{Codes, Form};
use super::property::COLOR_INPUTS;
use super::{CommandCode, Feature};

/// All that sets one series apart.
pub struct Table {
    pub name: &'static str,
    pub model: &'static str,
    pub features: Vec<Feature>,
    /// The writes for which the manual documents ID 000.
    pub broadcasts: fn(Property) -> bool,
    pub zooms: &'static [&'static [ZoomOption]],
}

/// An option of `zoom`, with the last two bytes of its frame: direction and input.
pub type ZoomOption = (&'static str, &'static [u8; 2]);

const ZOOM_DVI_PC: &[ZoomOption] =
    &[("in DVI", b"I0"), ("out DVI", b"O0"), ("in PC", b"I1"), ("out PC", b"O1")];
const ZOOM_COMPONENT_AV: &[ZoomOption] =
    &[("in Component", b"I2"), ("out Component", b"O2"), ("in AV", b"I3"), ("out AV", b"O3")];
const ZOOM_DVI2: &[ZoomOption] = &[("in DVI2", b"I4"), ("out DVI2", b"O4")];

const DN_SOURCES: Codes = &[
    ("Component", b"COM"),
    ("PC", b"-PC"),
    ("HDMI1", b"HD1"),
    ("HDMI2", b"HD2"),
    ("AV", b"-AV"),
    ("DMP", b"DMP"),
];
const SV_SOURCES: Codes = &[("DVI", b"DVI"), ("Component", b"COM"), ("PC", b"-PC"), ("AV", b"-AV")];
const EN_SOURCES: Codes = &[("DVI", b"DVI"), ("DVI2", b"DV2"), ("PC", b"-PC"), ("AV", b"-AV")];
/// The manual lists none for ed, so it is offered those of both its siblings.
const ED_SOURCES: Codes =
    &[("DVI", b"DVI"), ("DVI2", b"DV2"), ("Component", b"COM"), ("PC", b"-PC"), ("AV", b"-AV")];

fn pair(property: Property, write: &CommandCode, read: &CommandCode) -> Feature {
    Feature::new(property, Some(*write), Some(*read))
}

fn both(property: Property, command: &CommandCode) -> Feature {
    pair(property, command, command)
}

fn write(property: Property, command: &CommandCode) -> Feature {
    Feature::new(property, Some(*command), None)
}

fn read(property: Property, command: &CommandCode) -> Feature {
    Feature::new(property, None, Some(*command))
}

/// What nex, dn and oled have alike.
fn modern() -> Vec<Feature> {
    vec![
        pair(Volume, b"VOL", b"VOS"),
        write(Remote, b"RMT"),
        read(Temperature, b"TPS"),
        read(Lux, b"LUX"),
        pair(Dimming, b"DIM", b"DIS"),
        pair(AutoDimming, b"ADC", b"ADS"),
        pair(AmbientMax, b"AMA", b"AMS"),
        pair(AmbientMin, b"ANA", b"ANS"),
        pair(FanTemperature, b"TAT", b"TAS"),
        pair(FanHysteresis, b"THY", b"THS"),
        pair(ShutdownTemperature, b"TSD", b"TSS"),
        pair(Clock, b"CTM", b"CTS"),
    ]
}

/// What nex and oled have alike, beyond [`modern`].
fn modern_wall() -> Vec<Feature> {
    vec![
        pair(Source, b"MIN", b"MIS"),
        both(Mute, b"MUT"),
        both(OnTimerEnabled, b"NTA"),
        both(OffTimerEnabled, b"FTA"),
        pair(OnTime, b"NTM", b"NTS"),
        pair(OffTime, b"FTM", b"FTS"),
        both(Wall, b"VDW"),
        write(WallColumns, b"HSC"),
        write(WallRows, b"VSC"),
        write(EdgeHorizontal, b"HEG"),
        write(EdgeVertical, b"VEG"),
        both(DpSpeed, b"DPS"),
    ]
}

/// What sv, dv, en and ed have: all but power and the sources are alike.
fn classic(power: Feature, sources: Codes) -> Vec<Feature> {
    let colors = Property::all().filter_map(|property| {
        let Color { input, channel } = property else { return None };
        Some(both(property, COLOR_INPUTS[usize::from(input)].1).index(channel))
    });
    let plain = [
        power,
        write(Source, b"MIN").form(Form::Coded(sources)),
        write(Volume, b"VOL"),
        write(Mute, b"MUT"),
        write(Remote, b"RMT"),
        write(WallColumns, b"HSC"),
        write(WallRows, b"VSC"),
        write(WallPosition, b"SDS"),
        write(EdgeHorizontal, b"HEG"),
        write(EdgeVertical, b"VEG"),
        write(RemoteLock, b"RML"),
        write(KeypadLock, b"KPL"),
        write(HdmiFormat, b"IVF"),
    ];
    plain.into_iter().chain(colors).collect()
}

pub fn nex() -> Table {
    let own = vec![
        pair(Power, b"PWR", b"PWS"),
        read(PowerState, b"PWS"),
        read(Signal, b"SGS"),
        read(FanMode, b"FAS"),
        write(WallPosition, b"SDS"),
    ];
    let features = [own, modern(), modern_wall()].concat();
    Table { name: "nex", model: "NEX", features, broadcasts: |_| false, zooms: &[] }
}

pub fn dn() -> Table {
    let own = vec![
        pair(Power, b"PWR", b"PWS"),
        pair(Source, b"MIN", b"MIS").form(Form::Coded(DN_SOURCES)),
        pair(Mute, b"VOL", b"VOS").form(Form::ZeroVolume),
        pair(FanMode, b"FAN", b"FAS"),
        pair(Date, b"CTM", b"CTS").index(1),
        pair(OnTime, b"NTM", b"NTS").form(Form::HourMinute),
        pair(OnRepeat, b"NTM", b"NTS"),
        pair(OnSource, b"NTM", b"NTS").index(1),
        pair(OnVolume, b"NTM", b"NTS").index(1),
        pair(OffTime, b"FTM", b"FTS").form(Form::HourMinute),
        pair(OffRepeat, b"FTM", b"FTS"),
    ];
    let features = [own, modern()].concat();
    Table { name: "dn", model: "DN (Sirius)", features, broadcasts: |_| false, zooms: &[] }
}

pub fn oled() -> Table {
    let own = vec![write(Power, b"PWR"), pair(FanMode, b"FAN", b"FAS"), both(WallPosition, b"SDS")];
    let features = [own, modern(), modern_wall()].concat();
    let model = "OLED Videowall (Capella)";
    Table { name: "oled", model, features, broadcasts: |_| false, zooms: &[] }
}

pub fn sv() -> Table {
    Table {
        name: "sv",
        model: "SV",
        features: classic(pair(Power, b"PWR", b"PWS").answered_as(b"PWR"), SV_SOURCES),
        broadcasts: |_| true,
        zooms: &[ZOOM_DVI_PC, ZOOM_COMPONENT_AV],
    }
}

pub fn dv() -> Table {
    Table { name: "dv", model: "DV", broadcasts: |property| property == Zoom, ..sv() }
}

pub fn en() -> Table {
    Table {
        name: "en",
        model: "EN",
        features: classic(write(Power, b"PWR"), EN_SOURCES),
        broadcasts: |_| true,
        zooms: &[ZOOM_DVI_PC, ZOOM_DVI2],
    }
}

pub fn ed() -> Table {
    Table {
        name: "ed",
        model: "ED",
        features: classic(write(Power, b"PWR"), ED_SOURCES),
        broadcasts: |_| true,
        zooms: &[ZOOM_DVI_PC, ZOOM_COMPONENT_AV, ZOOM_DVI2],
    }
}

pub fn unified() -> Table {
    let features = vec![
        both(Power, b"PWR"),
        both(Source, b"MIN"),
        read(Signal, b"SGS"),
        both(Volume, b"VOL"),
        both(Mute, b"MUT"),
        write(Remote, b"RMT"),
        read(Temperature, b"TPS"),
        read(Lux, b"LUX"),
        both(Dimming, b"DIM"),
        both(AutoDimming, b"ADC"),
        both(AmbientMax, b"AMA"),
        both(AmbientMin, b"ANA"),
        both(FanMode, b"FAN"),
        both(FanTemperature, b"TAT"),
        both(FanHysteresis, b"THY"),
        both(ShutdownTemperature, b"TSD"),
        both(Clock, b"CTM"),
        both(OnTimerEnabled, b"NTA").answered_as(b"FTA"),
        both(OffTimerEnabled, b"FTA"),
        both(OnTime, b"NTM"),
        both(OffTime, b"FTM"),
        both(Wall, b"VDW"),
        both(WallColumns, b"HSC"),
        both(WallRows, b"VSC"),
        both(WallPosition, b"SDS"),
        both(EdgeHorizontal, b"HEG").form(Form::Digits(1, 70)),
        both(EdgeVertical, b"VEG").form(Form::Digits(1, 70)),
        both(DpSpeed, b"DPS"),
    ];
    let broadcasts = |property| property == Power;
    Table { name: "unified", model: "Unified protocol", features, broadcasts, zooms: &[] }
}
