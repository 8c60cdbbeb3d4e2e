//! Measurements of simulated displays in virtual time, judged by what the simulator holds.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::*;
use crate::bus::{Heard, LinkError};
use crate::config::{Config, Environment};
use crate::sicp::{Body, Decoder, Kind, Property, SetId, WireAnswer, WireRequest, frame_time};
use crate::simulator::Behaviour::{Answers, Refuses, SaysOff, SaysOn, Silent};
use crate::simulator::{Behaviour, Chain, Character, Control, Display, Model, PowerWrite};

const BAUD: u32 = 9600;
const SOURCE: ([u8; 3], u8) = (*b"MIN", b'0');

fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

/// `MEASURE_SEEDS=10000` looks further.
fn seeds() -> Range<u64> {
    0..std::env::var("MEASURE_SEEDS").map_or(60, |count| count.parse().unwrap())
}

/// One display on a simulated cable.
struct Bench {
    chain: Chain,
    decoder: Decoder,
    setup: Setup,
    start: Instant,
    now: Instant,
    /// The user's signals, soonest first.
    signals: Vec<(Instant, Stop)>,
    outage: Range<Instant>,
    /// The longest that the display has truly taken over an exchange.
    slowest: Duration,
    writes: usize,
}

impl Wire for Bench {
    fn now(&self) -> Instant {
        self.now
    }

    async fn ask(&mut self, request: WireRequest, timeout: Duration) -> Result<Heard, Stop> {
        let (sent, mut heard) = (self.now, Heard::default());
        self.check_link()?;
        self.writes += usize::from(request.frame.kind == Kind::Write);
        if self.chain.receive(&request.frame.to_bytes(), sent)[0].reply.is_some() {
            let time = self.display().time_for(request.frame) + 2 * frame_time(BAUD);
            self.slowest = self.slowest.max(time);
        }
        while heard.answer.is_none() && self.now < sent + timeout {
            let next = self.chain.arrivals().next().unwrap_or(sent + timeout);
            self.pause_until(next.min(sent + timeout)).await?;
            let bytes = self.chain.take_arrived(self.now);
            self.check_link()?;
            for frame in bytes.into_iter().filter_map(|byte| self.decoder.push(byte)) {
                match request.answer(frame) {
                    None | Some(WireAnswer::Other(_)) => heard.others.push(frame),
                    Some(answer) => heard.answer = Some((answer, frame, self.now - sent)),
                }
            }
        }
        Ok(heard)
    }

    async fn pause_until(&mut self, end: Instant) -> Result<(), Stop> {
        if self.signals.first().is_some_and(|&(at, _)| at <= end) {
            let (at, stop) = self.signals.remove(0);
            self.now = self.now.max(at);
            return Err(stop);
        }
        self.now = self.now.max(end);
        Ok(())
    }

    fn announce(&mut self, _: &str) {}
}

impl Bench {
    fn new(model: Model, character: Character) -> Self {
        let (id, born) = (SetId::new(1).unwrap(), Instant::now());
        let series = Arc::new(model.series().clone());
        let now = born + seconds(1000.0);
        Self {
            chain: Chain::new(vec![Display::new(id, model, character, born)], BAUD, 1),
            decoder: Decoder::default(),
            setup: Setup { id, series, baud: BAUD, timeout: seconds(2.0), watch: seconds(40.0) },
            start: now,
            now,
            signals: Vec::new(),
            outage: now..now,
            slowest: Duration::ZERO,
            writes: 0,
        }
    }

    /// Any series and character, on or in standby, and on any of its sources.
    fn random(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let mut time = |range: Range<f64>| match random.u8(..5) {
            0 => Duration::ZERO,
            _ => seconds(range.start + random.f64() * (range.end - range.start)),
        };
        let (warmup, cooldown, settle) = (time(1.5..60.0), time(0.0..38.0), time(0.0..9.0));
        let (boot_delay, write_time) = (time(0.0..5.0), time(0.0..0.12));
        let (delay, delay_spread) = (time(0.0..0.1), time(0.0..0.25));
        let any = [Answers, SaysOn, SaysOff, Refuses, Silent];
        let writes =
            [PowerWrite::Obeys, PowerWrite::Ignores, PowerWrite::Refuses, PowerWrite::Silent];
        let warming = random.choice(any).unwrap();
        // Nothing could tell of one that shows no sign for longer than it is watched.
        let warmup = if [Answers, SaysOn].contains(&warming) { warmup / 2 } else { warmup };
        let character = Character {
            standby: random.choice([Answers, SaysOff, Refuses, Silent]).unwrap(),
            cooling: random.choice(any).unwrap(),
            power_in_transition: random.choice(writes).unwrap(),
            warming,
            warmup,
            cooldown,
            boot_delay,
            settle,
            delay,
            delay_spread,
            write_time,
            drops_while_busy: random.bool(),
            ignores_unknown: random.bool(),
            ..Character::default()
        };
        let mut bench = Self::new(random.choice(Model::REAL).unwrap(), character);
        if bench.setup.series.reads(Property::Source) {
            bench.poke(random.choice(["MINWHD10", "MINWHD20"]).unwrap());
        }
        if random.u8(..3) == 0 {
            bench.poke("PWRWOFF0");
        }
        bench
    }

