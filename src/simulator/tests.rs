use std::time::{Duration, Instant};

use super::*;
use crate::sicp::{Frame, Kind, SetId, vectors};

fn display(series: Model, now: Instant) -> Display {
    Display::new(SetId::new(1).unwrap(), series, Character::default(), now)
}

fn ask(display: &mut Display, request: &str, now: Instant) -> Option<String> {
    display.handle(request.parse().unwrap(), now).map(|reply| reply.to_string())
}

#[test]
fn every_vector_is_answered_as_the_manuals_show() {
    let now = Instant::now();
    for vector in vectors::all() {
        let mut display = display(vector.series, now);
        if vector.operation == "refused" {
            display.character.lacks.push(vector.request.command);
        }
        if let (Kind::Read, Some(slot)) =
            (vector.request.kind, dialect::slot(vector.series, vector.request))
        {
            display.store(slot, vector.reply.unwrap().body, now);
        }
        assert_eq!(display.handle(vector.request, now), vector.reply, "{vector:?}");
    }
}

#[test]
fn the_dialects_and_the_bridges_tables_know_the_same_commands() {
    let everything = Model::REAL.iter().flat_map(|model| &model.series().features);
    let commands: Vec<_> =
        everything.flat_map(|feature| [feature.write, feature.read]).flatten().collect();
    for series in Model::REAL {
        for &command in &commands {
            for kind in [Kind::Read, Kind::Write] {
                let request = Frame { command, kind, .."001PWSR0000".parse().unwrap() };
                let mut tabled = series
                    .series()
                    .features
                    .iter()
                    .map(|f| if kind == Kind::Read { f.read } else { f.write });
                assert_eq!(
                    dialect::slot(series, request).is_some(),
                    tabled.any(|c| c == Some(command)),
                    "{series} {request}"
                );
            }
        }
    }
}

#[test]
fn a_series_refuses_its_neighbours_commands_and_values() {
    let now = Instant::now();
    for (series, request) in
        [(Model::Nex, "001PWRR0000"), (Model::Dn, "001MUTW-ON0"), (Model::En, "001MINWCOM0")]
    {
        assert!(
            ask(&mut display(series, now), request, now).unwrap().ends_with("ERROR"),
            "{request}"
        );
    }
}

#[test]
fn a_broadcast_is_obeyed_in_silence_only_where_documented() {
    let now = Instant::now();
    for (series, obeys) in
        [(Model::Sv, true), (Model::Unified, true), (Model::Dv, false), (Model::Nex, false)]
    {
        let mut display = display(series, now);
        assert_eq!(ask(&mut display, "000PWRWOFF0", now), None);
        assert_eq!(&display.recall((*b"PWR", b'0'), now) == b"OFF#", obeys, "{series}");
    }
}

#[test]
fn an_exchange_takes_27_ms_a_byte_at_a_time() {
    let now = Instant::now();
    let mut chain = Chain::new(vec![display(Model::Nex, now)], 9600, 0);
    chain.receive(b"\x0f001PWSR0000\x0d", now);
    assert_eq!(chain.take_arrived(now + Duration::from_micros(14_500)), b"");
    assert_eq!(chain.take_arrived(now + Duration::from_micros(27_000)), b"\x0f001PWS#-ON#");
    assert_eq!(chain.take_arrived(now + Duration::from_micros(27_100)), b"\x0d");
}

#[test]
fn two_displays_with_one_id_garble_each_other() {
    let now = Instant::now();
    let mut chain = Chain::new(vec![display(Model::Nex, now), display(Model::Nex, now)], 9600, 0);
    chain.receive(b"\x0f001PWSR0000\x0d", now);
    assert_eq!(chain.take_arrived(now + Duration::from_secs(1)), [0xFF; 13]);
}

/// The replies to requests sent at these seconds, with `-` for none.
fn replies(series: Model, character: Character, requests: &[(f64, &str)]) -> String {
    let start = Instant::now();
    let mut display = Display::new(SetId::new(1).unwrap(), series, character, start);
    let reply = |&(seconds, request): &(f64, &str)| {
        let reply = ask(&mut display, request, start + Duration::from_secs_f64(seconds));
        reply.map_or("-".into(), |reply| reply[6..].trim_matches('#').to_owned())
    };
    requests.iter().map(reply).collect::<Vec<_>>().join(" ")
}

#[test]
fn transitions_take_their_time_and_treat_power_as_the_character_says() {
    let requests = [
        (0.0, "001PWRWOFF0"),
        (1.0, "001PWSR0000"),
        (2.0, "001PWRW-ON0"),
        (3.5, "001PWSR0000"),
        (20.0, "001PWSR0000"),
    ];
    for (power_in_transition, expected) in [
        (PowerWrite::Obeys, "OFF -ON -ON ERROR -ON"),
        (PowerWrite::Ignores, "OFF -ON -ON - -"),
        (PowerWrite::Refuses, "OFF -ON ERROR - -"),
        (PowerWrite::Silent, "OFF -ON - - -"),
    ] {
        let character = Character {
            standby: Behaviour::Silent,
            cooling: Behaviour::SaysOn,
            warming: Behaviour::Refuses,
            cooldown: Duration::from_secs(3),
            boot_delay: Duration::from_secs(1),
            warmup: Duration::from_secs(1),
            power_in_transition,
            ..Character::default()
        };
        assert_eq!(replies(Model::Nex, character, &requests), expected);
    }
}

#[test]
fn a_display_can_be_deaf_busy_and_coarse() {
    let character = Character {
        settle: Duration::from_secs(2),
        write_time: Duration::from_millis(100),
        drops_while_busy: true,
        step: Some(5),
        ..Character::default()
    };
    let requests = [
        (0.0, "001MINWDP10"),
        (2.0, "001VOLW0110"),
        (2.2, "001VOLW0470"),
        (2.25, "001VOSR0000"),
        (2.35, "001VOSR0000"),
    ];
    assert_eq!(replies(Model::Nex, character, &requests), "DP1 - 047 - 045");
}

#[test]
fn an_enabled_timer_switches_the_display() {
    let character = Character { obeys_timers: true, ..Character::default() };
    // The clock starts at noon on a Wednesday.
    for (series, timer, enable, expected) in [
        (Model::Nex, "001FTMW<0C><01><00>0", "001FTAW-ON0", "-ON OFF"),
        (Model::Nex, "001FTMW<0C><01><00>0", "001FTAWOFF0", "-ON -ON"),
        (Model::Dn, "001FTMW<0C><01><03>0", "001PWSR0000", "-ON OFF"),
        (Model::Dn, "001FTMW<0C><01><05>0", "001PWSR0000", "-ON -ON"),
    ] {
        let requests = [(0.0, timer), (0.0, enable), (59.0, "001PWSR0000"), (61.0, "001PWSR0000")];
        assert!(replies(series, character.clone(), &requests).ends_with(expected), "{timer}");
    }
}

#[test]
fn each_command_has_its_own_reply_time() {
    let (delay, delay_spread) = (Duration::from_millis(30), Duration::from_millis(270));
    let mut display = display(Model::Nex, Instant::now());
    display.character = Character { delay, delay_spread, ..Character::default() };
    let [power, again, volume] = ["001PWSR0000", "001PWSR0000", "001VOSR0000"]
        .map(|request| display.time_for(request.parse().unwrap()));
    assert!(power == again && power != volume);
    assert!([power, volume].iter().all(|time| (delay..=delay + delay_spread).contains(time)));
}
