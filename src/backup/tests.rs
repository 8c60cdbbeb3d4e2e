use super::*;

const SAMPLE: &str = include_str!("../../tests/data/backup-1.json");

#[test]
fn version_1_opens_and_is_written_back_the_same() {
    let backup = Backup::parse(SAMPLE).unwrap();
    let [left, cafe] = &backup.displays[..] else { panic!("{backup}") };
    assert!(left.known().any(|setting| setting == (Property::Source, Value::Choice("DP1"))));
    assert_eq!(left.unknown().collect::<Vec<_>>(), [Property::EdgeHorizontal]);
    assert_eq!((&*cafe.name, cafe.id.get(), cafe.series), ("Café", 2, Series::Dn));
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
        (r#""dn""#, r#""xl""#, "the series is one of"),
        (r#""id": 2"#, r#""id": 0"#, r#""Café": id: "#),
        (r#""settings""#, r#""setings""#, "missing field `settings`"),
    ] {
        let error = Backup::parse(&SAMPLE.replacen(old, new, 1)).unwrap_err().to_string();
        assert!(error.contains(cause), "{new}: {error}");
    }
}

#[test]
fn no_series_saves_power_time_keys_or_readings() {
    let features = Series::ALL.into_iter().flat_map(Series::features);
    let saved: Vec<_> = features.filter(|f| is_setting(f)).map(|f| f.property.name()).collect();
    for name in ["power", "power_state", "clock", "date", "remote", "signal", "temperature", "lux"]
    {
        assert!(!saved.contains(&name), "{name}");
    }
    assert!(saved.contains(&"keypad_lock"));
}
