use std::fmt::Write;

use jiff::civil::{date, time};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::vectors::{self, Vector};
use super::*;
use crate::simulator::Model;

fn one() -> SetId {
    SetId::new(1).unwrap()
}

fn feature(series: Model, name: &str) -> &'static Feature {
    series.series().feature(Property::named(name).unwrap()).unwrap()
}

fn write_with(series: Model, name: &str, text: &str, current: Option<Body>) -> WireRequest {
    let feature = feature(series, name);
    let value = feature.domain().value(text).unwrap();
    feature
        .write_request(
            series.series(),
            Address::Display(one()),
            value,
            WriteContext { current, unmuted_volume: None },
        )
        .unwrap()
}

fn write(series: Model, name: &str, text: &str) -> WireRequest {
    write_with(series, name, text, None)
}

fn read(series: Model, name: &str) -> WireRequest {
    feature(series, name).read_request(one()).unwrap()
}

fn answer(request: WireRequest, reply: &str) -> Option<WireAnswer> {
    request.answer(reply.parse().unwrap())
}

fn frames(bytes: &[u8]) -> Vec<Frame> {
    let mut decoder = Decoder::default();
    bytes.iter().filter_map(|&byte| decoder.push(byte)).collect()
}

fn request_of(vector: &Vector) -> WireRequest {
    let &Vector { series, operation, ref values, .. } = vector;
    match (values[0], operation) {
        (("set_id", _), "read") => WireRequest::set_id(None),
        (("set_id", id), _) => WireRequest::set_id(Some(id.parse().unwrap())),
        (("zoom", text), _) => {
            let option = text.strip_prefix("3x3 ").unwrap();
            let series = series.series();
            series.zoom_request(3, 3, series.zoom_domain().unwrap().value(option).unwrap()).unwrap()
        }
        ((name, _), "read") => read(series, name),
        _ => {
            let write = |earlier: Option<WireRequest>, &(name, text): &(&str, &str)| {
                Some(write_with(series, name, text, earlier.map(|earlier| earlier.frame.body)))
            };
            values.iter().fold(None, write).unwrap()
        }
    }
}

#[test]
fn every_vector_is_encoded_and_decoded_as_the_manuals_show() {
    let vectors = vectors::all();
    assert_eq!(vectors.len(), 282);
    for vector in vectors {
        let request = request_of(&vector);
        assert_eq!(request.frame, vector.request, "{vector:?}");
        let Some(reply) = vector.reply else { continue };
        assert_eq!(frames(&reply.to_bytes()), [reply]);
        let expected = if vector.operation == "refused" {
            WireAnswer::Refused
        } else {
            WireAnswer::Data(reply.body)
        };
        assert_eq!(request.answer(reply), Some(expected), "{vector:?}");
        for &(name, text) in vector.values.iter().filter(|_| expected != WireAnswer::Refused) {
            let decoded = match name {
                "set_id" => reply.sender().map(|id| id.to_string()),
                _ => feature(vector.series, name).decode(reply.body).map(|value| value.to_string()),
            };
            assert_eq!(decoded.as_deref().unwrap_or("?"), text, "{vector:?}");
        }
    }
}

#[test]
fn a_frame_is_thirteen_bytes_between_0f_and_0d() {
    assert_eq!(&write(Model::Nex, "power", "ON").frame.to_bytes(), b"\x0f001PWRW-ON0\x0d");
    assert_eq!(frame_time(9600).as_micros(), 13_541);
}

#[test]
fn a_clock_full_of_delimiters_is_one_frame_even_after_a_truncated_one() {
    let found = frames(b"\x0f001CTS#\x0d\x0f001CTS#\x0d\x0f\x0d0\x0d");
    assert_eq!(found.len(), 1);
    assert_eq!(
        feature(Model::Nex, "clock").decode(found[0].body),
        Some(Value::Time(time(13, 15, 13, 0)))
    );
}

#[test]
fn a_reply_must_have_the_requests_id_command_and_index() {
    let request = read(Model::Sv, "color_dvi_green_offset");
    assert!(answer(request, "001FCD#1102").is_some());
    for stranger in ["002FCD#1102", "001FCP#1102", "001FCD#1103", "001FCD#110#", "002FCDERROR"] {
        assert_eq!(answer(request, stranger), None, "{stranger}");
    }
}

