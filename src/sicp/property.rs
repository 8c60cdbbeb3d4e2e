//! The catalogue: every property, described once.
//!
//! Parsing, polling, discovery, the status page and `docs/properties.md` all derive from these
//! rows. Which series has a property, and under which command, is in [`super::tables`].

use std::borrow::Cow;
use std::fmt;
use std::sync::LazyLock;

use serde::Serialize;

use super::form::{Codes, Form};
use super::{Domain, Invalid, RequestedValue, Unit};

/// Which interval a property is polled on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    Power,
    Status,
    Sensors,
    Settings,
}

/// Where people look for a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Place {
    Control,
    Reading,
    Setting,
    Diagnostic,
    /// Hidden until asked for, since it is set only once or, like the clock, would flood a history.
    Installer,
}

/// A row of the catalogue.
#[derive(Debug)]
pub struct Description {
    pub property: Property,
    pub name: Cow<'static, str>,
    pub label: Cow<'static, str>,
    /// The usual form on the wire, which a series' table may replace.
    pub(super) form: Form,
    pub pace: Pace,
    pub place: Place,
    pub unit: Option<Unit>,
    /// The name of a Material Design icon.
    pub icon: &'static str,
}

macro_rules! catalogue {
    ($($variant:ident: $name:literal, $label:literal, $form:expr,
        $pace:expr, $place:expr, $unit:expr, $icon:literal;)*) => {
        /// Something that a display or a wall has. Several are written in this order.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde_with::SerializeDisplay, serde_with::DeserializeFromStr)]
        pub enum Property {
            $($variant,)*
            /// Indexes into [`COLOR_INPUTS`] and [`COLOR_CHANNELS`].
            Color { input: u8, channel: u8 },
        }

        fn plain_rows() -> Vec<Description> {
            use {Form::*, Pace::*, Place::*, Unit::*};
            vec![$(Description {
                property: Property::$variant,
                name: $name.into(),
                label: $label.into(),
                form: $form,
                pace: $pace,
                place: $place,
                unit: $unit,
                icon: $icon,
            },)*]
        }
    };
}

