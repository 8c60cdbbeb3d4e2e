//! Scans of simulated chains, in virtual time.

use std::ops::Range;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::*;
use crate::sicp::{Finding, Kind, SetId};
use crate::simulator::{Behaviour, Chain, Character, Control, Display, Model};

const TIMEOUT: Duration = Duration::from_millis(500);
const SLOW: Range<u64> = 30..300;

/// `SCAN_SEEDS=10000` looks further.
fn seeds() -> Range<u64> {
    0..std::env::var("SURVEY_SEEDS").map_or(60, |count| count.parse().unwrap())
}

struct Site {
    chain: Chain,
    baud: u32,
    now: Instant,
    random: Rng,
    /// The longest that a request is put off, in milliseconds.
    put_off: u64,
}

impl Site {
    fn new(baud: u32, seed: u64) -> Self {
        let chain = Chain::new(Vec::new(), baud, seed);
        Self { chain, baud, now: Instant::now(), random: Rng::with_seed(seed), put_off: 0 }
    }

    /// Up to 100 displays of any series, side by side or scattered, each with manners of its own.
    fn random(seed: u64, delays: Range<u64>) -> Self {
        let mut site = Self::new(9600, seed);
        let mut ids: Vec<_> = (1..=SetId::MAX).collect();
        if site.random.bool() {
            site.random.shuffle(&mut ids);
        }
        for &id in &ids[..site.random.choice([1, 2, 8, 8, 30, 100]).unwrap()] {
            let series = site.random.choice(Model::REAL).unwrap();
            let manners = (site.random.bool(), site.random.bool());
            let character = site.add(id, series, delays.clone());
            (character.ignores_unknown, character.drops_while_busy) = manners;
        }
        site
    }

    fn add(&mut self, id: u8, series: Model, delays: Range<u64>) -> &mut Character {
        let character = Character {
            delay: Duration::from_millis(delays.start),
            delay_spread: Duration::from_millis(delays.end - delays.start),
            ..Character::default()
        };
        self.chain.displays.push(Display::new(
            SetId::new(id).unwrap(),
            series,
            character,
            self.now,
        ));
        &mut self.chain.displays.last_mut().unwrap().character
    }

    fn control(&mut self, line: &str) {
        line.parse::<Control>().unwrap().apply(&mut self.chain, self.now);
    }

    /// Scans every ID, and says how long that took.
    fn scanner(&mut self) -> (Findings, Duration) {
        let (start, mut listener) = (self.now, Listener::default());
        let mut scanner = Scanner::new(Ids::default(), TIMEOUT, self.baud, start);
        let (mut progress, mut wire_free) = (0, start);
        while let Some(wanted) = scanner.wants_wire_at() {
            let due = wanted.max(wire_free).max(self.now);
            self.now = self.chain.arrivals().next().map_or(due, |byte| byte.min(due));
            listener.pass_on(&self.chain.take_arrived(self.now), self.now, &mut scanner);
            if self.now >= wire_free
                && let Some(request) = scanner.next(self.now)
            {
                assert_eq!(request.frame.kind, Kind::Read);
                self.chain.receive(&request.frame.to_bytes(), self.now);
                wire_free = self.now + Duration::from_millis(self.random.u64(..=self.put_off));
                assert!((progress..100).contains(&scanner.progress()));
                progress = scanner.progress();
            }
        }
        assert_eq!(scanner.progress(), 100);
        (scanner.findings().clone(), self.now - start)
    }

    #[track_caller]
    fn expect_all_told_apart(&mut self, seed: u64) -> Findings {
        let (findings, _) = self.scanner();
        assert_eq!(findings.displays.len(), self.chain.displays.len(), "seed {seed}");
        for finding in &findings.displays {
            assert!(
                finding.series.contains(&self.series_of(finding).name()),
                "seed {seed}: {finding:?}"
            );
        }
        findings
    }

    fn series_of(&self, finding: &Finding) -> Model {
        self.chain.displays.iter().find(|display| display.id == finding.id).unwrap().model
    }
}

#[test]
fn an_empty_chain_takes_less_than_25_seconds() {
    for fault in ["echo=0", "echo=1"] {
        let mut site = Site::new(9600, 0);
        site.control(&format!("fault {fault}"));
        let (findings, took) = site.scanner();
        assert!(findings.displays.is_empty() && took < Duration::from_secs(25), "{took:?}");
    }
}

