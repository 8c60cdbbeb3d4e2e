use std::fs;

use super::*;

const BUS: &str = "[[bus]]\nname = \"main\"\nport = \"/dev/ttyUSB9\"\n";
const DISPLAY: &str = "[[display]]\nname = \"Café Süd\"\nid = 1\nseries = \"nex\"\n";
const SECOND: &str = "[[display]]\nname = \"Bar\"\nid = 2\nseries = \"nex\"\n";

fn environment(variables: &[(&str, &str)]) -> Environment {
    Environment::of(variables.iter().map(|&(name, value)| (name.into(), value.into())))
}

fn load_with(bytes: &[u8], variables: &[(&str, &str)]) -> Result<Config, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("site.toml"), bytes).unwrap();
    fs::write(folder.path().join("secret"), "\u{feff}from a file\r\n").unwrap();
    Config::load(&folder.path().join("site.toml"), &environment(variables))
        .map_err(|error| error.to_string())
}

fn load(text: &str) -> Result<Config, String> {
    load_with(text.as_bytes(), &[])
}

fn password(mqtt: &str, variables: &[(&str, &str)]) -> String {
    let config =
        load_with(format!("[mqtt]\n{mqtt}\n{BUS}{DISPLAY}").as_bytes(), variables).unwrap();
    let password = config.mqtt.login.clone().unwrap().1.reveal().to_owned();
    assert!(!format!("{} {:?}", config.mqtt, config.mqtt.login).contains(&password));
    password
}

#[test]
fn a_bus_and_a_display_are_enough() {
    let config = load(&format!("{BUS}{DISPLAY}")).unwrap();
    assert_eq!(config.mqtt.to_string(), "mqtt://127.0.0.1:1883");
    assert_eq!(
        (&*config.mqtt.base_topic, config.discovery_prefix.as_deref()),
        ("sicp", Some("homeassistant"))
    );
    assert_eq!(
        [config.poll.status, config.poll.sensors, config.poll.settings].map(|d| d.as_secs()),
        [5, 30, 600]
    );
    assert_eq!(config.displays[0].topic, "cafe_sud");
    assert!(config.http.is_none());
}

#[test]
fn a_member_is_found_by_a_name_that_looks_the_same() {
    for name in ["Cafe\u{301} Su\u{308}d", "Café\u{a0}Süd"] {
        let group = format!("[[group]]\nname = 'All'\ndisplays = ['{name}']");
        assert_eq!(
            load(&format!("{BUS}{SECOND}{DISPLAY}{group}")).unwrap().groups[0].members,
            [1].map(DeviceId)
        );
    }
}

#[test]
fn the_example_is_valid_with_and_without_its_comments() {
    let example = include_str!("../../config/sicp2mqtt.example.toml");
    assert_eq!(load(example).unwrap().displays.len(), 2);
    let optional = |line: &&str| {
        !line.contains("_file")
            && line.starts_with('#')
            && !line.starts_with("# ")
            && line.len() > 1
    };
    let everything: Vec<_> =
        example.lines().map(|line| if optional(&line) { &line[1..] } else { line }).collect();
    assert!(load(&everything.join("\n")).unwrap().http.is_some());
}

