//! A year of opening hours in Berlin, with people, heat, mains cuts, lost links and restarts.
//!
//! Each month has other displays. To keep the year short, the clock is set forward over the hours in
//! which nothing happens. `YEAR_SEED=7 cargo test year` tries another.

use std::collections::BTreeMap;
use std::time::Instant;

use fastrand::Rng;
use jiff::ToSpan;
use jiff::civil::{Date, Weekday, date};
use jiff::tz::TimeZone;
use strum::VariantArray;

use super::case::LIMITS;
use super::characters::character;
use super::opening_hours::BERLIN;
use super::rig::{Rig, chain, seconds};
use super::tally::{Tally, excuse};
use crate::sicp::{Address, Kind, Property, Value};
use crate::simulator::Behaviour::{Answers, Silent};
use crate::simulator::Display;
use crate::simulator::Model;
use crate::site::EventKind;

const POLL: &str = "poll = { status = '5s', sensors = '20s', settings = '30d' }";

const HOURS: &str = "
[[group]]
name = 'g'
displays = ['*']
[[preset]]
name = 'Opening'
set.g = { power = 'ON', volume = 20 }
[[preset]]
name = 'Closing'
set.g.power = 'OFF'
[[preset]]
name = 'Night'
set.g.power = 'OFF'
[[schedule]]
preset = 'Opening'
at = '8 AM'
days = 'weekdays'
except = ['2026-04-03..2026-04-06', '12-24..01-01']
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

/// Long enough for a transition that is reversed, by the limits of a case.
const TRANSITION: f64 = 30.0;
/// Long enough for a silence to be a problem, and for the repair that follows.
const AFTERMATH: f64 = 50.0;

/// What befalls d1, or the whole site, on one day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, VariantArray)]
enum Mishap {
    SwitchedOff,
    TurnedUp,
    WokenAtNight,
    Overheats,
    ShortCut,
    LongCut,
    /// A cut every eleven minutes.
    BadSupply,
    LinkDrop,
    Restart,
    DownAtOpening,
    SiteCut,
}

struct Month<'a> {
    rig: Rig,
    random: &'a mut Rng,
    tally: &'a mut Tally,
    today: Date,
    mishap: Option<Mishap>,
}

fn is_open_on(day: Date) -> bool {
    let holiday = matches!((day.month(), day.day()), (1, 1) | (4, 3..=6) | (12, 24..));
    !holiday && ![Weekday::Saturday, Weekday::Sunday].contains(&day.weekday())
}

/// Whether nothing on the wire tells its standby from its being on.
fn hides_standby(display: &Display) -> bool {
    !display.model.series().reads(Property::Power) && display.character.standby == Answers
}

/// Whether being switched off makes it look like a display without mains.
fn falls_silent(display: &Display) -> bool {
    let character = &display.character;
    character.standby == Silent || (character.cooling == Silent && !character.cooldown.is_zero())
}

impl<'a> Month<'a> {
    /// It begins on the evening before.
    fn new(first: Date, random: &'a mut Rng, tally: &'a mut Tally) -> Self {
        let series = [(); 2].map(|()| Model::REAL[random.usize(..8)].name());
        let mut rig = Rig::new(&(chain(POLL, LIMITS, &series) + HOURS));
        (1..=2).for_each(|id| rig.display(id).character = character(random));
        (rig.host().zone, rig.stride) = (TimeZone::posix(BERLIN).unwrap(), seconds(1.0));
        let mut month = Self { rig, random, tally, today: first - 1.day(), mishap: None };
        month.skip_to(22, 0);
        month.rig.recover();
        month.rig.run(AFTERMATH);
        month
    }

    /// To a moment before this local time.
    fn skip_to(&mut self, hour: i8, minute: i8) {
        let time = self.rig.host().zone.to_timestamp(self.today.at(hour, minute, 0, 0)).unwrap();
        self.rig.utc = time - seconds(2.0);
    }

    fn d1(&self) -> &Display {
        &self.rig.buses[0].chain.displays[0]
    }

    fn poke(&mut self, frame: &str) {
        self.rig.control(&format!("poke {frame}"));
    }

