use std::time::{Duration, Instant};

use super::*;
use crate::sicp::{Frame, Kind, Series, SetId, vectors};

fn display(series: Series, now: Instant) -> Display {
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
    let everything = Series::ALL.iter().flat_map(|series| series.features());
    let commands: Vec<_> =
        everything.flat_map(|feature| [feature.write, feature.read]).flatten().collect();
    for series in Series::ALL {
        for &command in &commands {
            for kind in [Kind::Read, Kind::Write] {
                let request = Frame { command, kind, .."001PWSR0000".parse().unwrap() };
                let mut tabled = series
                    .features()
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
        [(Series::Nex, "001PWRR0000"), (Series::Dn, "001MUTW-ON0"), (Series::En, "001MINWCOM0")]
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
        [(Series::Sv, true), (Series::Unified, true), (Series::Dv, false), (Series::Nex, false)]
    {
        let mut display = display(series, now);
        assert_eq!(ask(&mut display, "000PWRWOFF0", now), None);
        assert_eq!(&display.recall((*b"PWR", b'0'), now) == b"OFF#", obeys, "{series}");
    }
}

#[test]
fn an_exchange_takes_27_ms_a_byte_at_a_time() {
    let now = Instant::now();
    let mut chain = Chain::new(vec![display(Series::Nex, now)], 9600, 0);
    chain.receive(b"\x0f001PWSR0000\x0d", now);
    assert_eq!(chain.take_arrived(now + Duration::from_micros(14_500)), b"");
    assert_eq!(chain.take_arrived(now + Duration::from_micros(27_000)), b"\x0f001PWS#-ON#");
    assert_eq!(chain.take_arrived(now + Duration::from_micros(27_100)), b"\x0d");
}

#[test]
fn two_displays_with_one_id_garble_each_other() {
    let now = Instant::now();
    let mut chain = Chain::new(vec![display(Series::Nex, now), display(Series::Nex, now)], 9600, 0);
    chain.receive(b"\x0f001PWSR0000\x0d", now);
    assert_eq!(chain.take_arrived(now + Duration::from_secs(1)), [0xFF; 13]);
}
