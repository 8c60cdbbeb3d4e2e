//! A year of opening hours in Berlin, with holidays, restarts and mains cuts.

use std::time::Duration;

use jiff::ToSpan;
use jiff::civil::{Date, Time, Weekday, date, time};
use jiff::tz::TimeZone;

use super::opening_hours::BERLIN;
use super::rig::{Rig, chain, group_of, seconds};
use crate::sicp::{Property, Value};

/// Long intervals keep the year short. A `get` stands in for the poll that would notice a cut.
const POLL: &str = "poll = { status = '10d', sensors = '30d', settings = '30d' }";

const HOURS: &str = "
[[preset]]
name = 'Opening'
set.g = { power = 'ON', volume = 20 }
[[preset]]
name = 'Closing'
set.g.power = 'OFF'
[[preset]]
name = 'Night'
set.d3.volume = 1
[[schedule]]
preset = 'Opening'
at = '08:00'
days = 'Mon-Fri'
except = ['2026-01-01', '2026-04-03..2026-04-06', '2026-12-24..2027-01-01']
catch_up = true
[[schedule]]
preset = 'Closing'
at = '20:00'
catch_up = true
[[schedule]]
preset = 'Night'
at = '02:30'
days = 'Sun'
";

fn is_open_on(day: Date) -> bool {
    let holiday = matches!((day.month(), day.day()), (1, 1) | (4, 3..=6) | (12, 24..));
    !holiday && ![Weekday::Saturday, Weekday::Sunday].contains(&day.weekday())
}

/// Strides to a local time of the day.
fn wait_until(rig: &mut Rig, day: Date, time: Time) {
    let end = rig.host().zone.to_timestamp(day.to_datetime(time)).unwrap();
    rig.run(end.duration_since(rig.utc).as_secs_f64());
}

/// Runs for two minutes, in steps short enough to notice what happens in them.
fn watch(rig: &mut Rig) {
    let stride = std::mem::replace(&mut rig.stride, seconds(10.0));
    rig.run(120.0);
    rig.stride = stride;
}

/// The display loses its mains, and comes back in standby.
fn cut_and_restore(rig: &mut Rig) {
    rig.control("cut 1");
    rig.control("poke 001PWRWOFF0");
    rig.publish("d1/get", "power");
    watch(rig);
    rig.control("restore 1");
}

#[test]
fn every_entry_runs_once_and_the_displays_follow_the_opening_hours() {
    let mut rig = Rig::new(&(chain(POLL, "", &["nex", "nex", "sv"]) + &group_of(2, "") + HOURS));
    let zone = TimeZone::posix(BERLIN).unwrap();
    (rig.utc, rig.host().zone) = ("2025-12-31T21:00:00Z".parse().unwrap(), zone.clone());
    rig.recover();
    watch(&mut rig);
    rig.stride = Duration::from_secs(3600);

    let (mut random, mut mishaps) = (fastrand::Rng::with_seed(12), [0; 6]);
    for day in date(2026, 1, 1).series(1.day()).take(365) {
        rig.forget();
        let (is_open, mishap) = (is_open_on(day), random.usize(..20));
        let (mut expected, mut volume) = (Vec::new(), 20);
        if day.weekday() == Weekday::Sunday {
            expected.push(if day == date(2026, 3, 29) { "03:00 Night" } else { "02:30 Night" });
        }
        wait_until(&mut rig, day, time(7, 50, 0, 0));
        if mishap == 0 {
            // The bridge is down at eight.
            rig.stop();
            rig.start_again(1200.0);
            rig.recover();
            watch(&mut rig);
        } else if is_open {
            expected.push("08:00 Opening");
        }

        wait_until(&mut rig, day, time(10, 0, 0, 0));
        match mishap {
            1 | 2 => {
                // Only the second time has the broker lost what it held.
                rig.stop();
                if mishap == 2 {
                    rig.retained_schedule = (None, None);
                }
                rig.start_again(5.0);
                rig.recover();
            }
            3 if is_open => cut_and_restore(&mut rig),
            4 if is_open => {
                rig.set("d1/volume", "35");
                volume = 35;
                cut_and_restore(&mut rig);
            }
            5 => {
                // The whole site loses its mains, the bridge's host included.
                rig.crash();
                rig.control(if is_open { "poke 000PWRWOFF0" } else { "poke 000PWRW-ON0" });
                rig.control("poke 003PWRW-ON0");
                rig.host().uptime = Some(seconds(30.0));
                rig.start_again(1800.0);
                rig.recover();
            }
            _ => {}
        }
        watch(&mut rig);
        rig.host().uptime = None;

        wait_until(&mut rig, day, time(19, 59, 0, 0));
        assert_eq!(
            [1, 2].map(|id| rig.display(id).is_on()),
            [is_open; 2],
            "{day}, mishap {mishap}"
        );
        if is_open {
            assert_eq!(rig.truth(1, Property::Volume), Some(Value::Number(volume)), "{day}");
        }
        expected.push("20:00 Closing");
        wait_until(&mut rig, day, time(23, 0, 0, 0));
        assert_eq!([1, 2].map(|id| rig.display(id).is_on()), [false; 2], "{day}");

        let on_time = rig.events.iter().filter_map(|event| {
            let name = event.message.strip_prefix("Preset ")?.strip_suffix(" ran on schedule")?;
            Some(format!("{} {name}", zone.to_datetime(event.time).strftime("%R")))
        });
        assert_eq!(on_time.collect::<Vec<_>>(), expected, "{day}");
        let caught_up = rig.preset_events().len() > expected.len();
        let is_owed = matches!((mishap, is_open), (0 | 3 | 4, true) | (2 | 5, _));
        assert_eq!(caught_up, is_owed, "{day}, mishap {mishap}: {:?}", rig.preset_events());
        if let Some(count) = mishaps.get_mut(mishap).filter(|_| is_open) {
            *count += 1;
        }
    }
    assert!(mishaps.iter().all(|&count| count >= 5), "{mishaps:?}");
}
