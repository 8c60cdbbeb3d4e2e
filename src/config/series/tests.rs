use std::path::Path;
use std::sync::Arc;

use super::library::read_text;
use super::*;
use crate::sicp::{Body, Domain, Property, Series};
use crate::simulator::Model;

/// The last series of a text.
fn read(text: &str) -> Result<Arc<Series>, String> {
    let library = read_text(text, Path::new("site.toml"), SeriesLibrary::read);
    Ok(library.map_err(|error| error.to_string())?.own().last().unwrap().clone())
}

/// The lines are from the fourth on.
fn nex_with(lines: &str) -> Result<Arc<Series>, String> {
    read(&format!("[[series]]\nname = 'mine'\nextends = 'nex'\n{lines}\n"))
}

#[test]
fn only_the_keys_that_are_given_change() {
    let (sv, fictional) = (Model::Sv.series(), Model::Fictional.series());
    let [old, new] = [sv, fictional].map(|series| series.feature(Property::Volume).unwrap());
    assert_eq!((new.write, new.broadcasts), (old.write, true));
    assert_eq!(new.domain(), Domain::Number { min: 0, max: 60 });
    assert_eq!(fictional.feature(Property::Mute), sv.feature(Property::Mute));
    assert_eq!(fictional.feature(Property::HdmiFormat), None);

    let sources = fictional.feature(Property::Source).unwrap().domain();
    assert!(sources.value("OPS").is_some() && sources.value("PC").is_none());
    // Nobody has said that the new command is obeyed there.
    assert!(!fictional.feature_named("backlight").unwrap().broadcasts);
}

#[test]
fn a_printed_series_is_the_same_under_another_name() {
    for model in Model::REAL.into_iter().chain([Model::Fictional]) {
        let original = model.series();
        assert_eq!(original.name, model.to_string());
        let name = |name| format!("name = {name:?}");
        let copy = read(&as_table(original).replacen(&name(model.name()), &name("copy"), 1));
        let expected = Series { name: "copy".into(), built_in: None, ..original.clone() };
        assert_eq!(*copy.unwrap(), expected);
    }
}

#[test]
fn a_series_may_extend_one_that_comes_later() {
    let text = format!("[[series]]\nname = 'early'\nextends = 'Fictional'\n{FICTIONAL}");
    let library = read_text(&text, Path::new("site.toml"), SeriesLibrary::read).unwrap();
    let early = library.find("early").unwrap();
    assert_eq!(
        (&early.features, early.built_in),
        (&Model::Fictional.series().features, Some("sv"))
    );
}

#[test]
fn a_mistake_in_a_property_names_its_line_and_key() {
    let new = "kind = 'switch', write = 'ABC'";
    for (line, key, cause) in [
        ("volume = { write = 'VOLUME' }", "volume.write", "three capital letters"),
        ("volume = { read = 'vos' }", "volume.read", "three capital letters"),
        ("volume = { read = 'VÖ' }", "volume.read", "three capital letters"),
        ("volume = { max = 1000 }", "volume.max", "four_digits"),
        ("volume = { min = -1 }", "volume.min", "0 to 999"),
        ("volume = { min = 100 }", "volume.min", "below max"),
        ("lux = { max = 10000 }", "lux.max", "0 to 9999"),
        ("lux = { index = 1 }", "lux.index", "fourth digit"),
        ("volume = { kind = 'switch' }", "volume.kind", "another kind"),
        ("volume = { options = { A = 'AAA' } }", "volume.options", "does not suit"),
        ("volume = { maximum = 60 }", "volume.maximum", "max"),
        ("volume = { write = false, read = false }", "volume.write", "either or both"),
        ("volume = 60", "volume", "braces"),
        ("volumee = { max = 60 }", "volumee", "did you mean \"volume\""),
        (
            "source = { options = { A = 'HD1', B = 'HD1' } }",
            "source.options.B",
            "\"A\" has the code",
        ),
        ("source = { options = { A = 'HD' } }", "source.options.A", "three characters"),
        ("source = { options = { a_b = 'AAA', AB = 'BBB' } }", "source.options.AB", "too like"),
        ("source = { options = { None = 'AAA' } }", "source.options.None", "unknown"),
        ("source = { options = {} }", "source.options", "such as"),
        ("mute = { options = { ON = '001' } }", "mute.options", "ON and OFF"),
        ("remote = { read = 'RMS' }", "remote.read", "no value"),
        ("layout = { write = 'LAY' }", "layout", "no command"),
        ("mode = { kind = 'choice', write = 'MOD' }", "mode.options", "such as"),
        ("mode = { kind = 'colour' }", "mode.kind", "choice"),
        ("mute = { icon = '{{ x }}' }", "mute.icon", "icon"),
        (&format!("state = {{ {new} }}"), "state", "collides with the topic"),
        (&format!("availability = {{ {new} }}"), "availability", "collides with the topic"),
        (&format!("identify = {{ {new} }}"), "identify", "collides with an entity"),
        (&format!("remote_menu = {{ {new} }}"), "remote_menu", "collides with an entity"),
        (&format!("Eco = {{ {new} }}"), "Eco", "small letter"),
        (&format!("'a/#' = {{ {new} }}"), "a/#", "small letter"),
    ] {
        let error = nex_with(&format!("properties.{line}")).unwrap_err();
        let place = format!("line 4: series[1].properties.{key}:");
        assert!(error.replace('"', "").contains(&place) && error.contains(cause), "{error}");
    }
}

#[test]
fn a_mistake_in_a_series_names_its_line_and_key() {
    let heir =
        |name: &str, base: &str| format!("[[series]]\nname = '{name}'\nextends = '{base}'\n");
    for (text, expected) in [
        (heir("NEX", "sv"), "line 2: series[1].name: \"NEX\" is built in"),
        (heir("a", "sv") + &heir("A", "sv"), "line 5: series[2].name: another series"),
        (heir("a", "next"), "line 3: series[1].extends: the series is one of nex, dn"),
        (heir("a", "a"), "line 3: series[1].extends: goes round in a loop: a extends a"),
        (
            heir("a", "b") + &heir("b", "c") + &heir("c", "b"),
            "line 9: series[3].extends: goes round in a loop: b extends c extends b",
        ),
        (heir("a", "sv") + "without = ['lux']", "line 4: series[1].without: the series has no"),
        (heir("a", "sv") + "broadcast = ['x']", "line 4: series[1].broadcast: the series has no"),
        ("[[series]]\nname = 'a'\nproperties.power.write = 'PWR'".into(), "needs a `read`"),
    ] {
        let error = read(&text).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn the_line_in_a_clue_makes_the_reply_a_value() {
    let nex = Model::Nex.series();
    for (property, body, value) in [
        (Property::Source, b"OPS#", "OPS"),
        (Property::Source, b"-PC#", "PC"),
        (Property::Source, b"\"\\'#", "\"\\'"),
        (Property::Source, b"\0\xff<#", "00FF3C"),
        (Property::Source, b"---#", "new1"),
        (Property::Volume, b"120#", "120"),
        (Property::ShutdownTemperature, b"060#", "60"),
    ] {
        let body: Body = *body;
        let clue = clue(nex, nex.feature(property).unwrap(), body);
        let mended = nex_with(&clue[clue.find("properties.").unwrap()..]).unwrap();
        let decoded = mended.feature(property).unwrap().decode(body);
        assert_eq!(decoded.unwrap().to_string(), value, "{clue}");
    }
}
