use super::*;
use crate::simulator::Model;

const SAMPLE: &str = include_str!("../../tests/data/backup-1.json");

#[test]
fn version_1_opens_and_is_written_back_the_same() {
    let backup = Backup::parse(SAMPLE).unwrap();
    let [left, cafe] = &backup.displays[..] else { panic!("{backup}") };
    assert!(left.known().any(|setting| setting == (Property::Source, Value::choice("DP1"))));
    assert_eq!(left.unknown().collect::<Vec<_>>(), [Property::EdgeHorizontal]);
    assert_eq!((&*cafe.name, cafe.id.get(), &*cafe.series), ("Café", 2, "dn"));
    assert_eq!(backup.to_string(), SAMPLE);
}

#[test]
fn numbers_may_be_written_otherwise_and_remarks_added() {
    let edited = SAMPLE
        .replace(r#""version": 1"#, r#""version": 1.0"#)
        .replace(r#""id": 2"#, r#""remark": "by the door", "id": "2""#)
        .replace(": 35", r#": "35""#);
    assert_eq!(Backup::parse(&edited).unwrap(), Backup::parse(SAMPLE).unwrap());
}

#[test]
fn a_file_cut_short_anywhere_is_refused() {
    for (end, _) in SAMPLE.trim_end().char_indices() {
        assert!(Backup::parse(&SAMPLE[..end]).is_err(), "{end}");
    }
}

#[test]
fn each_kind_of_damage_is_named() {
    for (old, new, cause) in [
        (r#""version": 1"#, r#""version": 2, "displays": 7"#, "from a newer release"),
        (r#""version": 1,"#, "", "missing field `version`"),
        ("2026-12-20T08:00:00Z", "yesterday", "taken: expected a time"),
        (": 35", ": 135", r#""Lobby Left": volume: expected a number from 0 to 100, not 135"#),
        (": 35", r#": 35, "Volume": 3"#, "volume is there twice"),
        (": 35", r#": 35, "volume": 3"#, "volume is there twice"),
        (r#""mute": "OFF""#, r#""power": "OFF""#, r#""power" is no setting of the nex series"#),
        (r#""PC""#, r#""DP1""#, r#""Café": source: expected one of Component"#),
        (r#""cafe""#, r#""lobby_left""#, "is there twice"),
        (r#""id": 2"#, r#""id": 0"#, r#""Café": id: "#),
        (r#""settings""#, r#""setings""#, "missing field `settings`"),
    ] {
        let error = Backup::parse(&SAMPLE.replacen(old, new, 1)).unwrap_err().to_string();
        assert!(error.contains(cause), "{new}: {error}");
    }
}

#[test]
fn a_users_series_is_read_without_its_description() {
    let own = SAMPLE.replacen(r#""nex""#, r#""mine""#, 1);
    let text = own.replacen(": 35", r#": 135, "backlight": 7"#, 1);
    let saved = &Backup::parse(&text).unwrap().displays[0];
    for (name, number) in [("volume", 135), ("backlight", 7)] {
        assert!(saved.settings.contains(&(name.parse().unwrap(), Some(Value::Number(number)))));
    }
    let error = Backup::parse(&own.replacen(r#""mute""#, r#""power""#, 1)).unwrap_err();
    assert!(error.to_string().contains("power is no setting"), "{error}");
}

#[test]
fn no_series_saves_power_time_keys_or_readings() {
    let features = Model::REAL.into_iter().flat_map(|model| &model.series().features);
    let saved: Vec<_> = features.filter(|f| is_setting(f)).map(|f| f.property.name()).collect();
    for name in ["power", "power_state", "clock", "date", "remote", "signal", "temperature", "lux"]
    {
        assert!(!saved.contains(&name), "{name}");
    }
    assert!(saved.contains(&"keypad_lock"));
}
