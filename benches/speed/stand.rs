//! One contender on simulated chains and a default Mosquitto, with the means to measure it.

use std::path::PathBuf;
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use rumqttc::QoS;

use crate::support::{Bridge, Broker, Client, Process, Simulator, chain, eventually, free_port};

pub const EXCHANGE_SECONDS: f64 = 260.0 / 9600.0;
const PEER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/node-red-peer/run");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contender {
    Bridge,
    Peer,
}

#[derive(Clone, Copy)]
pub struct Scenario<'a> {
    /// The top of the bridge's config. The peer always polls flat out.
    pub tables: &'a str,
    pub buses: usize,
    /// On each bus. All are nex.
    pub displays: usize,
    /// The IDs that answer, as `simulate` takes them.
    pub living: &'static str,
    /// More arguments for `simulate`.
    pub character: &'static str,
}

pub struct Stand {
    process: Process,
    pub started: Instant,
    pub client: Client,
    /// The displays that answer, by their number.
    living: Vec<usize>,
    simulators: Vec<Simulator>,
    broker: Broker,
    folder: Option<tempfile::TempDir>,
}

pub fn install_peer() {
    assert!(Command::new(PEER).status().unwrap().success(), "cannot install Node-RED");
}

impl Stand {
    /// Returns once every living display has a value on its `watched` topic.
    pub fn start(contender: Contender, scenario: Scenario, watched: &str) -> Self {
        let Scenario { tables, buses, displays, living, character } = scenario;
        let port = free_port();
        let broker = Broker::default_mosquitto(port);
        let simulators: Vec<_> =
            (0..buses).map(|_| Simulator::start(&format!("{living}:nex {character}"))).collect();
        let client = Client::connect(port, &format!("sicp/+/{watched}"));
        let started = Instant::now();
        let (process, folder) = match contender {
            Contender::Peer => {
                let arguments = [&simulators[0].port, &port.to_string(), &displays.to_string()];
                (Process::spawn(Command::new(PEER).args(arguments)), None)
            }
            Contender::Bridge => {
                let bus = |(n, simulator): (usize, &Simulator)| {
                    chain(
                        &format!("b{n}"),
                        &simulator.port,
                        n * displays + 1,
                        &vec!["nex"; displays],
                    )
                };
                let chains: String = simulators.iter().enumerate().map(bus).collect();
                let Bridge { process, folder, .. } =
                    Bridge::start(port, &format!("{tables}\n{chains}"));
                (process, Some(folder))
            }
        };
        let ids = living.split(',').flat_map(|range| {
            let (first, last) = range.split_once('-').unwrap();
            first.parse::<usize>().unwrap()..=last.parse().unwrap()
        });
        let living: Vec<_> =
            ids.flat_map(|id| (0..buses).map(move |bus| bus * displays + id)).collect();
        for display in &living {
            eventually("a first reading", || client.latest(&format!("sicp/d{display}/{watched}")));
        }
        Self { process, started, client, living, simulators, broker, folder }
    }

    pub fn listen(&self, filter: &str) -> Client {
        Client::connect(self.broker.port, filter)
    }

    pub fn config_path(&self) -> PathBuf {
        self.folder.as_ref().unwrap().path().join("sicp2mqtt.toml")
    }

    pub fn control_all(&mut self, line: &str) {
        self.simulators.iter_mut().for_each(|simulator| simulator.control(line));
    }

    /// When the display's volume is next seen to be this.
    fn seen(&self, display: usize, volume: &str, after: Instant) -> Instant {
        eventually("the new volume", || {
            let timeline = self.client.timeline(&format!("sicp/d{display}/volume"));
            timeline
                .into_iter()
                .find(|(payload, at)| payload == volume && *at > after)
                .map(|(_, at)| at)
        })
    }

