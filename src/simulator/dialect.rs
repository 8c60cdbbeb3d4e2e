//! What each model understands, and what its memory holds when new.

use crate::sicp::{Body, CommandCode, Frame, Kind};

/// The kinds of display that can be simulated.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString, strum::VariantNames,
)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Model {
    Nex,
    Dn,
    Oled,
    Sv,
    Dv,
    En,
    Ed,
    Unified,
    /// No real display: an sv with differences, on which to try describing a series.
    Fictional,
}

/// A place in a display's memory: the command that writes it (or else reads it), and an index.
pub type Slot = (CommandCode, u8);

/// Commands as `WRITE/READ`, with `-` for none, or one name that does both.
fn vocabulary(model: Model) -> &'static str {
    match model {
        Model::Nex => {
            "PWR/PWS MIN/MIS -/SGS VOL/VOS MUT RMT/- -/TPS -/LUX DIM/DIS ADC/ADS AMA/AMS ANA/ANS \
             -/FAS TAT/TAS THY/THS TSD/TSS CTM/CTS NTA FTA NTM/NTS FTM/FTS VDW HSC/- VSC/- SDS/- \
             HEG/- VEG/- DPS"
        }
        Model::Dn => {
            "PWR/PWS MIN/MIS VOL/VOS RMT/- -/TPS -/LUX DIM/DIS ADC/ADS AMA/AMS ANA/ANS FAN/FAS \
             TAT/TAS THY/THS TSD/TSS CTM/CTS NTM/NTS FTM/FTS"
        }
        Model::Oled => {
            "PWR/- MIN/MIS VOL/VOS MUT RMT/- -/TPS -/LUX DIM/DIS ADC/ADS AMA/AMS ANA/ANS FAN/FAS \
             TAT/TAS THY/THS TSD/TSS CTM/CTS NTA FTA NTM/NTS FTM/FTS VDW HSC/- VSC/- SDS HEG/- \
             VEG/- DPS"
        }
        Model::Sv | Model::Dv => {
            "PWR/PWS MIN/- VOL/- MUT/- RMT/- HSC/- VSC/- SDS/- HEG/- VEG/- RML/- KPL/- IVF/- \
             FCD FCP FCC FCA ZOM/-"
        }
        Model::En | Model::Ed => {
            "PWR/- MIN/- VOL/- MUT/- RMT/- HSC/- VSC/- SDS/- HEG/- VEG/- RML/- KPL/- IVF/- \
             FCD FCP FCC FCA ZOM/-"
        }
        Model::Fictional => {
            "PWR/PWS MIN/MIS VOL/- MUT/- RMT/- HSC/- VSC/- SDS/- HEG/- VEG/- RML/- KPL/- \
             FCD FCP FCC FCA ZOM/- BKL/BKS PIC/PIS ECO -/HRS -/DOR RST/-"
        }
        Model::Unified => {
            "PWR MIN -/SGS VOL MUT RMT/- -/TPS -/LUX DIM ADC AMA ANA FAN TAT THY TSD CTM NTA FTA \
             NTM FTM VDW HSC VSC SDS HEG VEG DPS"
        }
    }
}

/// The slot that a request is for, if the model knows the request.
pub fn slot(model: Model, request: Frame) -> Option<Slot> {
    let (write, read) = vocabulary(model)
        .split(' ')
        .map(|word| word.split_once('/').unwrap_or((word, word)))
        .find(|&(write, read)| {
            (if request.kind == Kind::Write { write } else { read }).as_bytes() == request.command
        })?;
    let name: CommandCode = (if write == "-" { read } else { write }).as_bytes().try_into().ok()?;
    let indexes = match (&name, model) {
        (b"AMA" | b"ANA" | b"ZOM", _) if request.kind == Kind::Write => return Some((name, b'0')),
        ([b'F', b'C', _], _) => b'0'..=b'7',
        (b"CTM" | b"NTM", Model::Dn) => b'0'..=b'1',
        _ => b'0'..=b'0',
    };
    indexes.contains(&request.body[3]).then_some((name, request.body[3]))
}

/// The command under which the model's manual shows the reply.
pub fn reply_command(model: Model, command: CommandCode) -> CommandCode {
    match (model, &command) {
        (Model::Sv | Model::Dv | Model::Fictional, b"PWS") => *b"PWR",
        (Model::Unified, b"NTA") => *b"FTA",
        _ => command,
    }
}

/// The body of the reply to a write, which is also what a read then returns.
pub fn stored((name, _): Slot, [a, b, c, last]: Body) -> Body {
    match &name {
        b"AMA" | b"ANA" | b"LUX" | b"HRS" | b"CTM" | b"NTM" | b"ZOM" | [b'F', b'C', _] => {
            [a, b, c, last]
        }
        _ => [a, b, c, b'#'],
    }
}