catalogue! {
    Power: "power", "Power", Form::Power, Pace::Power, Control, None, "power";
    PowerState: "power_state", "Power state", Coded(POWER_STATES),
        Pace::Power, Diagnostic, None, "power-standby";
    Source: "source", "Source", Coded(DIGITAL_SOURCES), Status, Control, None, "video-input-hdmi";
    Signal: "signal", "Signal", Coded(SIGNALS), Status, Reading, None, "signal";
    Volume: "volume", "Volume", Digits(0, 100), Status, Control, Some(Percent), "volume-high";
    Mute: "mute", "Mute", Switch, Status, Control, None, "volume-off";
    Dimming: "dimming", "Dimming", Digits(0, 100), Status, Control, Some(Percent), "brightness-6";
    Remote: "remote", "Remote", Coded(KEYS), Settings, Control, None, "remote";
    Temperature: "temperature", "Temperature", Digits(0, 999),
        Sensors, Reading, Some(Celsius), "thermometer";
    Lux: "lux", "Illuminance", FourDigits(9999), Sensors, Reading, Some(Unit::Lux), "brightness-5";
    AutoDimming: "auto_dimming", "Auto dimming", Switch,
        Settings, Setting, None, "brightness-auto";
    AmbientMax: "ambient_max", "Ambient maximum", FourDigits(3000),
        Settings, Setting, Some(Unit::Lux), "weather-sunny";
    AmbientMin: "ambient_min", "Ambient minimum", FourDigits(3000),
        Settings, Setting, Some(Unit::Lux), "weather-night";
    FanMode: "fan_mode", "Fan mode", Coded(FAN_MODES), Settings, Setting, None, "fan";
    FanTemperature: "fan_temperature", "Fan temperature", Digits(0, 100),
        Settings, Setting, Some(Celsius), "fan-auto";
    FanHysteresis: "fan_hysteresis", "Fan hysteresis", Digits(0, 100),
        Settings, Setting, None, "thermometer-lines";
    ShutdownTemperature: "shutdown_temperature", "Shutdown temperature", Digits(70, 100),
        Settings, Setting, Some(Celsius), "thermometer-alert";
    Clock: "clock", "Clock", Time, Settings, Installer, None, "clock-outline";
    Date: "date", "Date", Form::Date, Settings, Setting, None, "calendar";
    OnTimerEnabled: "on_timer_enabled", "On timer", Switch,
        Settings, Setting, None, "timer-play-outline";
    OnTime: "on_time", "On time", Time, Settings, Setting, None, "clock-start";
    OnRepeat: "on_repeat", "On repeat", ByteChoice { at: 2, options: REPEATS },
        Settings, Setting, None, "calendar-sync";
    OnSource: "on_source", "On source", ByteChoice { at: 0, options: TIMER_SOURCES },
        Settings, Setting, None, "video-input-hdmi";
    OnVolume: "on_volume", "On volume", ByteNumber { at: 1, max: 100 },
        Settings, Setting, Some(Percent), "volume-medium";
    OffTimerEnabled: "off_timer_enabled", "Off timer", Switch,
        Settings, Setting, None, "timer-stop-outline";
    OffTime: "off_time", "Off time", Time, Settings, Setting, None, "clock-end";
    OffRepeat: "off_repeat", "Off repeat", ByteChoice { at: 2, options: REPEATS },
        Settings, Setting, None, "calendar-sync";
    WallColumns: "wall_columns", "Wall columns", Digits(1, 10),
        Settings, Setting, None, "view-column-outline";
    WallRows: "wall_rows", "Wall rows", Digits(1, 10),
        Settings, Setting, None, "view-agenda-outline";
    WallPosition: "wall_position", "Wall position", Digits(1, 100),
        Settings, Setting, None, "select-place";
    Wall: "wall", "Wall mode", Switch, Settings, Setting, None, "view-grid-outline";
    EdgeHorizontal: "edge_horizontal", "Edge horizontal", Digits(0, 200),
        Settings, Installer, None, "arrow-expand-horizontal";
    EdgeVertical: "edge_vertical", "Edge vertical", Digits(0, 200),
        Settings, Installer, None, "arrow-expand-vertical";
    DpSpeed: "dp_speed", "DisplayPort speed", Coded(DP_SPEEDS),
        Settings, Installer, None, "speedometer";
    RemoteLock: "remote_lock", "Remote lock", Switch, Settings, Setting, None, "remote-off";
    KeypadLock: "keypad_lock", "Keypad lock", Switch, Settings, Setting, None, "lock-outline";
    HdmiFormat: "hdmi_format", "HDMI format", Coded(HDMI_FORMATS),
        Settings, Setting, None, "video-input-component";
    Layout: "layout", "Layout", OfWall(&[Property::TILED, Property::INDIVIDUAL]),
        Settings, Control, None, "view-grid-outline";
    Zoom: "zoom", "Zoom", OfWall(&[]), Settings, Control, None, "magnify-expand";
}

const POWER_STATES: Codes = &[("on", b"-ON"), ("off", b"OFF"), ("dpms", b"DPM")];
const DIGITAL_SOURCES: Codes =
    &[("HDMI1", b"HD1"), ("HDMI2", b"HD2"), ("HDMI3", b"HD3"), ("DP1", b"DP1"), ("DP2", b"DP2")];