#[test]
fn an_acknowledgement_must_repeat_what_was_written() {
    assert!(matches!(
        answer(write(Model::Nex, "volume", "50"), "001VOL#040#"),
        Some(WireAnswer::Other(_))
    ));
    assert!(matches!(
        answer(write(Model::Nex, "ambient_max", "701"), "001AMA#0700"),
        Some(WireAnswer::Other(_))
    ));
}

#[test]
fn values_are_taken_as_people_send_them() {
    let parse = |name, text| {
        feature(Model::Nex, name).parse(text).map(|wish| match wish {
            RequestedValue::Value(value) => value.to_string(),
            other => format!("{other:?}"),
        })
    };
    for (name, text, expected) in [
        ("power", " on\n", "ON"),
        ("power", "\"Off\"", "OFF"),
        ("power", "true", "ON"),
        ("power", "0", "OFF"),
        ("power", "toggle", "Toggle"),
        ("volume", "50.0", "50"),
        ("volume", "50.5", "51"),
        ("volume", "\" 7 \"", "7"),
        ("source", "hdmi 1", "HDMI1"),
        ("dp_speed", "2.7g", "2.7G"),
        ("on_time", "7:30", "07:30:00"),
        ("clock", "NOW", "Now"),
    ] {
        assert_eq!(parse(name, text).as_deref(), Ok(expected), "{name} {text:?}");
    }
    for text in ["101", "100.4", "-1", "NaN", "inf", "", "unmuted_volume", "1e9", "toggle"] {
        assert_eq!(
            parse("volume", text),
            Err(Invalid("expected a number from 0 to 100".into())),
            "{text:?}"
        );
    }
    for (name, text) in
        [("on_time", "24:00"), ("on_time", "now"), ("source", "DVI"), ("power", "2")]
    {
        assert!(parse(name, text).is_err(), "{name} {text:?}");
    }
}

#[test]
fn a_typed_frame_says_what_is_wrong_with_it() {
    for (text, cause) in
        [("001PWSR000", "has 10"), ("001PWSR<0G>000", "hex"), ("101PWSR0000", "ID"), ("é", "has 2")]
    {
        assert!(text.parse::<Frame>().unwrap_err().to_string().contains(cause), "{text}");
    }
}

/// One test for each row of "Where the manuals err" in `docs/protocol.md`.
mod errata {
    use super::*;

    fn sends(request: WireRequest) -> String {
        request.frame.to_string()
    }

    #[test]
    fn only_unified_is_sent_pwr_with_r() {
        let reads_pwr = |series: &Model| {
            series.series().features.iter().any(|feature| feature.read == Some(*b"PWR"))
        };
        assert_eq!(Model::REAL.into_iter().filter(reads_pwr).collect::<Vec<_>>(), [Model::Unified]);
    }

    #[test]
    fn two_replies_may_come_under_either_name() {
        for reply in ["001PWS#OFF#", "001PWR#OFF#"] {
            assert!(answer(read(Model::Sv, "power"), reply).is_some());
        }
        for reply in ["001NTA#-ON#", "001FTA#-ON#"] {
            assert!(answer(read(Model::Unified, "on_timer_enabled"), reply).is_some());
        }
        assert_eq!(answer(read(Model::Nex, "on_timer_enabled"), "001FTA#-ON#"), None);
        assert_eq!(answer(read(Model::Unified, "off_timer_enabled"), "001NTA#-ON#"), None);
    }

    #[test]
    fn hysteresis_is_ths_and_never_tas() {
        assert_eq!(sends(read(Model::Nex, "fan_hysteresis")), "001THSR0000");
        assert_eq!(answer(read(Model::Nex, "fan_hysteresis"), "001TAS#003#"), None);
    }

    #[test]
    fn misheaded_reads_are_mut_mis_and_sds() {
        let reads = ["mute", "source", "wall_position"].map(|name| sends(read(Model::Oled, name)));
        assert_eq!(reads, ["001MUTR0000", "001MISR0000", "001SDSR0000"]);
    }