    /// As if it had been so for a long time.
    fn poke(&mut self, frame: &str) {
        self.control(&format!("poke 001{frame}"));
    }

    fn control(&mut self, line: &str) {
        line.parse::<Control>().unwrap().apply(&mut self.chain, self.now - seconds(500.0));
    }

    fn check_link(&self) -> Result<(), Stop> {
        if self.outage.contains(&self.now) { Err(Stop::Link(LinkError::Closed)) } else { Ok(()) }
    }

    fn display(&self) -> &Display {
        &self.chain.displays[0]
    }

    fn state(&self) -> (bool, Body) {
        (self.display().is_on(), self.display().recall(SOURCE, self.now))
    }

    fn measure(&mut self) -> Ending {
        let (setup, runtime) =
            (self.setup.clone(), tokio::runtime::Builder::new_current_thread().build());
        runtime.unwrap().block_on(measure(self, &setup))
    }

    /// Measures, and expects the display back as it was, but for what cannot be read and is said.
    #[track_caller]
    fn measure_and_compare(&mut self, case: &str) -> Ending {
        let (was_on, source) = self.state();
        let ending = self.measure();
        let notes = ending.results.notes().join(" ");
        let case = format!("{case}: {notes} {:?} {:?}", ending.stop, self.display());
        assert!(ending.unrestored.is_empty(), "{:?} in {case}", ending.unrestored);
        if self.state().0 != was_on {
            assert!(self.seems(self.display().character.standby) == Answers, "{case}");
            assert!(!self.setup.series.reads(Property::Power), "{case}");
            assert!(!was_on && notes.contains("taken to be on"), "{case}");
        }
        if self.state().1 != source {
            assert!(!self.setup.series.reads(Property::Source), "{case}");
            assert!(notes.contains("was not put back"), "{case}");
        }
        ending
    }

    /// Without a power read, some behaviours are the same on the wire.
    fn seems(&self, behaviour: Behaviour) -> Behaviour {
        match behaviour {
            SaysOn if !self.setup.series.reads(Property::Power) => Answers,
            SaysOff if !self.setup.series.reads(Property::Power) => Refuses,
            _ => behaviour,
        }
    }

    /// When the printed lines end a config with this display in it.
    fn config(&self, ending: &Ending, series: &str) -> Config {
        let text = format!(
            "[[bus]]\nname = 'main'\nport = '/dev/null'\n\
             [[display]]\nname = 'A'\nid = 1\nseries = '{series}'\n{}",
            ending.results
        );
        Config::parse(&text, Path::new("site.toml"), &Environment::default())
            .unwrap_or_else(|error| panic!("{error}\n{text}"))
    }
}

fn typical() -> Character {
    Character {
        standby: Silent,
        warming: Silent,
        cooling: SaysOn,
        warmup: seconds(8.0),
        cooldown: seconds(5.0),
        settle: seconds(2.0),
        power_in_transition: PowerWrite::Ignores,
        ..Character::default()
    }
}

/// How wrong it is, as a share of what is allowed: 10% or 0.5 s.
fn error(found: Option<Duration>, truth: Duration) -> f64 {
    found.unwrap().abs_diff(truth).as_secs_f64() / (0.1 * truth.as_secs_f64()).max(0.5)
}

