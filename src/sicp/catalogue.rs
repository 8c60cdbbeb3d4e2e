//! The catalogue: every property that the bridge knows by itself, described once.
//!
//! Parsing, polling, discovery, the status page and `docs/properties.md` all derive from these
//! rows. Which series has a property, and under which command, is in `config/series`.

use std::borrow::Cow;
use std::sync::{Arc, LazyLock};

use super::name::fixed;
use super::{Description, Digits, Form, Name, Pace, Place};

#[derive(Debug)]
pub(super) struct Row {
    pub property: Property,
    pub name: Cow<'static, str>,
    /// The usual form on the wire, which a series may replace.
    pub form: Form,
    pub description: Arc<Description>,
}

macro_rules! catalogue {
    ($($variant:ident: $name:literal, $label:literal, $form:expr,
        $pace:expr, $place:expr, $unit:expr, $icon:literal;)*) => {
        /// Something that a display or a wall has. Several are written in this order.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde_with::SerializeDisplay, serde_with::DeserializeFromStr)]
        pub enum Property {
            $($variant,)*
            /// Counts through [`COLOR_CHANNELS`] for each of [`COLOR_INPUTS`].
            Color(u8),
            /// One that a series in the config adds.
            Added(Name),
            /// The same, with no state.
            Button(Name),
        }

        impl Property {
            /// The index of its row, if it has one.
            pub(super) fn position(self) -> Option<usize> {
                enum Index {
                    $($variant,)*
                    FirstColor,
                }
                match self {
                    $(Self::$variant => Some(Index::$variant as usize),)*
                    Self::Color(n) => Some(Index::FirstColor as usize + usize::from(n)),
                    Self::Added(_) | Self::Button(_) => None,
                }
            }
        }

        fn plain_rows() -> Vec<Row> {
            use {Form::*, Pace::*, Place::*};
            vec![$(Row {
                property: Property::$variant,
                name: $name.into(),
                form: $form,
                description: describe($label, $pace, $place, $unit, $icon),
            },)*]
        }
    };
}

catalogue! {
    Power: "power", "Power", Form::POWER, Pace::Power, Control, None, "power";
    PowerState: "power_state", "Power state", coded(POWER_STATES),
        Pace::Power, Diagnostic, None, "power-standby";
    Source: "source", "Source", coded(DIGITAL_SOURCES), Status, Control, None, "video-input-hdmi";
    Signal: "signal", "Signal", coded(SIGNALS), Status, Reading, None, "signal";
    Volume: "volume", "Volume", digits(0, 100), Status, Control, Some("%"), "volume-high";
    Mute: "mute", "Mute", Form::SWITCH, Status, Control, None, "volume-off";
    Dimming: "dimming", "Dimming", digits(0, 100), Status, Control, Some("%"), "brightness-6";
    Remote: "remote", "Remote", coded(KEYS), Settings, Control, None, "remote";
    Temperature: "temperature", "Temperature", digits(0, 999),
        Sensors, Reading, Some("°C"), "thermometer";
    Lux: "lux", "Illuminance", four_digits(9999), Sensors, Reading, Some("lx"), "brightness-5";
    AutoDimming: "auto_dimming", "Auto dimming", Form::SWITCH,
        Settings, Setting, None, "brightness-auto";
    AmbientMax: "ambient_max", "Ambient maximum", four_digits(3000),
        Settings, Setting, Some("lx"), "weather-sunny";
    AmbientMin: "ambient_min", "Ambient minimum", four_digits(3000),
        Settings, Setting, Some("lx"), "weather-night";
    FanMode: "fan_mode", "Fan mode", coded(FAN_MODES), Settings, Setting, None, "fan";
    FanTemperature: "fan_temperature", "Fan temperature", digits(0, 100),
        Settings, Setting, Some("°C"), "fan-auto";
    FanHysteresis: "fan_hysteresis", "Fan hysteresis", digits(0, 100),
        Settings, Setting, None, "thermometer-lines";
    ShutdownTemperature: "shutdown_temperature", "Shutdown temperature", digits(70, 100),
        Settings, Setting, Some("°C"), "thermometer-alert";
    Clock: "clock", "Clock", Time, Settings, Installer, None, "clock-outline";
    Date: "date", "Date", Form::Date, Settings, Setting, None, "calendar";
    OnTimerEnabled: "on_timer_enabled", "On timer", Form::SWITCH,
        Settings, Setting, None, "timer-play-outline";
    OnTime: "on_time", "On time", Time, Settings, Setting, None, "clock-start";
    OnRepeat: "on_repeat", "On repeat", counted(2, REPEATS),
        Settings, Setting, None, "calendar-sync";
    OnSource: "on_source", "On source", counted(0, TIMER_SOURCES),
        Settings, Setting, None, "video-input-hdmi";
    OnVolume: "on_volume", "On volume", byte(1, 100),
        Settings, Setting, Some("%"), "volume-medium";
    OffTimerEnabled: "off_timer_enabled", "Off timer", Form::SWITCH,
        Settings, Setting, None, "timer-stop-outline";
    OffTime: "off_time", "Off time", Time, Settings, Setting, None, "clock-end";
    OffRepeat: "off_repeat", "Off repeat", counted(2, REPEATS),
        Settings, Setting, None, "calendar-sync";
    WallColumns: "wall_columns", "Wall columns", digits(1, 10),
        Settings, Setting, None, "view-column-outline";
    WallRows: "wall_rows", "Wall rows", digits(1, 10),
        Settings, Setting, None, "view-agenda-outline";
    WallPosition: "wall_position", "Wall position", digits(1, 100),
        Settings, Setting, None, "select-place";
    Wall: "wall", "Wall mode", Form::SWITCH, Settings, Setting, None, "view-grid-outline";
    EdgeHorizontal: "edge_horizontal", "Edge horizontal", digits(0, 200),
        Settings, Installer, None, "arrow-expand-horizontal";
    EdgeVertical: "edge_vertical", "Edge vertical", digits(0, 200),
        Settings, Installer, None, "arrow-expand-vertical";
    DpSpeed: "dp_speed", "DisplayPort speed", coded(DP_SPEEDS),
        Settings, Installer, None, "speedometer";
    RemoteLock: "remote_lock", "Remote lock", Form::SWITCH, Settings, Setting, None, "remote-off";
    KeypadLock: "keypad_lock", "Keypad lock", Form::SWITCH, Settings, Setting, None, "lock-outline";
    HdmiFormat: "hdmi_format", "HDMI format", coded(HDMI_FORMATS),
        Settings, Setting, None, "video-input-component";
    Layout: "layout", "Layout", OfWall(&[Property::TILED, Property::INDIVIDUAL]),
        Settings, Control, None, "view-grid-outline";
    Zoom: "zoom", "Zoom", ZOOM, Settings, Control, None, "magnify-expand";
}