    #[test]
    fn a_reply_with_w_is_an_echo() {
        for echo in ["001KPLW-ON0", "001KPLW-ON#"] {
            assert_eq!(answer(write(Model::Sv, "keypad_lock", "ON"), echo), None);
        }
    }

    #[test]
    fn an_unlisted_value_is_an_answer_without_a_value() {
        assert_eq!(
            answer(read(Model::Nex, "signal"), "001SGS#COM#"),
            Some(WireAnswer::Data(*b"COM#"))
        );
        assert_eq!(feature(Model::Nex, "signal").decode(*b"COM#"), None);
    }

    #[test]
    fn the_horizontal_edge_goes_from_0_to_200() {
        for series in [Model::Nex, Model::Oled, Model::Sv] {
            assert_eq!(
                feature(series, "edge_horizontal").domain(),
                Domain::Number { min: 0, max: 200 }
            );
        }
    }

    #[test]
    fn unified_ambient_min_has_four_digits() {
        assert_eq!(sends(write(Model::Unified, "ambient_min", "3000")), "001ANAW3000");
    }

    #[test]
    fn misspelt_examples_are_sent_as_meant() {
        for (request, frame) in [
            (write(Model::Nex, "wall", "ON"), "001VDWW-ON0"),
            (read(Model::Nex, "off_timer_enabled"), "001FTAR0000"),
            (read(Model::Oled, "wall_position"), "001SDSR0000"),
            (write(Model::Dn, "fan_mode", "Auto"), "001FANWAUT0"),
            (write(Model::Sv, "source", "DVI"), "001MINWDVI0"),
            (write(Model::Nex, "power", "OFF"), "001PWRWOFF0"),
            (write(Model::Sv, "source", "PC"), "001MINW-PC0"),
            (write(Model::Sv, "source", "AV"), "001MINW-AV0"),
        ] {
            assert_eq!(sends(request), frame);
        }
    }

    #[test]
    fn paste_errors_are_not_followed() {
        assert_eq!(sends(write(Model::Nex, "edge_horizontal", "30")), "001HEGW0300");
        assert_eq!(feature(Model::Nex, "wall_position").read, None);
        assert_eq!(sends(WireRequest::set_id(Some(one()))), "FFFSIDW0010");
        assert_eq!(sends(read(Model::Sv, "color_pc_red_offset")), "001FCPR0001");
    }

    #[test]
    fn fcd_follows_its_ascii_row() {
        assert_eq!(&write(Model::Sv, "color_dvi_contrast", "100").frame.body, b"1004");
    }

    #[test]
    fn the_third_byte_of_on_source_is_ignored() {
        let request = write_with(Model::Dn, "on_source", "PC", Some(*b"\x04\x32\x301"));
        assert_eq!(sends(request), "001NTMW<01><32><00>1");
        assert!(matches!(answer(request, "001NTM#<01><32><30>1"), Some(WireAnswer::Data(_))));
    }
}

fn all_features() -> impl Iterator<Item = (&'static Series, &'static Feature)> {
    Model::REAL
        .map(Model::series)
        .into_iter()
        .flat_map(|series| series.features.iter().map(move |feature| (series, &**feature)))
}

