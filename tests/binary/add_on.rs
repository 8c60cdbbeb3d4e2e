//! The Home Assistant add-on's start script, against a mock of the Supervisor.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, OnceLock};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::http::Server;
use crate::setup::{Page, naming};
use crate::support::{
    BINARY, Broker, Process, Simulator, chain, eventually, folder_with, free_port, listen,
};

const PASSWORD: &str = "0$(x) 'y\"";
/// Where the mock's ingress connects from. Everyone else is 127.0.0.1.
const SUPERVISOR_ADDRESS: &str = "127.0.0.2";

/// An installed add-on, and its Supervisor.
struct AddOn {
    folder: TempDir,
    supervisor_port: u16,
    page_port: u16,
    service: Arc<OnceLock<Value>>,
}

impl AddOn {
    fn install(options: Value) -> Self {
        let (folder, _) = folder_with("options.json", &options.to_string());
        let service = Arc::default();
        let supervisor_port = start_supervisor(Arc::clone(&service));
        Self { folder, supervisor_port, page_port: free_port(), service }
    }

    /// What the Mosquitto add-on does a while after it starts.
    fn register(&self, broker: &Broker) {
        let service = json!({"host": "127.0.0.1", "port": broker.port, "ssl": false, "username": "addons", "password": PASSWORD});
        self.service.set(service).unwrap();
    }

    fn start(&self) -> Process {
        let binaries = Path::new(BINARY).parent().unwrap().display();
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/home-assistant/add-on/run.sh");
        Process::spawn(
            Command::new(script)
                .env_clear()
                .env("PATH", format!("{binaries}:{}", std::env::var("PATH").unwrap()))
                .env("ADDON_DATA", self.folder.path())
                .env("ADDON_CONFIG", self.folder.path())
                .env("ADDON_LISTEN", format!("127.0.0.1:{}", self.page_port))
                .env("SUPERVISOR_URL", format!("http://127.0.0.1:{}", self.supervisor_port))
                .env("SUPERVISOR_ADDRESS", SUPERVISOR_ADDRESS)
                .env("SUPERVISOR_TOKEN", "the-token"),
        )
    }

    fn config(&self) -> PathBuf {
        self.folder.path().join("sicp2mqtt.toml")
    }

    fn files(&self) -> Vec<String> {
        let entries = self.folder.path().read_dir().unwrap();
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
    }

    /// The HTTP status of a request.
    fn ask_from(&self, address: &str, path: &str, header: &str) -> String {
        let mut curl = Command::new("curl");
        curl.env_clear().args(["--silent", "--output", "/dev/null", "--write-out", "%{http_code}"]);
        curl.args(["--interface", address, "--header", header]);
        let output = curl.arg(format!("http://127.0.0.1:{}/{path}", self.page_port)).output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    }
}

/// Tells whoever has the token of the MQTT service, or that there is none yet.
fn start_supervisor(service: Arc<OnceLock<Value>>) -> u16 {
    let (listener, port) = listen();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head: Vec<_> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let asked = head.first().is_some_and(|line| line.starts_with("GET /services/mqtt "))
                && head.contains(&"Authorization: Bearer the-token".into());
            let (status, body) = match service.get().filter(|_| asked) {
                Some(service) => (200, json!({"result": "ok", "data": service})),
                None => (400, json!({"result": "error", "message": "Service not enabled"})),
            };
            write!(stream, "HTTP/1.0 {status} -\r\n\r\n{body}").ok();
        }
    });
    port
}