#[test]
fn it_finds_any_character_and_prints_limits_that_cover_it() {
    let (mut worst, mut hidden) = ([Duration::ZERO; 4], 0);
    for seed in seeds() {
        let mut bench = Bench::random(seed);
        let ending = bench.measure_and_compare(&format!("seed {seed}"));
        let (results, character) = (&ending.results, &bench.display().character);
        assert!(ending.stop.is_none(), "seed {seed}: {:?}", ending.stop);
        let standby = clap::ValueEnum::to_possible_value(&bench.seems(character.standby));
        assert_eq!(results.json()["standby"], standby.unwrap().get_name(), "seed {seed}");

        let limits = bench.config(&ending, &bench.setup.series.name).displays[0].timing;
        let warms_visibly = ![Answers, SaysOn].contains(&character.warming);
        let cools_visibly = bench.seems(character.cooling) != bench.seems(character.standby);
        let warmup = match character.warmup {
            Duration::ZERO => Duration::ZERO,
            warmup => character.boot_delay + warmup,
        };
        let times = [
            (results.reply, bench.slowest, limits.timeout, true),
            (results.settle, character.settle, limits.settle, true),
            (results.warmup, warmup, limits.warmup, warms_visibly),
            (results.cooldown, character.cooldown, limits.cooldown, cools_visibly),
        ];
        for (at, (found, truth, limit, is_visible)) in times.into_iter().enumerate() {
            let case = format!("seed {seed}: {found:?} for {truth:?}\n{results}{character:?}");
            if is_visible {
                assert!(error(found, truth) <= 1.0 && limit > truth, "{case}");
                worst[at] = worst[at].max(found.unwrap().abs_diff(truth));
            } else {
                assert_eq!((found, limit), (Some(Duration::ZERO), seconds(30.0)), "{case}");
                hidden += 1;
            }
        }
    }
    println!("the worst errors of reply, settle, warmup and cooldown: {worst:?}; {hidden} hidden");
    assert!(hidden < seeds().end, "{hidden} transitions could not be seen");
    assert!(worst[0] < seconds(0.005), "{worst:?}");
}

#[test]
fn an_interruption_at_any_moment_leaves_the_display_as_it_was() {
    for seed in seeds() {
        let mut bench = Bench::random(seed);
        bench.measure();
        let (length, random) = (bench.now - bench.start, &mut Rng::with_seed(seed));
        // The early steps are the short ones.
        for share in [random.f64(), random.f64(), random.f64().powi(3)] {
            let mut bench = Bench::random(seed);
            bench.signals.push((bench.now + length.mul_f64(share), Stop::Interrupted));
            bench.measure_and_compare(&format!("seed {seed} at {:?}", length.mul_f64(share)));
            assert!(bench.signals.is_empty());
        }
    }
}

#[test]
fn one_that_may_be_in_standby_is_switched_on_before_it_is_timed() {
    let character = Character { standby: Answers, cooling: Silent, ..typical() };
    let mut bench = Bench::new(Model::Oled, character);
    bench.poke("PWRWOFF0");
    assert!(error(bench.measure_and_compare("oled").results.cooldown, seconds(5.0)) <= 1.0);
}

#[test]
fn a_warm_up_that_ends_among_the_reads_fails_none_of_them() {
    for tenths in 0..40 {
        let warmup = seconds(f64::from(tenths) / 10.0);
        let mut bench = Bench::new(Model::Nex, Character { warming: Refuses, warmup, ..typical() });
        bench.poke("PWRWOFF0");
        bench.chain.displays[0].store((*b"PWR", b'0'), *b"-ON0", bench.now);
        let text = bench.measure().results.to_string();
        assert!(text.contains("it took") && !text.contains("[[series]]"), "{warmup:?}: {text}");
    }
}

#[test]
fn a_link_that_comes_back_is_used_to_put_the_display_back() {
    for seed in seeds() {
        let mut bench = Bench::random(seed);
        bench.measure();
        let (length, random) = (bench.now - bench.start, &mut Rng::with_seed(seed));
        let mut bench = Bench::random(seed);
        let lost = bench.now + length.mul_f64(random.f64().powi(2));
        bench.outage = lost..lost + seconds(3.0 + 30.0 * random.f64());
        bench.measure_and_compare(&format!("seed {seed}"));
    }
}

