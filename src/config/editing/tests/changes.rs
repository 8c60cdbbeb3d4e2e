//! What each change does to a config's text.

use serde_json::{Value as Json, json};

use super::site::{HEADED, STYLES, apply, outline};
use crate::config::FICTIONAL;

/// The change replaces these parts of [`HEADED`] and no others, and means the same in each style.
#[track_caller]
fn assert_replaces(changes: Json, parts: &[(&str, &str)]) {
    let expected = parts.iter().fold(HEADED.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replace(old, new)
    });
    let text = apply(HEADED, &changes).unwrap();
    assert!(text == expected, "{text}");
    for text in STYLES {
        assert_eq!(outline(&apply(text, &changes).unwrap()), outline(&expected));
    }
}

/// The part of [`HEADED`] from one text up to another.
fn part(from: &str, to: &str) -> &'static str {
    let rest = &HEADED[HEADED.find(from).unwrap()..];
    &rest[..rest.find(to).unwrap()]
}

#[test]
fn a_form_that_is_saved_as_it_was_opened_changes_nothing() {
    for text in STYLES {
        let site = outline(text);
        let (left, open) = (&site["displays"][0], &site["presets"][0]);
        let changes = json!([
            {"change": "change_display", "display": "Left", "name": "Left", "area": null,
             "sources": left["sources"], "bus": "main", "id": 1, "series": "nex"},
            {"change": "set_group", "group": "Both", "name": "Both", "displays": ["Left", "Right"]},
            {"change": "set_preset", "preset": "Open", "name": "Open", "set": open["set"]},
            {"change": "set_schedule", "entries": site["schedule"]},
        ]);
        assert_eq!(apply(text, &changes).unwrap(), text);
    }
}

#[test]
fn a_rename_keeps_the_topic_and_is_followed() {
    assert_replaces(
        json!({"change": "change_display", "display": "Left", "name": "West"}),
        &[
            ("set.\"Left\"", "set.West"),
            ("\"Left\"", "\"West\""),
            ("older one\n", "older one\n  topic = \"left\"\n"),
        ],
    );
    assert_replaces(
        json!({"change": "set_group", "group": "Both", "name": "Pair", "displays": ["Left", "Right"]}),
        &[("\"Both\"\n", "\"Pair\"\ntopic = \"both\"\n"), ("set.Both", "set.Pair")],
    );
    assert_replaces(
        json!({"change": "set_preset", "preset": "Close", "name": "Shut", "set": {"Right": {"power": "OFF"}}}),
        &[
            ("name = \"Close\"\n", "name = \"Shut\"\ntopic = \"close\"\n"),
            ("\"Close\"", "\"Shut\""),
        ],
    );
}

#[test]
fn two_displays_may_trade_names_and_each_keeps_its_place() {
    let rename = |old, new| json!({"change": "change_display", "display": old, "name": new});
    let changes = json!([rename("Left", "x"), rename("Right", "Left"), rename("x", "Right")]);
    for text in STYLES {
        let site = outline(&apply(text, &changes).unwrap());
        assert_eq!(
            [&site["displays"][0]["name"], &site["displays"][0]["topic"]],
            ["Right", "left"]
        );
        assert_eq!(site["groups"][0]["displays"], json!(["Right", "Left"]));
        assert_eq!(site["presets"][1]["set"], json!({"Left": {"power": "OFF"}}));
    }
}

#[test]
fn a_newcomer_may_have_the_old_name_of_another_but_not_its_topic() {
    let changes = json!([
        {"change": "change_display", "display": "Left", "name": "West"},
        {"change": "add_display", "bus": "main", "id": 3, "series": "nex", "name": "Left"},
    ]);
    let site = outline(&apply(HEADED, &changes).unwrap());
    assert_eq!(site["displays"][2]["topic"], "left_2");
    assert_eq!(site["groups"][0]["displays"], json!(["West", "Right"]));
}

#[test]
fn presets_follow_a_sources_label() {
    let label =
        |sources| json!({"change": "change_display", "display": "Left", "sources": sources});
    assert_replaces(label(json!({"HDMI1": "PC"})), &[("Player", "PC")]);
    assert_replaces(
        label(json!({})),
        &[("  sources = { HDMI1 = \"Player\" }\n", ""), ("Player", "HDMI1")],
    );
}