const SIGNALS: Codes = &[
    ("off", b"000"),
    ("normal", b"001"),
    ("no_signal", b"002"),
    ("dpms", b"003"),
    ("abnormal", b"004"),
];
const KEYS: Codes = &[
    ("menu", b"MEN"),
    ("source", b"SOU"),
    ("left", b"LEF"),
    ("right", b"RIG"),
    ("enter", b"ENT"),
    ("up", b"-UP"),
    ("down", b"DOW"),
    ("exit", b"EXI"),
];
const FAN_MODES: Codes = &[("Auto", b"AUT"), ("On", b"-ON"), ("Off", b"OFF")];
const DP_SPEEDS: Codes = &[("2.7G", b"027"), ("5.4G", b"054")];
const HDMI_FORMATS: Codes = &[("RGB444", b"R44"), ("YPbPr444", b"Y44"), ("YPbPr422", b"Y22")];
const REPEATS: &[&str] = &["Off", "Once", "Daily", "Mon-Fri", "Mon-Sat", "Sat-Sun", "Sun"];
const TIMER_SOURCES: &[&str] = &["Component", "PC", "HDMI1", "HDMI2", "AV", "DMP"];

/// Each input's label and command.
pub(super) const COLOR_INPUTS: [(&str, &[u8; 3]); 4] =
    [("DVI", b"FCD"), ("PC", b"FCP"), ("Component", b"FCC"), ("AV", b"FCA")];

/// In the order of their index on the wire.
pub(super) const COLOR_CHANNELS: [&str; 8] = [
    "brightness",
    "red offset",
    "green offset",
    "blue offset",
    "contrast",
    "red gain",
    "green gain",
    "blue gain",
];

fn color_rows() -> impl Iterator<Item = Description> {
    (0..).zip(COLOR_INPUTS).flat_map(|(input, (input_label, _))| {
        (0..).zip(COLOR_CHANNELS).map(move |(channel, channel_label)| {
            let label = format!("Color {input_label} {channel_label}");
            Description {
                property: Property::Color { input, channel },
                name: label.to_lowercase().replace(' ', "_").into(),
                label: label.into(),
                form: Form::Digits(0, 255),
                pace: Pace::Settings,
                place: Place::Installer,
                unit: None,
                icon: "palette-outline",
            }
        })
    })
}

/// Sorted by property, since the enum and the rows come from one list.
static CATALOGUE: LazyLock<Vec<Description>> =
    LazyLock::new(|| plain_rows().into_iter().chain(color_rows()).collect());

impl Property {
    /// The options of [`Self::Layout`].
    pub const TILED: &str = "tiled";
    pub const INDIVIDUAL: &str = "individual";

    /// The settings of its members that make up a wall's layout, in the order of writing.
    pub const OF_LAYOUT: [Self; 4] =
        [Self::WallColumns, Self::WallRows, Self::WallPosition, Self::Wall];

    pub fn all() -> impl Iterator<Item = Self> {
        CATALOGUE.iter().map(|row| row.property)
    }

    pub fn named(name: &str) -> Option<Self> {
        let row = CATALOGUE.iter().find(|row| row.name.eq_ignore_ascii_case(name.trim()))?;
        Some(row.property)
    }

    pub fn describe(self) -> &'static Description {
        &CATALOGUE[self.position()]
    }

    /// The index of its row in the catalogue.
    pub(super) fn position(self) -> usize {
        CATALOGUE.partition_point(|row| row.property < self)
    }

    pub fn name(self) -> &'static str {
        &self.describe().name
    }

    /// A key press is an event: it has no state, and is neither merged nor repeated.
    pub fn is_key(self) -> bool {
        self == Self::Remote
    }

    /// Whether it is the time or the date, which change by themselves and can be set to `now`.
    pub fn ticks(self) -> bool {
        matches!(self, Self::Clock | Self::Date)
    }

    /// Whether a user's labels for sources apply to its options.
    pub fn names_a_source(self) -> bool {
        matches!(self, Self::Source | Self::OnSource)
    }

    /// Reads what someone asked this property to be.
    pub fn parse(self, domain: &Domain, text: &str) -> Result<RequestedValue, Invalid> {
        match domain.parse(text, self.describe().unit)? {
            RequestedValue::Now if !self.ticks() => Err(domain.expectation()),
            requested => Ok(requested),
        }
    }

    /// The usual values, which a series may narrow or replace.
    pub fn domain(self) -> Domain {
        self.describe().form.domain()
    }
}

impl std::str::FromStr for Property {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::named(name).ok_or("no property has this name")
    }
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