#[test]
fn so_do_eight_prompt_displays() {
    for ignores_unknown in [false, true] {
        let mut site = Site::new(9600, 0);
        for (id, series) in (1..).zip(Model::REAL) {
            site.add(id, series, 0..0).ignores_unknown = ignores_unknown;
        }
        let (findings, took) = site.scanner();
        assert!(findings.displays.len() == 8 && took < Duration::from_secs(25), "{took:?}");
    }
}

#[test]
fn slow_displays_are_all_found_and_told_apart() {
    for seed in seeds() {
        let mut site = Site::random(seed, SLOW);
        site.control(&format!("fault echo={}", seed % 2));
        let findings = site.expect_all_told_apart(seed);
        assert!(findings.garbled.is_empty() && !findings.lost_replies, "seed {seed}: {findings:?}");
    }
}

#[test]
fn requests_may_be_put_off() {
    for seed in seeds() {
        let mut site = Site::random(seed, SLOW);
        site.put_off = site.random.choice([100, 700, 10_000]).unwrap();
        site.expect_all_told_apart(seed);
    }
}

#[test]
fn a_faulty_line_invents_and_hides_nothing() {
    for seed in seeds() {
        let mut site = Site::random(seed, 0..300);
        for fault in ["noise=0.2", "doubled=0.1", "split=0.1", "stray=0.1", "truncated=0.02"] {
            site.control(&format!("fault {fault}"));
        }
        site.expect_all_told_apart(seed);
    }
}

#[test]
fn a_display_in_standby_is_told_rightly_or_not_at_all() {
    use Behaviour::*;
    for seed in seeds() {
        let mut site = Site::random(seed, SLOW);
        let standby = site.random.choice([Answers, SaysOff, Refuses, Silent]).unwrap();
        let display = &mut site.chain.displays[0];
        let (id, series) = (display.id, display.model);
        display.character.standby = standby;
        site.control(&format!("poke {:03}PWRWOFF0", id.get()));

        let (findings, _) = site.scanner();
        let told = findings.displays.iter().find(|finding| finding.id == id).map(|f| f.series);
        match standby {
            Answers => assert!(told.unwrap().contains(&series.name()), "seed {seed}"),
            Silent => assert_eq!(told, None, "seed {seed}"),
            _ => assert_eq!(told, Some(&[][..]), "seed {seed}"),
        }
        assert_eq!(
            findings.displays.len() + usize::from(standby == Silent),
            site.chain.displays.len()
        );
    }
}

#[test]
fn a_display_slower_than_the_timeout_is_waited_for() {
    for series in [Model::Nex, Model::Dn, Model::En] {
        let mut site = Site::new(9600, 0);
        site.add(1, series, 1200..1500).ignores_unknown = true;
        site.expect_all_told_apart(0);
    }
}

#[test]
fn any_baud_will_do() {
    for baud in [300, 2400, 115_200] {
        let mut site = Site::new(baud, 0);
        for (id, series) in (1..).zip(Model::REAL) {
            site.add(id, series, SLOW);
        }
        site.expect_all_told_apart(baud.into());
    }
}

#[test]
fn two_displays_with_one_id_are_pointed_out() {
    let mut site = Site::new(9600, 0);
    for id in [3, 4, 4, 5] {
        site.add(id, Model::Nex, 50..50);
    }
    let (findings, _) = site.scanner();
    assert_eq!(findings.displays.iter().map(|f| f.id.get()).collect::<Vec<_>>(), [3, 5]);
    assert_eq!(findings.garbled, "4".parse::<Ids>().unwrap().0);
}

#[test]
fn lost_replies_are_reported() {
    let mut site = Site::new(9600, 0);
    for id in 1..=30 {
        site.add(id, Model::Nex, 0..0);
    }
    site.control("fault lost=0.1");
    assert!(site.scanner().0.lost_replies);
}

#[test]
fn endless_garbage_ends_the_scan_too() {
    let mut now = Instant::now();
    let mut scanner = Scanner::new(Ids::default(), TIMEOUT, 9600, now);
    for _ in 0..1000 {
        now = scanner.wants_wire_at().unwrap_or(now);
        scanner.next(now);
        scanner.hear_garbage(now);
    }
    assert_eq!((scanner.wants_wire_at(), scanner.findings().garbled.len()), (None, 100));
}

#[test]
fn ids_are_read_as_people_write_them() {
    let read = |text: &str| Some(text.parse::<Ids>().ok()?.0.iter().map(|id| id.get()).collect());
    assert_eq!(read(" 7, 001 - 3,2"), Some(vec![1, 2, 3, 7]));
    for text in ["", "0", "1-101", "9-1", "1-", "1,,2", "a"] {
        assert_eq!(read(text), None, "{text}");
    }
}