#[test]
fn what_cannot_be_put_back_is_named() {
    for (at, property, value) in [(3.0, Property::Source, "HDMI2"), (20.0, Property::Power, "ON")] {
        for is_link_lost in [true, false] {
            let mut bench = Bench::new(Model::Nex, typical());
            bench.poke("MINWHD20");
            let (before, at) = (bench.state(), bench.now + seconds(at));
            if is_link_lost {
                bench.outage = at..at + seconds(9999.0);
            } else {
                bench.signals = vec![(at, Stop::Interrupted), (at, Stop::Abandoned)];
            }
            let Ending { results, stop, unrestored } = bench.measure();
            let left: Vec<_> =
                unrestored.iter().map(|it| (it.property, it.value.to_string())).collect();
            assert_eq!(left, [(property, value.into())]);
            assert!(is_link_lost == matches!(stop, Some(Stop::Link(_))), "{stop:?}");
            assert!(!is_link_lost || bench.state() != before);
            assert!(results.reply.is_some() && results.warmup.is_none());
        }
    }
}

#[test]
fn a_noisy_cable_spoils_no_time() {
    for fault in ["lost", "noise", "truncated", "doubled", "split", "late", "stray", "echo"] {
        let mut bench = Bench::new(Model::Nex, typical());
        bench.control(&format!("fault {fault}=0.03"));
        let Ending { results, stop, .. } = bench.measure_and_compare(fault);
        assert!(
            stop.is_none() && !results.to_string().contains("[[series]]"),
            "{fault}: {results}"
        );
        for (found, truth) in
            [(results.settle, 2.0), (results.warmup, 8.0), (results.cooldown, 5.0)]
        {
            assert!(error(found, seconds(truth)) <= 1.0, "{fault}: {results}");
        }
    }
}

#[test]
fn reads_that_fail_make_a_series_in_which_none_does() {
    for (model, lacks) in [(Model::Nex, [*b"LUX", *b"VOS"]), (Model::Dn, [*b"NTS", *b"VOS"])] {
        for ignores_unknown in [false, true] {
            let character = Character { lacks: lacks.into(), ignores_unknown, ..typical() };
            let mut bench = Bench::new(model, character);
            let ending = bench.measure();
            let config = bench.config(&ending, &format!("my_{model}"));
            bench.setup.series = config.displays[0].series.clone();
            let series = &bench.setup.series;
            assert!(series.writes(Property::Volume) && !series.reads(Property::Volume));
            // dn's timer shares its frame, so it cannot be written without being read.
            assert_eq!(series.writes(Property::OnTime), model == Model::Nex);
            let again = bench.measure().results.to_string();
            assert!(again.contains("it took") && !again.contains("[[series]]"), "{again}");
        }
    }
}

#[test]
fn a_source_that_could_not_be_put_back_is_left_alone() {
    let mut bench = Bench::new(Model::Nex, typical());
    bench.poke("MINWOPS0");
    let ending = bench.measure_and_compare("unlisted");
    assert_eq!(ending.results.settle, None);
    let text = ending.results.to_string();
    assert!(text.contains("left alone") && text.contains(r#"OPS = "OPS""#), "{text}");
    bench.config(&ending, "nex");
}

#[test]
fn a_slow_display_is_timed_or_else_left_alone() {
    let mut bench = Bench::new(Model::Nex, Character { delay: seconds(1.5), ..typical() });
    let ending = bench.measure_and_compare("slow");
    assert!(error(ending.results.reply, bench.slowest) < 0.01);

    let mut bench = Bench::new(Model::Nex, Character { delay: seconds(2.2), ..typical() });
    assert!(matches!(bench.measure().stop, Some(Stop::LateReply)));
    assert_eq!(bench.writes, 0);
}

#[test]
fn a_display_that_says_on_in_standby_is_left_on_and_that_is_said() {
    let mut bench = Bench::new(Model::Nex, Character { standby: SaysOn, ..typical() });
    let Ending { results, .. } = bench.measure_and_compare("says on");
    assert_eq!(results.json()["standby"], "says-on");
    assert!(results.to_string().contains("taken to be on"));
}

#[test]
fn a_display_that_takes_no_power_command_is_not_timed() {
    for power in [PowerWrite::Refuses, PowerWrite::Silent] {
        let mut bench = Bench::new(Model::Nex, Character { power, ..typical() });
        let Ending { results, stop, .. } = bench.measure_and_compare("no power");
        assert!(stop.unwrap().to_string().contains("switch off"));
        assert!(results.settle.is_some() && results.cooldown.is_none());
    }
}

#[test]
fn a_display_of_another_series_is_not_taken_for_one_in_standby() {
    let mut bench = Bench::new(Model::Nex, typical());
    bench.setup.series = Arc::new(Model::En.series().clone());
    assert!(bench.measure().stop.unwrap().to_string().contains("scan"));
    assert!(bench.display().is_on());
}