#[test]
#[ignore = "needs curl and jq"]
fn the_first_start_offers_its_options_and_later_ones_keep_the_config() {
    let (broker, simulator) = (Broker::start(), Simulator::start("2:nex"));
    let server = Simulator::start("1:nex --tcp 127.0.0.1:0");
    let add_on = AddOn::install(json!({
        "device": simulator.port, "serial_server": server.port, "scan_ids": "1-3,7",
        "status_page_token": "secret",
    }));
    add_on.register(&broker);
    // An empty file, as a full disk can leave it, is no config.
    std::fs::write(add_on.config(), "").unwrap();
    let (client, mut first) = (broker.client(), add_on.start());
    eventually("the page", || first.stdout().first().cloned());

    let page = Page { server: Server(add_on.page_port), token: "secret".into() };
    let view = page.view();
    assert_eq!((&view["needs_broker"], &view["ids"]), (&json!(false), &json!("1-3,7")));
    assert_eq!(view["ports"][0], json!({"port": simulator.port, "offered": true}));
    assert_eq!(view["ports"][1], json!({"port": server.port, "offered": true}));
    assert_eq!(page.server.get("/healthz").0, 200);
    let found = page.scan(&[&simulator.port], "2");
    page.take(naming(&found["displays"][0], "Hall"));
    page.take(json!({"save": {}}));
    client.expect("sicp/hall/power", "ON");
    first.stop();

    let config = std::fs::read_to_string(add_on.config()).unwrap();
    assert!(!config.contains("[mqtt]") && !config.contains("[http]"), "{config}");
    assert!(!(first.log() + &first.stdout().concat()).contains(PASSWORD));
    let edited = config.replace("Hall", "Lobby");
    std::fs::write(add_on.config(), &edited).unwrap();
    let _second = add_on.start();
    client.expect("sicp/lobby/power", "ON");
    assert_eq!(std::fs::read_to_string(add_on.config()).unwrap(), edited);
    let (_, answer) = page.ask("GET /api/config", "");
    assert_eq!(answer["edit"], true);
}

#[test]
#[ignore = "needs curl and jq"]
fn with_a_config_it_waits_for_mosquitto_but_not_for_its_adapter() {
    let (broker, simulator) = (Broker::start(), Simulator::start("1:nex"));
    let devices = tempfile::tempdir().unwrap();
    let adapter = devices.path().join("ttyUSB0");
    let add_on = AddOn::install(json!({"device": adapter, "scan_ids": "1"}));
    std::fs::write(add_on.config(), chain("main", adapter.to_str().unwrap(), 1, &["nex"])).unwrap();

    let (client, script) = (broker.client(), add_on.start());
    script.expect_log("Waiting for a broker");
    add_on.register(&broker);
    client.expect("sicp/d1/availability", "offline");
    std::os::unix::fs::symlink(&simulator.port, &adapter).unwrap();
    client.expect("sicp/d1/availability", "online");
}

#[test]
#[ignore = "needs curl and jq"]
fn a_stop_during_the_wait_or_the_setup_leaves_nothing_behind() {
    let (broker, add_on) = (Broker::start(), AddOn::install(json!({})));
    let mut waiting = add_on.start();
    waiting.expect_log("Waiting for a broker");
    waiting.stop();

    add_on.register(&broker);
    let mut setup = add_on.start();
    eventually("the page", || setup.stdout().first().cloned());
    setup.stop();
    assert_eq!(add_on.files(), ["options.json"]);
    // Its output is the add-on's log.
    assert!(!setup.stdout().concat().contains("token"));
}

#[test]
#[ignore = "needs curl and jq"]
fn only_the_supervisor_gets_the_page_without_the_token() {
    for (token, statuses) in
        [(None, ["200", "403", "403"]), (Some("secret"), ["200", "401", "200"])]
    {
        let (broker, simulator) = (Broker::start(), Simulator::start("1:nex"));
        let add_on = AddOn::install(json!({"status_page_token": token}));
        add_on.register(&broker);
        let answers = |path| {
            [
                add_on.ask_from(SUPERVISOR_ADDRESS, path, "Accept: */*"),
                add_on.ask_from("127.0.0.1", path, "Accept: */*"),
                add_on.ask_from("127.0.0.1", path, "Authorization: Bearer secret"),
            ]
        };
        let mut setup = add_on.start();
        eventually("the page", || setup.stdout().first().cloned());
        assert_eq!(answers("api/setup"), statuses);
        setup.stop();

        std::fs::write(add_on.config(), chain("main", &simulator.port, 1, &["nex"])).unwrap();
        let bridge = add_on.start();
        bridge.expect_log("page is at");
        assert_eq!(answers("api/site"), statuses);
    }
}