pub fn obeys_broadcast(model: Model, command: &CommandCode) -> bool {
    match model {
        Model::Sv | Model::En | Model::Ed | Model::Fictional => true,
        Model::Dv => command == b"ZOM",
        Model::Unified => command == b"PWR",
        Model::Nex | Model::Dn | Model::Oled => false,
    }
}

pub fn has_set_id(model: Model) -> bool {
    !matches!(model, Model::Dn | Model::En | Model::Ed)
}

fn sources(model: Model) -> &'static str {
    match model {
        Model::Nex | Model::Oled | Model::Unified => "HD1 HD2 HD3 DP1 DP2",
        Model::Dn => "HD1 HD2 COM -PC -AV DMP",
        Model::Sv | Model::Dv => "DVI COM -PC -AV",
        Model::En => "DVI DV2 -PC -AV",
        Model::Ed => "DVI DV2 COM -PC -AV",
        Model::Fictional => "OPS HD1 DVI",
    }
}

/// Whether a display would take this body for this slot.
pub fn accepts(model: Model, (name, index): Slot, body: Body) -> bool {
    let [a, b, c, last] = body;
    let one_of = |words: &str| words.split(' ').any(|word| word.as_bytes() == [a, b, c]);
    let number = |digits: &[u8], min: u16, max: u16| {
        let parsed = str::from_utf8(digits).ok().and_then(|text| text.parse().ok());
        digits.iter().all(u8::is_ascii_digit) && parsed.is_some_and(|n| (min..=max).contains(&n))
    };
    let within = |min, max| number(&[a, b, c], min, max);
    match (&name, model, index) {
        (b"MIN", ..) => one_of(sources(model)),
        (b"RMT", ..) => one_of("MEN SOU LEF RIG ENT -UP DOW EXI"),
        (b"FAN", ..) => one_of("AUT -ON OFF"),
        (b"DPS", ..) => one_of("027 054"),
        (b"IVF", ..) => one_of("R44 Y44 Y22"),
        (b"PIC", ..) => one_of("STD VIV CIN"),
        (b"ECO", ..) => one_of("000 001"),
        (b"RST", ..) => one_of("ALL"),
        (b"VOL", Model::Fictional, _) => within(0, 60),
        (b"VOL" | b"DIM" | b"TAT" | b"THY" | b"BKL", ..) => within(0, 100),
        (b"TSD", ..) => within(70, 100),
        (b"HSC" | b"VSC", ..) => within(1, 10),
        (b"SDS", ..) => within(1, 100),
        (b"HEG" | b"VEG", Model::Unified, _) => within(1, 70),
        (b"HEG" | b"VEG", ..) => within(0, 200),
        ([b'F', b'C', _], ..) => within(0, 255),
        (b"AMA" | b"ANA", ..) => number(&body, 0, 3000),
        (b"CTM", _, b'1') => (1..=31).contains(&a) && (1..=12).contains(&b) && c < 100,
        (b"NTM", _, b'1') => a <= 5 && b <= 100 && c == 0,
        (b"NTM" | b"FTM", Model::Dn, _) => a < 24 && b < 60 && c <= 6,
        (b"CTM" | b"NTM" | b"FTM", ..) => a < 24 && b < 60 && c < 60,
        (b"ZOM", ..) => {
            number(&[a], 1, 9) && number(&[b], 1, 9) && b"IO".contains(&c) && number(&[last], 0, 4)
        }
        _ => one_of("-ON OFF"),
    }
}

/// What a slot holds until it is written.
pub fn initial(model: Model, slot: Slot) -> Body {
    let data: &[u8] = match (&slot.0, slot.1) {
        (b"PWR", _) => b"-ON",
        (b"MIN", _) => sources(model).as_bytes(),
        (b"SGS" | b"HSC" | b"VSC" | b"SDS", _) => b"001",
        (b"VOL" | b"HEG" | b"VEG", _) => b"030",
        (b"DIM" | b"TSD" | b"BKL", _) => b"080",
        (b"TPS", _) => b"038",
        (b"TAT", _) => b"050",
        (b"THY", _) => b"003",
        (b"FAN" | b"FAS", _) => b"AUT",
        (b"DPS", _) => b"054",
        (b"IVF", _) => b"R44",
        (b"PIC", _) => b"STD",
        (b"ECO", _) => b"000",
        (b"HRS", _) => return *b"1234",
        (b"LUX", _) => return *b"0320",
        (b"AMA", _) => return *b"0700",
        (b"ANA", _) => return *b"0200",
        (b"NTM", b'1') => &[2, 30, 0],
        (b"NTM", _) => &[7, 30, 0],
        (b"FTM", _) => &[22, 0, 0],
        ([b'F', b'C', _], _) => b"128",
        _ => b"OFF",
    };
    stored(slot, [data[0], data[1], data[2], slot.1])
}