    fn live_a_day(&mut self) {
        self.rig.forget();
        let (is_open, mut expected) = (is_open_on(self.today), Vec::new());
        if self.today.weekday() == Weekday::Sunday {
            let (hour, minute) = if self.today == date(2026, 3, 29) { (3, 0) } else { (2, 30) };
            self.skip_to(hour, minute);
            self.rig.run(5.0);
            expected.push(format!("0{hour}:{minute:02} Night"));
        }
        self.skip_to(8, 0);
        if self.mishap == Some(Mishap::DownAtOpening) {
            self.rig.stop();
            self.rig.start_again(5.0);
            self.rig.recover();
        } else if is_open {
            expected.push("08:00 Opening".into());
        }
        self.rig.run(if is_open { TRANSITION } else { 5.0 });
        for id in 1..=2 {
            assert_eq!(self.rig.display(id).is_on(), is_open, "d{id} in the morning");
        }
        if let Some(mishap) = self.mishap {
            self.skip_to(10, 0);
            let began = self.rig.now;
            self.suffer(mishap);
            self.check_that_no_screen_is_dark_unnoticed();
            self.check_writes_since(began);
        }

        self.skip_to(20, 0);
        self.rig.run(if is_open { TRANSITION } else { 5.0 });
        expected.push("20:00 Closing".into());
        assert_eq!([1, 2].map(|id| self.rig.display(id).is_on()), [false; 2], "in the evening");
        if self.mishap == Some(Mishap::WokenAtNight) {
            self.person_does("001PWRW-ON0", None, |month| month.d1().is_on());
            self.rig.set("d1/power", "OFF");
            self.rig.run(TRANSITION);
        }
        let zone = self.rig.host().zone.clone();
        let on_time = self.rig.events.iter().filter_map(|event| {
            let (name, _) =
                event.message.strip_prefix("Preset ")?.split_once(" ran on schedule")?;
            Some(format!("{} {name}", zone.to_datetime(event.time).strftime("%R")))
        });
        assert_eq!(on_time.collect::<Vec<_>>(), expected);
        if self.mishap.is_none() {
            assert_eq!(self.rig.messages(EventKind::Problem), [""; 0], "on an ordinary day");
        }
    }

    fn suffer(&mut self, mishap: Mishap) {
        let mistaken = excuse([(falls_silent(self.d1()), "it falls silent, as in a mains cut")]);
        match mishap {
            Mishap::SwitchedOff => self.person_does("001PWRWOFF0", mistaken, |m| !m.d1().is_on()),
            Mishap::TurnedUp => self.turn_up(),
            Mishap::Overheats => {
                self.poke("001TPSW0860");
                self.rig.run(25.0);
                let mistaken =
                    mistaken.filter(|_| !self.d1().model.series().reads(Property::Temperature));
                self.person_does("001PWRWOFF0", mistaken, |month| !month.d1().is_on());
                self.poke("001TPSW0380");
            }
            Mishap::ShortCut => {
                let duration = 1.0 + 10.0 * self.random.f64();
                self.cut(duration, "001PWRWOFF0");
                // A poll, and the tries that make a silence, may take this long.
                let is_unseen =
                    duration < 7.0 && !self.d1().is_on() && self.d1().character.standby != Silent;
                if self
                    .tally
                    .judges("a cut is repaired", excuse([(is_unseen, "between two polls")]))
                {
                    assert!(self.d1().is_on(), "after {duration} s without mains");
                }
            }
            Mishap::LongCut => {
                let (duration, power) = (20.0 + 60.0 * self.random.f64(), self.random.bool());
                self.cut(duration, if power { "001PWRW-ON0" } else { "001PWRWOFF0" });
                self.check_repair(1);
            }
            Mishap::BadSupply => (0..5).for_each(|round| {
                self.skip_to(10, 1 + 11 * round);
                self.cut(20.0, "001PWRWOFF0");
            }),
            Mishap::LinkDrop | Mishap::Restart => {
                self.turn_up();
                let outage = [2.0, 30.0][self.random.usize(..2)];
                if mishap == Mishap::Restart {
                    self.rig.stop();
                    self.rig.start_again(outage);
                    self.rig.recover();
                }
                self.rig.plug(0, false);
                self.rig.run(outage);
                self.rig.plug(0, true);
                self.rig.run(TRANSITION);
                assert_eq!(self.rig.truth(1, Property::Volume), Some(Value::Number(35)));
            }
            Mishap::SiteCut => {
                self.rig.crash();
                self.poke("000PWRWOFF0");
                self.poke("000VOLW0500");
                self.rig.host().uptime = Some(seconds(10.0));
                self.rig.start_again(15.0);
                self.rig.recover();
                self.rig.run(2.0 * AFTERMATH);
                self.rig.host().uptime = None;
                (1..=2).for_each(|id| self.check_repair(id));
            }
            Mishap::WokenAtNight | Mishap::DownAtOpening => {}
        }
    }

    /// A person who is overruled does it again, and must then have their way.
    fn person_does(
        &mut self,
        frame: &str,
        mistaken: Option<&'static str>,
        stands: fn(&mut Self) -> bool,
    ) {
        self.poke(frame);
        self.rig.run(AFTERMATH);
        let stood = stands(self);
        if self.tally.judges("a person has their way at once", mistaken.filter(|_| !stood)) {
            assert!(stood, "{frame} was undone");
            return;
        }
        self.poke(frame);
        self.rig.run(2.0 * AFTERMATH);
        assert!(stands(self), "{frame} was undone twice running");
    }