/// The `n`th value of a domain, counting round.
pub fn nth_value(domain: &Domain, n: u32) -> Value {
    match *domain {
        Domain::Switch => Value::Switch(n % 2 == 1),
        Domain::Number { min, max } => Value::Number(min + (n % (u32::from(max - min) + 1)) as u16),
        Domain::Choice(ref choices) => Value::Choice(choices[n as usize % choices.len()].name),
        Domain::Time { seconds } => {
            let second = if seconds { n / 1440 % 60 } else { 0 };
            Value::Time(time((n % 24) as i8, (n / 24 % 60) as i8, second as i8, 0))
        }
        Domain::Date => Value::Date(date(2000, 1, 1) + jiff::Span::new().days(n % 36_525)),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(9600), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_valid_value_survives_text_and_wire(n: u32) {
        for (series, feature) in all_features().filter(|(_, feature)| feature.write.is_some()) {
            let (domain, value) = (feature.domain(), nth_value(&feature.domain(), n));
            prop_assert_eq!(domain.value(&domain.text(value)), Some(value));
            let request = feature.write_request(series, Address::Display(one()), value, WriteContext::default())?;
            let [frame] = frames(&request.frame.to_bytes())[..] else { panic!("{request:?}") };
            prop_assert_eq!(feature.decode(frame.body), Some(value));
            prop_assert_eq!(frame.to_string().parse(), Ok(frame));
        }
    }

    #[test]
    fn any_bytes_decode_to_a_valid_value_or_none(body: Body, small in prop::array::uniform4(0..70u8)) {
        for (_, feature) in all_features() {
            for value in [body, small].map(|body| feature.decode(body)).into_iter().flatten() {
                prop_assert!(feature.domain().contains(value));
            }
        }
    }

    #[test]
    fn a_frame_is_found_after_any_noise(noise: Vec<u8>, body: Body, cut in 0..FRAME_LEN) {
        let frame = Frame { address: Address::Display(one()), command: *b"CTS", kind: Kind::Reply, body };
        let stream = [&noise, &frame.to_bytes()[..cut], &frame.to_bytes()].concat();
        prop_assert_eq!(frames(&stream).pop(), Some(frame));
    }

    #[test]
    fn any_text_parses_to_a_valid_value_or_an_error(text in "\\PC*|[-+0-9:.e]{0,12}") {
        for (_, feature) in all_features() {
            if let Ok(RequestedValue::Value(value)) = feature.parse(&text) {
                prop_assert!(feature.domain().contains(value));
            }
        }
    }
}

fn reference_tables() -> String {
    let values = |domain: Domain| match domain {
        Domain::Switch => "ON, OFF".to_owned(),
        Domain::Number { min, max } => format!("{min}–{max}"),
        Domain::Choice(choices) => {
            choices.iter().map(|choice| choice.text()).collect::<Vec<_>>().join(", ")
        }
        Domain::Time { seconds } => if seconds { "HH:MM:SS" } else { "HH:MM" }.into(),
        Domain::Date => "YYYY-MM-DD".into(),
    };
    let command =
        |command: Option<CommandCode>| command.map_or("-".into(), |c| c.escape_ascii().to_string());
    let mut text =
        format!("| property | values | polled | {} |\n", Model::REAL.map(Model::name).join(" | "));
    text += &format!("{}|\n", "|---".repeat(11));
    let mut exceptions = String::from("| property | series | values |\n|---|---|---|\n");
    for property in
        Property::all().filter(|&property| all_features().any(|(_, f)| f.property == property))
    {
        let usual = Feature::usual(property).unwrap();
        let row = &usual.description;
        let cells = Model::REAL.map(|series| {
            let Some(feature) = series.series().feature(property) else { return String::new() };
            if feature.domain() != usual.domain() {
                writeln!(exceptions, "| `{property}` | {series} | {} |", values(feature.domain()))
                    .unwrap();
            }
            format!("{}/{}", command(feature.write), command(feature.read))
        });
        let pace = match row.pace {
            _ if all_features().all(|(_, f)| f.property != property || f.read.is_none()) => "",
            Pace::Power | Pace::Status => "status",
            Pace::Sensors => "sensors",
            Pace::Settings => "settings",
        };
        let unit = row.unit.as_ref().map_or(String::new(), |unit| format!(" {unit}"));
        writeln!(
            text,
            "| `{property}` | {}{unit} | {pace} | {} |",
            values(usual.domain()),
            cells.join(" | ")
        )
        .unwrap();
    }
    for series in Model::REAL {
        if let Some(domain) = series.series().zoom_domain() {
            writeln!(exceptions, "| `zoom` | {series} | {} |", values(domain)).unwrap();
        }
    }
    format!("{text}\n## Values that differ by series\n\n{exceptions}")
}

#[test]
fn the_reference_in_the_docs_matches_the_tables() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/properties.md");
    let page = std::fs::read_to_string(path).unwrap();
    let expected = format!(
        "{}{}",
        &page[..page.find("| property | values | polled").unwrap()],
        reference_tables()
    );
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, &expected).unwrap();
    }
    assert!(
        page == expected,
        "docs/properties.md is out of date; run: UPDATE_DOCS=1 cargo test reference"
    );
}