#[test]
fn what_is_removed_takes_its_comments_and_all_that_is_left_empty() {
    assert_replaces(
        json!({"change": "remove_display", "display": "Right"}),
        &[
            (part("# Behind", "[[group]]"), ""),
            ("  \"Right\", # second\n", ""),
            (part("[[preset]]\nname = \"Close", "# Mornings"), ""),
            (part("# Evenings", "[poll]"), ""),
        ],
    );
    assert_replaces(
        json!({"change": "remove_group", "group": "Both"}),
        &[(part("[[group]]", "[[preset]]"), ""), (part("set.Both", "set.\"Left"), "")],
    );
}

#[test]
fn a_bus_that_loses_a_display_stops_broadcasting() {
    let one_bus = HEADED.replace("a\"\n\n# Seen", "a\"\nbroadcast = true # all listed\n\n# Seen");
    let remove = |text, name| apply(text, &json!({"change": "remove_display", "display": name}));
    assert!(remove(&one_bus, "Right").unwrap().contains("broadcast = false # all listed\n"));

    let two_buses = "
        bus = [
          { name = 'a', port = '/dev/a', broadcast = true },
          { name = 'b', port = '/dev/b', broadcast = true },
        ]
        display = [
          { name = 'A', bus = 'a', id = 1, series = 'nex' },
          { name = 'B', bus = 'b', id = 1, series = 'nex' },
        ]";
    for (name, expected) in [("A", [false, true]), ("B", [true, false])] {
        let site = outline(&remove(two_buses, name).unwrap());
        assert_eq!([0, 1].map(|bus| &site["buses"][bus]["broadcast"]), expected);
    }
}

#[test]
fn a_second_bus_comes_and_goes() {
    let added = json!([
        {"change": "add_bus", "port": "/dev/b", "baud": 19200},
        {"change": "add_display", "bus": "bus2", "id": 1, "series": "dn", "name": "Café", "area": "Bar"},
    ]);
    let removed = json!([
        {"change": "remove_display", "display": "Café"}, {"change": "remove_bus", "bus": "bus2"},
    ]);
    for old in STYLES {
        let new = apply(old, &added).unwrap();
        let site = outline(&new);
        let bus = json!({"name": "bus2", "port": "/dev/b", "baud": 19200, "broadcast": false});
        assert_eq!(site["buses"][1], bus);
        assert_eq!([0, 1, 2].map(|one| &site["displays"][one]["bus"]), ["main", "main", "bus2"]);
        assert_eq!(outline(&apply(&new, &removed).unwrap()), outline(old));
    }
}

#[test]
fn a_series_of_the_configs_own_is_offered_and_taken() {
    let set = json!({"New": {"source": "PC", "backlight": 35, "eco": "ON", "picture": "Vivid", "reset": "PRESS"}});
    let changes = json!([
        {"change": "add_display", "bus": "main", "id": 3, "series": "fictional", "name": "New"},
        {"change": "change_display", "display": "New", "sources": {"OPS": "PC"}},
        {"change": "set_preset", "name": "Own", "set": set},
    ]);
    for text in STYLES {
        assert_eq!(apply(text, &changes[0]).unwrap_err().field.unwrap(), "series");
        let old = format!("{text}{FICTIONAL}");
        assert_eq!(
            outline(&old)["series"].as_array().unwrap().last().unwrap(),
            &json!({"name": "fictional", "model": "FX 55", "sources": ["OPS", "HDMI1", "DVI"], "alike": []})
        );
        let new = apply(&old, &changes).unwrap();
        assert!(new.contains(FICTIONAL), "{new}");
        assert_eq!(outline(&new)["presets"][2]["set"], set);
    }
}