    fn turn_up(&mut self) {
        let is_loud =
            |month: &mut Self| month.rig.truth(1, Property::Volume) == Some(Value::Number(35));
        self.person_does("001VOLW0350", None, is_loud);
    }

    /// d1 loses its mains and its volume, and comes back with this power.
    fn cut(&mut self, duration: f64, power: &str) {
        self.rig.control("cut 1");
        self.poke(power);
        self.poke("001VOLW0500");
        self.rig.run(duration);
        self.rig.control("restore 1");
        // One that is silent in standby has to wait for the next ON.
        let wait = if self.d1().character.standby == Silent { 60.0 } else { 0.0 };
        self.rig.run(AFTERMATH + wait);
    }

    fn check_repair(&mut self, id: usize) {
        self.tally.judges("a cut is repaired", None);
        assert!(self.rig.display(id).is_on(), "d{id} is dark");
        assert_eq!(self.rig.truth(id, Property::Volume), Some(Value::Number(20)), "d{id}");
        assert!(!self.rig.messages(EventKind::Repair).is_empty(), "no event says why");
    }

    fn check_that_no_screen_is_dark_unnoticed(&mut self) {
        for (display, name) in self.rig.buses[0].chain.displays.iter().zip(["d1", "d2"]) {
            let kinds = self.rig.kinds(name);
            let has_alarm = kinds.contains(&"off_schedule") || kinds.contains(&"offline");
            let hidden = excuse([(hides_standby(display), "its standby looks like being on")]);
            if display.is_on() {
                assert!(!has_alarm, "{name} is on, and has {kinds:?}");
            } else if self.tally.judges("a dark screen is a problem", hidden.filter(|_| !has_alarm))
            {
                assert!(has_alarm, "{name} is dark, and has {kinds:?}");
            }
        }
    }

    /// No entry or command falls in the hour of a mishap, so every write is the bridge's own.
    fn check_writes_since(&mut self, began: Instant) {
        let mut writes = BTreeMap::<_, Vec<Instant>>::new();
        for exchange in self.rig.wire.iter().filter(|exchange| exchange.at > began) {
            let (request, Address::Display(id)) = (exchange.request, exchange.request.address)
            else {
                continue;
            };
            let display = &self.rig.buses[0].chain.displays[usize::from(id.get()) - 1];
            let may_be_silent = falls_silent(display) || self.mishap == Some(Mishap::BadSupply);
            let wakes = may_be_silent && (&request.command, &request.body) == (b"PWR", b"-ON0");
            if request.kind == Kind::Write && !wakes {
                writes.entry((id, request.command)).or_default().push(exchange.at);
            }
        }
        for ((id, command), mut times) in writes {
            // The bus tries one write several times while a display switches.
            times.dedup_by(|later, first| *later < *first + seconds(TRANSITION));
            assert!(
                times.len() <= 3,
                "{} writes of {} to {id}",
                times.len(),
                command.escape_ascii()
            );
        }
    }
}

impl Drop for Month<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let events: Vec<_> =
                self.rig.events.iter().map(|e| format!("{} {e}", e.time)).collect();
            eprintln!("{}\n{}", self.rig.transcript(), events.join("\n"));
            for display in &self.rig.buses[0].chain.displays {
                eprintln!("{}: {:?}", display.model, display.character);
            }
            eprintln!("{}: {:?}", self.today, self.mishap);
        }
    }
}

#[test]
fn the_displays_follow_the_opening_hours_and_no_person_is_overruled_twice() {
    let seed = std::env::var("YEAR_SEED").map_or(1, |seed| seed.parse().unwrap());
    let (mut random, mut tally) = (Rng::with_seed(seed), Tally::default());
    for first in date(2026, 1, 1).series(1.month()).take(12) {
        // Each mishap comes once a month, on an open day.
        let days: Vec<_> = first.series(1.day()).take(first.days_in_month() as usize).collect();
        let mut open: Vec<_> = days.iter().copied().filter(|&day| is_open_on(day)).collect();
        random.shuffle(&mut open);
        let mishaps: BTreeMap<_, _> =
            open.into_iter().zip(Mishap::VARIANTS.iter().copied()).collect();
        let mut month = Month::new(first, &mut random, &mut tally);
        for day in days {
            (month.today, month.mishap) = (day, mishaps.get(&day).copied());
            month.live_a_day();
        }
    }
    tally.assert_excuses_at_most(&[
        ("a person has their way at once", 10),
        ("a cut is repaired", 25),
        ("a dark screen is a problem", 40),
    ]);
}