/// Options by name, each with its three bytes on the wire.
type Codes = &'static [(&'static str, &'static [u8; 3])];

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

/// Direction and input, after the wall's two digits. Only a series can list them.
const ZOOM: Form = Form::Choice { at: 2, width: 2, options: Vec::new() };

const COLOR_INPUTS: [&str; 4] = ["DVI", "PC", "Component", "AV"];
const COLOR_CHANNELS: [&str; 8] = [
    "brightness",
    "red offset",
    "green offset",
    "blue offset",
    "contrast",
    "red gain",
    "green gain",
    "blue gain",
];

/// In the order of [`Property::position`].
pub(super) static CATALOGUE: LazyLock<Vec<Row>> =
    LazyLock::new(|| plain_rows().into_iter().chain(color_rows()).collect());

fn color_rows() -> impl Iterator<Item = Row> {
    let labels = COLOR_INPUTS
        .into_iter()
        .flat_map(|input| COLOR_CHANNELS.map(|channel| format!("Color {input} {channel}")));
    labels.zip(0..).map(|(label, n)| Row {
        property: Property::Color(n),
        name: label.to_lowercase().replace(' ', "_").into(),
        form: digits(0, 255),
        description: describe(&label, Pace::Settings, Place::Installer, None, "palette-outline"),
    })
}

fn describe(
    label: &str,
    pace: Pace,
    place: Place,
    unit: Option<&str>,
    icon: &str,
) -> Arc<Description> {
    let (unit, icon) = (unit.map(String::from), Some(icon.into()));
    Arc::new(Description { label: label.into(), pace, place, unit, icon })
}

fn digits(min: u16, max: u16) -> Form {
    Form::Number { min, max, digits: Digits::Three }
}

fn four_digits(max: u16) -> Form {
    Form::Number { min: 0, max, digits: Digits::Four }
}

fn byte(at: usize, max: u16) -> Form {
    Form::Number { min: 0, max, digits: Digits::RawByte { at } }
}

fn coded(codes: Codes) -> Form {
    let options = codes.iter().map(|&(name, code)| (fixed(name), code.to_vec()));
    Form::Choice { at: 0, width: 3, options: options.collect() }
}

/// One raw byte that counts through the options.
fn counted(at: usize, names: &[&str]) -> Form {
    let options = names.iter().zip(0..).map(|(name, n)| (fixed(name), vec![n]));
    Form::Choice { at, width: 1, options: options.collect() }
}