#[test]
fn files_as_people_save_them_read_as_the_clean_one() {
    let clean = format!("{BUS}{DISPLAY}");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    let variants = [
        format!("\u{feff}{clean}").into_bytes(),
        utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
        utf16(&clean, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(&clean).0.into_owned(),
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace("nex", "NEX").into_bytes(),
        clean.replace("id = 1", "id = \"001\"").into_bytes(),
        clean.replace("id = 1", "id = 001 # as on the menu").into_bytes(),
    ];
    for variant in variants {
        // Each is in a folder of its own, and its state file would be too.
        let same_place = [("STATE_DIRECTORY", "/state")];
        let loaded = load_with(&variant, &same_place);
        assert_eq!(
            format!("{loaded:?}"),
            format!("{:?}", load_with(clean.as_bytes(), &same_place)),
            "{}",
            variant.escape_ascii()
        );
    }
}

#[test]
fn an_encoding_that_cannot_be_told_is_not_guessed() {
    let clean = format!("{BUS}{DISPLAY}");
    let chinese = encoding_rs::GBK.encode(&clean.replace("Café Süd", "大厅")).0.into_owned();
    let mixed = [clean.as_bytes(), b"area = 'Caf\xe9'"].concat();
    for (bytes, line) in [(chinese, "line 5 "), (mixed, "line 8 ")] {
        let error = load_with(&bytes, &[]).unwrap_err();
        assert!(error.contains(line) && error.contains("save the file as UTF-8"), "{error}");
    }
}

#[test]
fn names_in_any_script_get_a_topic() {
    for (name, topic) in
        [("Вход 2", "vkhod_2"), ("大厅", "da_ting"), ("Cafe\u{301} / <b>", "cafe_b")]
    {
        assert_eq!(slug(name), topic);
    }
}

#[test]
fn passwords_arrive_exactly_and_print_nowhere() {
    let user = "username = 'u'\n";
    assert_eq!(password(&format!("{user}password = \"007\""), &[]), "007");
    assert_eq!(password(&format!("{user}password = 007"), &[]), "007");
    assert_eq!(password(&format!(r#"{user}password = 'a#b"c\d$e =f'"#), &[]), r#"a#b"c\d$e =f"#);
    assert_eq!(password(&format!("{user}password_file = 'secret'"), &[]), "from a file");
    assert_eq!(password("url = 'mqtt://u:p%40ss@broker'", &[]), "p@ss");
    let overridden = [
        ("SICP2MQTT_MQTT__PASSWORD", "007"),
        ("SICP2MQTT_PORT", "x"),
        ("SICP2MQTT_MQTT__TYPO", "x"),
    ];
    assert_eq!(password(&format!("{user}password_file = 'secret'"), &overridden), "007");
}

#[test]
fn the_environment_overrides_plain_tables_and_is_named_in_errors() {
    let text = format!("[poll]\nstatus = '1s'\n{BUS}{DISPLAY}");
    let variables =
        [("SICP2MQTT_POLL__STATUS", "2s"), ("SICP2MQTT_HOME_ASSISTANT__DISCOVERY", "False")];
    let config = load_with(text.as_bytes(), &variables).unwrap();
    assert_eq!((config.poll.status.as_secs(), config.discovery_prefix), (2, None));
    let error = load_with(text.as_bytes(), &[("SICP2MQTT_POLL__STATUS", "soon")]).unwrap_err();
    assert!(
        error.starts_with("SICP2MQTT_POLL__STATUS: poll.status: expected a duration"),
        "{error}"
    );
}

#[test]
fn a_mistake_is_named_with_its_place_and_cause_and_no_secret() {
    let before = |text: &str| format!("{text}\n{BUS}{DISPLAY}");
    let after = |text: &str| format!("{BUS}{DISPLAY}{text}");
    let changed = |from: &str, to: &str| after("").replace(from, to);
    let group = |keys: &str| after(&format!("{SECOND}[[group]]\nname = 'Wall'\n{keys}"));
    for (text, expected) in [
        (
            changed("series", "seires"),
            "line 7: display[1].seires: unknown key; did you mean \"series\"?",
        ),
        (
            before("[mqtt]\npasword = 'hunter2'"),
            "line 2: mqtt.pasword: unknown key; did you mean \"password\"?",
        ),
        (before("[mqtt]\npassword = hunter2"), "line 2: not valid TOML"),
        (before("[mqtt]\npassword = \"hunter2"), "line 2: not valid TOML"),
        (
            before("[mqtt]\npassword = ['hunter2']"),
            "line 2: mqtt.password: expected text in quotes",
        ),
        (before("[mqtt]\npassword = 'hunter2'"), "mqtt.username: is missing"),
        (before("[mqtt]\nurl = 'http://u:hunter2@broker'"), "mqtt.url: expected mqtt://"),
        (before("[mqtt]\nurl = 'mqtt://u:1#hunter2@broker'"), "mqtt.url: expected mqtt://"),
        (before("[mqtt]\nca_file = 'secret'"), "mqtt.ca_file: has no effect"),
        (before("[mqtt]\nurl = 'mqtts://broker'\nca_file = 'secret'"), "holds no PEM certificate"),
        (before("[mqtt]\npassword_file = 'nowhere'"), "nowhere: cannot read it"),
        (
            before("[mqtt]\nbase_topic = 'sicp/#'"),
            "mqtt.base_topic: a topic must not contain the wildcards",
        ),
        (before("[mqtt]\nbase_topic = \"a\\tb\""), "control characters"),
        (before("[poll]\nstatus = '0s'"), "poll.status: must be longer than zero"),
        (before("[poll]\nstatus = 5"), "poll.status: expected a duration with its unit"),
        (before("[poll]\nstatus = '900years'"), "at most 30 days"),
        (
            before("[http]\nlisten = '0.0.0.0:8080'"),
            "http.listen: 0.0.0.0:8080 is open to other machines",
        ),
        (before("[http]\nlisten = '0.0.0.0:8080'\ntoken = ''"), "http.token: expected ASCII"),
        (before("[http]\ntrusted_proxy = '192.0.2.0/24'"), "http.trusted_proxy: expected the"),
        (before("[http]\nurl = 'signage.example:8080'"), "http.url: expected the page's address"),
        (before("[http]\nurl = 'https://me:hunter2@signage.example'"), "http.url: must not hold"),
        (before("[http]\ntrusted_proxy = '0.0.0.0'"), "http.trusted_proxy: expected the"),
        (changed("id = 1", "id = 1.6"), "line 6: display[1].id: expected a whole number"),
        (changed("\"nex\"", "“nex”"), "curly quote"),
        (changed("series = ", "series =\u{a0}"), "no-break space"),
        (changed("\"nex\"", "nex"), "need quotes"),
        (after(SECOND).replace("[[display]]", "[display]"), "double brackets"),
        (changed("/dev/ttyUSB9", "192.0.2.7:4001"), "or tcp://host:port"),
        (changed("id = 1", "id = true"), "display[1].id: expected a whole number"),
        (changed("id = 1", "id = 101"), "from 1 to 100"),
        (changed("id = 1\n", ""), "line 4: display[1].id: is missing"),
        (changed("nex", "philips"), "the series is one of nex, dn"),
        (changed("[[bus]]", "[bus]"), "double brackets"),
        (changed("/dev/ttyUSB9", "tcp://u:hunter2@server:4001"), "bus[1].port: expected a device"),
        (changed("Café Süd", "Bridge"), "\"bridge\" is reserved"),
        (changed("Café Süd", "???"), "no letter or digit"),
        (after(&SECOND.replace('2', "1")), "line 10: display[2].id: \"Café Süd\" already has ID 1"),
        (after(&SECOND.replace("Bar", "cafe sud")), "would share the topic \"cafe_sud\""),
        (after(&BUS.replace("main", "other")), "is already the port of bus \"main\""),
        (after(&BUS.replace("main", "other").replace('9', "8")), "display[1].bus: is missing"),
        (after("bus = 'mian'"), "no bus is named \"mian\"; did you mean \"main\"?"),
        (after("timeout = '20ms'"), "display[1].timeout: must be longer than the 27 ms"),
        (after("ignore = ['nosignal']"), "did you mean \"no_signal\"?"),
        (before("[problems]\nhot_above = 'warm'"), "line 2: problems.hot_above: expected a whole"),
        (after("topic = 'a+b'"), "wildcards"),
        (after("topic = 'a/b'"), "one topic level"),
        (after("skip = ['luxx']"), "did you mean \"lux\"?"),
        (after("sources = { DVI = 'Player' }"), "nex has no source \"DVI\""),
        (after("sources = { HDMI1 = 'hdmi 2' }"), "would mean both HDMI1 and HDMI2"),
        (after("sources = { HDMI1 = 'None' }"), "would read as unknown"),
        (after("sync_clock = true").replace("nex", "sv"), "the sv series has no clock"),
        (group("displays = ['Bar', 'Bar 2']"), "\"Bar 2\"; expected one of Café Süd"),
        (group("displays = ['Bar 2', 'Bar', 'cafe_sud']"), "\"Bar 2\"; add a [[display]] for it"),
        (group("displays = ['Baar']"), "no display is named \"Baar\"; did you mean \"Bar\"?"),
        (group("displays = ['Bar', 'bar']"), "listed twice"),
        (
            group("displays = ['Bar', 'Café Süd']\ncolumns = 3"),
            "group[1].columns: 3 columns with 2 displays are not a full rectangle",
        ),
        (String::new(), "bus: is missing"),
        ("#".repeat(1 << 21), "larger than the limit of 1 MiB"),
    ] {
        let error = load(&text).unwrap_err();
        assert!(
            error.contains("site.toml") && error.contains(expected),
            "{error}\nshould have: {expected}"
        );
        assert!(!error.contains("hunter2"), "{error}");
    }
}

/// Two displays and their group, with a preset whose header is on line 15.
fn with_preset(rest: &str) -> Result<Config, String> {
    let group = "[[group]]\nname = 'All'\ndisplays = ['Bar', 'cafe_sud']\n";
    load(&format!("{BUS}{DISPLAY}{SECOND}{group}[[preset]]\nname = 'Früh'\n{rest}"))
}

#[test]
fn a_preset_and_its_entry_take_names_values_and_days_as_people_write_them() {
    let config = with_preset(
        "set.all = { Power = true, volume = '20%' }\nset.'Café\u{a0}Süd'.clock = 'now'\n\
         [[schedule]]\npreset = 'fruh'\nat = '7:30'\ndays = ['friday - Mon', 'WED']\n\
         except = [2026-12-25, '2026-12-28 .. 2027-01-01']\n\
         [[schedule]]\npreset = 'Fru\u{308}h'\nat = 07:30:15",
    );
    let Config { presets, schedule, .. } = config.unwrap();
    let values =
        presets[0].values.iter().map(|v| format!("{} {} {:?}", v.device.0, v.property, v.value));
    assert_eq!(
        values.collect::<Vec<_>>(),
        ["2 power Some(Switch(true))", "2 volume Some(Number(20))", "0 clock None"]
    );
    let days = schedule[0].days.walk("2026-12-23".parse().unwrap(), Direction::Forward);
    assert_eq!(days.take(5).map(|day| day.day()).collect::<Vec<_>>(), [23, 26, 27, 2, 3]);
    assert_eq!(schedule[1].at.as_secs(), 7 * 3600 + 30 * 60 + 15);
}

fn entry_with(keys: &str) -> ScheduleEntry {
    let entry = format!("set.Bar.mute = 'ON'\n[[schedule]]\npreset = 'Früh'\n{keys}");
    with_preset(&entry).unwrap().schedule.remove(0)
}

#[test]
fn a_time_may_have_twelve_hours_or_end_the_day() {
    for (at, minutes) in [
        ("8 PM", 20 * 60),
        ("8:30am", 8 * 60 + 30),
        ("8:30\u{202f}PM", 20 * 60 + 30),
        ("12 AM", 0),
        ("12:15pm", 12 * 60 + 15),
        ("24:00", 24 * 60),
    ] {
        assert_eq!(entry_with(&format!("at = '{at}'")).at.as_mins(), minutes, "{at}");
    }
}

#[test]
fn days_dates_and_exceptions_combine_alike_in_both_directions() {
    // The first few from Thursday 24 December 2026.
    for (keys, expected) in [
        ("days = 'Weekdays'", "2026-12-24 2026-12-25 2026-12-28"),
        ("days = 'weekends, wed'", "2026-12-26 2026-12-27 2026-12-30"),
        ("days = 'daily'\nexcept = ['12-25', '12-27..01-02']", "2026-12-24 2026-12-26 2027-01-03"),
        ("dates = '12-31..01-01'", "2026-12-31 2027-01-01 2027-12-31"),
        ("dates = ['02-29', '2027-05-02']", "2027-05-02 2028-02-29 2032-02-29"),
        ("dates = '02-28..03-01'\nexcept = '02-29'", "2027-02-28 2027-03-01 2028-02-28"),
        ("dates = '12-01..12-24'\ndays = 'Sun'\nexcept = '2027-12-12'", "2027-12-05 2027-12-19"),
        ("except = '2000-01-01..2099-12-31'", "2100-01-01 2100-01-02"),
    ] {
        let expected: Vec<_> = expected.split(' ').map(|day| day.parse().unwrap()).collect();
        let days = entry_with(&format!("at = '8:00'\n{keys}")).days;
        let walk = |from, to| days.walk(from, to).take(expected.len()).collect::<Vec<_>>();
        assert_eq!(walk("2026-12-24".parse().unwrap(), Direction::Forward), expected, "{keys}");
        let back = walk(expected[expected.len() - 1], Direction::Back);
        assert!(back.iter().eq(expected.iter().rev()), "{keys}: {back:?}");
    }
    let past = entry_with("at = '8:00'\ndates = ['2020-01-01', '12-25']\nexcept = '12-25'").days;
    assert_eq!(past.walk("2026-12-24".parse().unwrap(), Direction::Forward).next(), None);
}

#[test]
fn a_star_stands_for_every_display_of_a_group() {
    let group = |list| load(&format!("{BUS}{DISPLAY}[[group]]\nname = 'All'\n{list}\n{SECOND}"));
    assert_eq!(group("displays = ['*']").unwrap().groups[0].members, [DeviceId(0), DeviceId(1)]);
    assert!(group("displays = ['Bar', '*']").unwrap_err().contains("must stand alone"));
}

#[test]
fn a_mistake_in_a_preset_or_an_entry_is_named_with_its_line() {
    let entry = |keys: &str| format!("set.Bar.mute = 'ON'\n[[schedule]]\npreset = 'Früh'\n{keys}");
    for (rest, line, expected) in [
        (String::new(), 15, "preset[1].set: expected values, such as"),
        ("set.Bar = 'ON'".into(), 17, "preset[1].set.Bar: expected values"),
        ("set.Bar.mute = 1\nset.Baar.mute = 1".into(), 18, "named \"Baar\"; did you mean \"Bar\"?"),
        ("[preset.set.Bar]\nmute = 1\nvolum = 1".into(), 19, "did you mean \"volume\"?"),
        ("set.Bar.volume = 101".into(), 17, "Bar.volume: expected a number from 0 to 100"),
        ("set.Bar.volume = [1]".into(), 17, "expected a number, or text"),
        ("set.Bar.source = 'DVI'".into(), 17, "expected one of HDMI1"),
        ("set.Bar.temperature = 20".into(), 17, "is read-only"),
        ("set.All.layout = 'tiled'".into(), 17, "cannot be set here; the properties are power"),
        ("set.Bar.power = 'toggle'".into(), 17, "expected ON or OFF"),
        ("set.Bar.mute = 1\nset.bar.mute = 0".into(), 18, "is set twice"),
        ("set.Bar.mute = 1\n[[preset]]\nname = 'FRUH'".into(), 19, "too like the preset \"Früh\""),
        (entry(""), 18, "schedule[1].at: is missing"),
        (entry("at = '8:00'").replace("Früh", "Frühe"), 19, "did you mean \"Früh\"?"),
        (entry("at = '24:01'"), 20, "expected a time from"),
        (entry("at = '13 PM'"), 20, "expected a time from"),
        (entry("at = '0:30am'"), 20, "expected a time from"),
        (entry("at = '8'"), 20, "expected a time from"),
        (entry("at = '8:00'\nexcept = '25-12'"), 21, "is not a date"),
        (entry("at = '8:00'\nexcept = '2026-12-28..01-02'"), 21, "is not a date"),
        (entry("at = '8:00'\nexcept = '03-01..02-29'"), 21, "leaves no day"),
        (entry("at = '8:00'\ndates = []"), 21, "at least one date"),
        (entry("at = '8:00'\ndates = 2026-12-27\ndays = 'weekdays'"), 21, "has no day that"),
        (entry("at = '8:00'\ndays = 'Mon-Fry'"), 21, "\"Fry\" is not a day"),
        (entry("at = '8:00'\ndays = []"), 21, "at least one day"),
        (entry("at = '8:00'\nexcept = ['2026-02-30']"), 21, "is not a date"),
        (entry("at = '8:00'\nexcept = '2027-01-01..2026-12-28'"), 21, "ends before it begins"),
    ] {
        let error = with_preset(&rest).unwrap_err();
        assert!(error.contains(&format!("line {line}: ")) && error.contains(expected), "{error}");
    }
}

#[test]
fn keep_alive_is_whole_seconds_up_to_an_hour() {
    let with = |value| {
        let config = load_with(
            format!("{BUS}{DISPLAY}").as_bytes(),
            &[("SICP2MQTT_MQTT__KEEP_ALIVE", value)],
        );
        config.map(|config| config.mqtt.keep_alive.as_secs())
    };
    assert_eq!([with(""), with("1s"), with("1h")], [Ok(5), Ok(1), Ok(3600)]);
    for wrong in ["0s", "1500ms", "61m"] {
        assert!(with(wrong).unwrap_err().contains("expected whole seconds"), "{wrong}");
    }
}