    /// Milliseconds from publishing a set to seeing the state, sorted, for sets at random moments.
    pub fn latencies(&self, qos: QoS, count: usize) -> Vec<f64> {
        let mut random = fastrand::Rng::with_seed(1);
        let mut measure = || {
            sleep(Duration::from_micros(random.u64(100_000..200_000)));
            let display = self.living[random.usize(..self.living.len())];
            let now: u8 =
                self.client.latest(&format!("sicp/d{display}/volume")).unwrap().parse().unwrap();
            let (volume, start) = (((now + 1) % 100).to_string(), Instant::now());
            self.client.publish_at(qos, &format!("sicp/d{display}/volume/set"), &volume);
            (self.seen(display, &volume, start) - start).as_secs_f64() * 1000.0
        };
        let mut latencies: Vec<_> = (0..count).map(|_| measure()).collect();
        latencies.sort_by(f64::total_cmp);
        latencies
    }

    /// Milliseconds from the last of 100 values sent in a second to seeing it as the state.
    pub fn slider(&self) -> f64 {
        let start = Instant::now();
        let mut last = start;
        for value in 1..=100 {
            sleep(
                (start + Duration::from_millis(10) * value)
                    .saturating_duration_since(Instant::now()),
            );
            last = Instant::now();
            self.client.publish("sicp/d1/volume/set", &value.to_string());
        }
        (self.seen(1, "100", last) - last).as_secs_f64() * 1000.0
    }

    /// Seconds from publishing a JSON set for the group `all` to the last of its results.
    pub fn group_set(&self, values: &serde_json::Value) -> f64 {
        let client = self.listen("sicp/all/result");
        let start = Instant::now();
        client.publish("sicp/all/set", &values.to_string());
        let count = values.as_object().unwrap().len();
        let results = eventually("the results", || {
            Some(client.timeline("sicp/all/result")).filter(|results| results.len() == count)
        });
        assert!(results.iter().all(|(result, _)| result.contains(r#""ok""#)), "{results:?}");
        (results[count - 1].1 - start).as_secs_f64()
    }

    /// The percentage of the wire's capacity spent on answered exchanges while `work` runs, and
    /// the percentage of a core that the contender takes.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> (T, f64, f64) {
        let answered = || {
            let exchanges = self.simulators.iter().flat_map(Simulator::exchanges);
            exchanges.filter(|exchange| exchange.answered).count() as f64
                / self.simulators.len() as f64
        };
        let (before, cpu, start) = (answered(), self.cpu_seconds(), Instant::now());
        let result = work();
        let seconds = start.elapsed().as_secs_f64();
        (
            result,
            100.0 * (answered() - before) * EXCHANGE_SECONDS / seconds,
            100.0 * (self.cpu_seconds() - cpu) / seconds,
        )
    }

    fn cpu_seconds(&self) -> f64 {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.process.id())).unwrap();
        let stats = threads.filter_map(|thread| {
            std::fs::read_to_string(thread.ok()?.path().join("schedstat")).ok()
        });
        stats.map(|stat| stat.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e9).sum()
    }

    /// A line of the process's status in `/proc`.
    pub fn megabytes(&self, field: &str) -> f64 {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let line = status.lines().find(|line| line.starts_with(field)).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
    }

    /// The longest that any display has gone without this read, in seconds, from the first frame on.
    pub fn oldest_reading(&self, command: &str) -> f64 {
        let exchanges = self.simulators[0].exchanges();
        let (start, end) = (exchanges[0].seconds, exchanges[exchanges.len() - 1].seconds);
        let oldest = |display: &usize| {
            let reads =
                exchanges.iter().filter(|e| e.request == format!("{display:03}{command}R0000"));
            let times: Vec<_> =
                [start].into_iter().chain(reads.map(|e| e.seconds)).chain([end]).collect();
            times.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
        };
        self.living.iter().map(oldest).fold(0.0, f64::max)
    }

    pub fn log(&self) -> String {
        self.process.log()
    }
}
