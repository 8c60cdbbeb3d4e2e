//! Real parts for the tests and the benchmark: the built binary, a broker, a pty, a client.

mod client;
mod process;
mod relay;

use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicU16, Ordering};
use std::time::{Duration, Instant};

pub use client::Client;
pub use process::Process;
pub use relay::Relay;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_sicp2mqtt");

/// Only there so that a failing test ends. No test measures speed.
const PATIENCE: Duration = Duration::from_secs(60);

/// Waits until `attempt` has something.
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Waits out the first five minutes after boot, in which the bridge may distrust the host's clock.
pub fn await_trusted_clock() {
    let uptime = std::fs::read_to_string("/proc/uptime").unwrap();
    let seconds: u64 = uptime.split('.').next().unwrap().parse().unwrap();
    std::thread::sleep(Duration::from_secs(300u64.saturating_sub(seconds)));
}

/// A port below the range that the system hands out, so it stays free while its server restarts.
pub fn free_port() -> u16 {
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let first = 10_000 + (std::process::id() % 100) as u16 * 200;
    let is_free = |port: &u16| TcpStream::connect(("127.0.0.1", *port)).is_err();
    let port =
        std::iter::repeat_with(|| first + NEXT.fetch_add(1, Ordering::Relaxed)).find(is_free);
    port.unwrap()
}

pub fn listen() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

/// The binary, untouched by the developer's own settings.
pub fn sicp2mqtt(arguments: &str) -> Command {
    let mut command = Command::new(BINARY);
    command.args(arguments.split_whitespace()).env_clear();
    command
}

pub struct Broker {
    pub process: Process,
    pub port: u16,
}

impl Broker {
    pub fn start() -> Self {
        Self::on(free_port())
    }

    /// The embedded broker, or Mosquitto with `SICP2MQTT_TEST_BROKER=mosquitto`.
    pub fn on(port: u16) -> Self {
        if std::env::var("SICP2MQTT_TEST_BROKER").is_ok_and(|name| name == "mosquitto") {
            Self::default_mosquitto(port)
        } else {
            Self::listening(&mut sicp2mqtt(&format!("broker {port}")), port)
        }
    }

    pub fn default_mosquitto(port: u16) -> Self {
        Self::mosquitto(port, &["-p", &port.to_string()])
    }

    pub fn mosquitto(port: u16, arguments: &[&str]) -> Self {
        // Debian keeps it where an ordinary user's PATH does not reach.
        let debian = Path::new("/usr/sbin/mosquitto");
        Self::listening(
            Command::new(if debian.exists() { debian } else { Path::new("mosquitto") })
                .args(arguments),
            port,
        )
    }

    pub fn aedes() -> Self {
        let (script, port) =
            (concat!(env!("CARGO_MANIFEST_DIR"), "/tests/node/aedes.js"), free_port());
        Self::listening(Command::new("node").args([script, &port.to_string()]), port)
    }

    fn listening(command: &mut Command, port: u16) -> Self {
        let process = Process::spawn(command);
        eventually("the broker to listen", || TcpStream::connect(("127.0.0.1", port)).ok());
        Self { process, port }
    }

    /// A client that hears everything.
    pub fn client(&self) -> Client {
        Client::connect(self.port, "#")
    }
}

/// A line of the simulator's trace.
#[allow(dead_code, reason = "only the benchmark looks at more than the request")]
pub struct Exchange {
    pub seconds: f64,
    pub request: String,
    pub answered: bool,
}

pub struct Simulator {
    pub process: Process,
    pub port: String,
    _link_folder: Option<TempDir>,
}

impl Simulator {
    pub fn start(arguments: &str) -> Self {
        let process = Process::spawn(&mut sicp2mqtt(&format!("simulate --trace {arguments}")));
        let port = eventually("the simulator's port", || process.stdout().first().cloned());
        Self { process, port, _link_folder: None }
    }

    /// For a bridge that may outlive it. The pty's own number would go to the next terminal that
    /// anything opens, and the bridge would reconnect to that. A TCP port needs no link.
    pub fn behind_a_link(arguments: &str) -> Self {
        if arguments.contains("--tcp") {
            return Self::start(arguments);
        }
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("port");
        let simulator = Self::start(&format!("{arguments} --link {}", link.display()));
        Self { _link_folder: Some(folder), ..simulator }
    }

    /// Types a line, such as `cut 1`, and waits until it has taken effect.
    pub fn control(&mut self, line: &str) {
        let done = |process: &Process| process.stdout().iter().filter(|line| *line == "ok").count();
        let before = done(&self.process);
        self.process.type_line(line);
        eventually(line, || (done(&self.process) > before).then_some(()));
    }

    pub fn exchanges(&self) -> Vec<Exchange> {
        let parse = |line: &String| match line.split(' ').collect::<Vec<_>>()[..] {
            [seconds, request, reply] => Some(Exchange {
                seconds: seconds.parse().ok()?,
                request: request.into(),
                answered: reply != "-",
            }),
            _ => None,
        };
        self.process.stdout().iter().filter_map(parse).collect()
    }

    pub fn writes(&self) -> Vec<String> {
        let requests = self.exchanges().into_iter().map(|exchange| exchange.request);
        requests.filter(|request| &request[6..7] == "W").collect()
    }
}

/// `[[bus]]` and its `[[display]]`s, named d1, d2 and so on from `first`. More keys may follow.
pub fn chain(bus: &str, port: &str, first: usize, series: &[&str]) -> String {
    let display = |(index, series)| {
        format!(
            "[[display]]\nname = 'd{}'\nbus = '{bus}'\nid = {}\nseries = '{series}'\n",
            first + index,
            index + 1
        )
    };
    format!("[[bus]]\nname = '{bus}'\nport = '{port}'\n")
        + &series.iter().enumerate().map(display).collect::<String>()
}

pub struct Bridge {
    pub process: Process,
    pub folder: TempDir,
    command: Command,
}

impl Bridge {
    pub fn start(broker_port: u16, config: &str) -> Self {
        Self::with(config, &[("SICP2MQTT_MQTT__URL", &format!("mqtt://127.0.0.1:{broker_port}"))])
    }

    pub fn with(config: &str, variables: &[(&str, &str)]) -> Self {
        let (folder, _) = folder_with("sicp2mqtt.toml", config);
        let mut command = sicp2mqtt("run");
        command.current_dir(folder.path()).envs(variables.iter().copied());
        Self { process: Process::spawn(&mut command), folder, command }
    }

    /// Kills it if it still runs, and starts it in the same folder, and so with its state file.
    pub fn start_again(&mut self) {
        self.process.kill();
        self.process = Process::spawn(&mut self.command);
    }

    pub fn state_file(&self) -> PathBuf {
        self.folder.path().join("sicp2mqtt.state.json")
    }

    /// Replaces the config, which takes a reload to count.
    pub fn rewrite(&self, config: &str) {
        std::fs::write(self.folder.path().join("sicp2mqtt.toml"), config).unwrap();
    }
}

pub fn folder_with(name: &str, text: &str) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, text).unwrap();
    (folder, path)
}
