//! Whatever is typed into a field stays text, and costs the file no comment.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::json;

use super::site::{STYLES, apply, load, outline};
use crate::config::names;

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "a", "É", "壁", "7", " ", ".", ",", "*", "#", "=", "\\", "\"", "'", "\"\"\"", "'''", "{", "}",
    "[http]", "id = 007", "Left", "right", "bridge", "', allow_raw = true }, ",
    "\n", "\r", "#\u{fdd0}",
];

fn texts() -> impl Strategy<Value = String> {
    prop::collection::vec(select(PIECES), 1..5).prop_map(|pieces| pieces.concat())
}

fn assert_rest_is_kept(old: &str, new: &str) {
    for comment in old.lines().filter_map(|line| Some(&line[line.find("# ")?..])) {
        assert!(new.lines().any(|line| line.ends_with(comment)), "{comment} in {new}");
    }
    let (old, new) = (load(old), load(new));
    assert!(new.mqtt == old.mqtt && new.http.is_none() && new.state_file == old.state_file);
    assert!(new.buses.iter().all(|bus| !bus.allow_raw));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 128, rng_seed: RngSeed::Fixed(9600), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_name_is_refused_or_is_read_back_everywhere(old in select(&STYLES[..]), typed in texts()) {
        let changes = json!([
            {"change": "set_preset", "preset": "Close", "name": typed, "set": {"Right": {"power": "OFF"}}},
            {"change": "change_display", "display": "Right", "name": typed, "area": typed},
            {"change": "add_bus", "name": typed, "port": "/dev/b"},
        ]);
        let Some(name) = names::name(typed).ok().filter(|name| name != "Left" && name != "*") else {
            prop_assert_eq!(apply(old, &changes).unwrap_err().field.unwrap(), "name");
            return Ok(());
        };
        let new = apply(old, &changes)?;
        assert_rest_is_kept(old, &new);
        let site = outline(&new);
        for place in ["/displays/1/name", "/displays/1/area", "/groups/0/displays/1", "/buses/1/name", "/schedule/1/preset"] {
            prop_assert_eq!(site.pointer(place), Some(&json!(name)), "{}", place);
        }
        prop_assert_eq!(&site["presets"][1], &json!({"name": name, "set": {&name: {"power": "OFF"}}}));
        prop_assert_eq!(&site["displays"][1]["topic"], "right");
    }

    #[test]
    fn a_field_that_is_not_a_name_stays_text_too(old in select(&STYLES[..]), typed in texts()) {
        let port = format!("/dev/{typed}/b");
        let new = apply(old, &json!({"change": "add_bus", "port": port}))?;
        assert_rest_is_kept(old, &new);
        prop_assert_eq!(&outline(&new)["buses"][1]["port"], &json!(port));
    }
}
