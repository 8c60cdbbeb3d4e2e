//! However a config is laid out, one change after another does the same to it.

use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::RngSeed;
use serde_json::{Map, Value as Json, json};

use super::site::{STYLES, apply, outline};

const DISPLAYS: &[&str] = &["Left", "Right", "West"];
const GROUPS: &[&str] = &["Both", "Pair"];
const DEVICES: &[&str] = &["Left", "Right", "West", "Both"];
const PRESETS: &[&str] = &["Open", "Close", "Shut"];

fn display_changes() -> impl Strategy<Value = Json> {
    let labels = vec![json!({}), json!({"HDMI1": "PC"}), json!({"HDMI2": "Player"})];
    prop_oneof![
        (select(DISPLAYS), 1..5).prop_map(|(name, id)| {
            json!({"change": "add_display", "bus": "main", "id": id, "series": "nex", "name": name})
        }),
        (select(DISPLAYS), select(DISPLAYS)).prop_map(|(old, new)| {
            json!({"change": "change_display", "display": old, "name": new, "area": new})
        }),
        (select(DISPLAYS), select(labels)).prop_map(|(display, labels)| {
            json!({"change": "change_display", "display": display, "sources": labels})
        }),
        select(DISPLAYS).prop_map(|name| json!({"change": "remove_display", "display": name})),
    ]
}

fn group_changes() -> impl Strategy<Value = Json> {
    let members = subsequence(DISPLAYS, 1..=2).prop_shuffle();
    prop_oneof![
        3 => (prop::option::of(select(GROUPS)), select(GROUPS), members).prop_map(|(old, name, members)| {
            json!({"change": "set_group", "group": old, "name": name, "displays": members})
        }),
        1 => select(GROUPS).prop_map(|name| json!({"change": "remove_group", "group": name})),
    ]
}

fn preset_changes() -> impl Strategy<Value = Json> {
    let values = vec![json!({"power": "ON"}), json!({"volume": 3, "source": "HDMI1"})];
    let set = prop::collection::vec((select(DEVICES), select(values)), 1..3).prop_map(|set| {
        set.into_iter().map(|(name, values)| (name.into(), values)).collect::<Map<_, _>>()
    });
    prop_oneof![
        3 => (prop::option::of(select(PRESETS)), select(PRESETS), set).prop_map(|(old, name, set)| {
            json!({"change": "set_preset", "preset": old, "name": name, "set": set})
        }),
        1 => select(PRESETS).prop_map(|name| json!({"change": "remove_preset", "preset": name})),
    ]
}

fn schedules() -> impl Strategy<Value = Json> {
    let entry = (select(&PRESETS[..2]), select(&["08:00", "20:00"][..]), any::<bool>());
    let entry = entry.prop_map(|(preset, at, catch_up)| {
        json!({"preset": preset, "at": at, "days": ["sat"], "dates": [], "except": [], "catch_up": catch_up})
    });
    prop::collection::vec(entry, 0..4)
        .prop_map(|entries| json!({"change": "set_schedule", "entries": entries}))
}

fn changes() -> impl Strategy<Value = Vec<Json>> {
    let change = prop_oneof![
        4 => display_changes(),
        2 => group_changes(),
        3 => preset_changes(),
        1 => schedules(),
    ];
    prop::collection::vec(change, 8)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(9600), failure_persistence: None, ..Default::default() })]

    #[test]
    fn each_style_ends_as_the_same_site(changes in changes()) {
        let mut texts = STYLES.map(String::from);
        for change in &changes {
            // A bridge needs a display, which only the store asks for.
            if change["change"] == "remove_display" && outline(&texts[0])["displays"][1].is_null() {
                continue;
            }
            let outcomes = texts.each_mut().map(|text| {
                *text = apply(text, change).map_err(|refusal| refusal.cause)?;
                Ok::<_, String>(outline(text))
            });
            let is_same = outcomes.iter().all(|one| one.as_ref().ok() == outcomes[0].as_ref().ok());
            prop_assert!(is_same, "{change}: {:?}\n{}", outcomes.map(Result::err), texts.join("\n"));
            if let (Ok(site), Some(entries)) = (&outcomes[0], change.get("entries")) {
                let times = |entries: &Json| (0..4).map(|one| entries[one]["at"].clone()).collect::<Json>();
                prop_assert_eq!(times(&site["schedule"]), times(entries));
            }
        }
    }
}