#[test]
fn the_schedule_keeps_the_text_of_what_stays() {
    let set = |entries| json!({"change": "set_schedule", "entries": entries});
    let open =
        json!({"preset": "Open", "at": "08:00", "days": ["mon", "tue", "wed", "thu", "fri"]});
    let close = json!({"preset": "Close", "at": "20:00"});
    assert_replaces(
        set(json!([open, {"preset": "Close", "at": "21:30", "except": ["12-25"]}])),
        &[("\"20:00\"", "\"21:30\"\nexcept = [\"12-25\"]")],
    );
    assert_replaces(
        set(json!([open, close, {"preset": "Open", "at": "10:00", "days": ["sat", "sun"]}])),
        &[(
            "end\n",
            "end\n\n[[schedule]]\npreset = \"Open\"\nat = \"10:00\"\ndays = \"Sat,Sun\"\n",
        )],
    );
    let (mornings, evenings) = (part("# Mornings", "# Evenings"), part("# Evenings", "[poll]"));
    assert_replaces(
        set(json!([close, open])),
        &[(&format!("{mornings}{evenings}"), &format!("{evenings}{mornings}"))],
    );
}

#[test]
fn a_bad_change_names_its_field() {
    let left =
        |key: &str, value| json!({"change": "change_display", "display": "Left", key: value});
    let group = |displays, columns| json!({"change": "set_group", "name": "G", "displays": displays, "columns": columns});
    let preset = |set| json!({"change": "set_preset", "preset": "Open", "name": "P", "set": set});
    let entry = |key: &str, value| json!({"change": "set_schedule", "entries": [{"preset": "Open", "at": "8:00", key: value}]});
    for (change, field, cause) in [
        (left("name", json!("Both")), "name", "a group has this name"),
        (left("name", json!("*")), "name", "every display"),
        (left("name", json!(" ")), "name", "1 to 100"),
        (left("area", json!("a\nb")), "area", "line breaks"),
        (left("id", json!(2)), "id", "\"Right\" already has"),
        (left("id", json!(101)), "id", "100"),
        (left("id", json!("one")), "id", "invalid type"),
        (left("series", json!("next")), "series", "nex"),
        (left("bus", json!("other")), "bus", "no bus"),
        (left("sources", json!({"HDMI1": 1})), "sources.HDMI1", "expected text"),
        (left("display", json!("Lift")), "display", "Left"),
        (left("topic", json!("x")), "topic", "unknown field"),
        (group(json!(["Left", "Nobody"]), json!(null)), "displays", "Nobody"),
        (group(json!(["Left"]), json!(2)), "columns", "2 columns with 1 display are not"),
        (preset(json!({})), "set", "at least one"),
        (preset(json!({"Left": {"volume": 900}})), "set.Left.volume", "100"),
        (entry("at", json!("25:00")), "entries.0.at", "expected a time"),
        (entry("days", json!([])), "entries.0.days", "day"),
        (entry("except", json!(["02-30"])), "entries.0.except", "02-30"),
        (json!({"change": "remove_bus", "bus": "main"}), "bus", "still has displays"),
        (json!({"change": "add_bus", "port": "/dev/a"}), "port", "already the port"),
        (json!({"change": "add_bus", "port": "/dev/b", "allow_raw": true}), "allow_raw", "unknown"),
    ] {
        for text in STYLES {
            let refusal = apply(text, &change).expect_err(&change.to_string());
            let is_right = refusal.field.as_deref() == Some(field) && refusal.cause.contains(cause);
            assert!(is_right, "{change}: {refusal:?}");
        }
    }
}

#[test]
fn only_the_outcome_is_judged_and_a_mistake_is_laid_at_the_right_door() {
    let wall = HEADED.replace("name = \"Both\"", "name = \"Both\"\ncolumns = 2");
    let remove = json!({"change": "remove_display", "display": "Right"});
    let refusal = apply(&wall, &remove).unwrap_err();
    assert_eq!(refusal.cause, "the wall \"Both\" would lose its shape, so change it first");

    let preset = HEADED.replace("{ power = \"OFF\" }", "{ source = \"HDMI3\" }");
    let to_sv = json!({"change": "change_display", "display": "Right", "series": "sv"});
    assert_eq!(
        apply(&preset, &to_sv).unwrap_err().cause,
        "the preset \"Close\" could no longer set the source of \"Right\" \
         (expected one of DVI, Component, PC, AV), so change it first"
    );

    let reshape = |columns| json!({"change": "set_group", "group": "Both", "name": "Both", "displays": ["Left"], "columns": columns});
    assert_eq!(apply(&wall, &json!([remove, reshape(3)])).unwrap_err().change, Some(1));
    assert_eq!(
        outline(&apply(&wall, &json!([remove, reshape(1)])).unwrap())["groups"][0]["columns"],
        1
    );
}
