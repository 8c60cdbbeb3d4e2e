//! `sicp2mqtt setup`, by the requests that its page makes. `tests/node` has the page itself.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::http::Server;
use crate::support::{Broker, Process, Simulator, eventually, folder_with, free_port, sicp2mqtt};

const PASSWORD: &str = "007 \"#'\\ secret";

pub struct Page {
    pub server: Server,
    pub token: String,
}

impl Page {
    /// The status, and the JSON if there is any.
    pub fn ask(&self, request: &str, body: &str) -> (u16, Value) {
        let login = format!("Authorization: Bearer {}", self.token);
        let (status, response) = self.server.ask(request, &[&login], body);
        let (_head, body) = response.split_once("\r\n\r\n").unwrap();
        (status, serde_json::from_str(body).unwrap_or_default())
    }

    pub fn view(&self) -> Value {
        self.ask("GET /api/setup", "").1
    }

    #[track_caller]
    pub fn take(&self, step: Value) -> Value {
        let (status, view) = self.ask("POST /api/setup", &step.to_string());
        assert_eq!(status, 200, "{view}");
        view
    }

    /// Returns the field that is to blame.
    #[track_caller]
    fn refuses(&self, step: Value, cause: &str) -> Value {
        let (status, refusal) = self.ask("POST /api/setup", &step.to_string());
        assert_eq!(status, 422, "{step}");
        assert!(refusal["cause"].as_str().unwrap().contains(cause), "{refusal}");
        refusal["field"].clone()
    }

    /// The view once the scan has ended.
    pub fn scan(&self, ports: &[&str], ids: &str) -> Value {
        self.take(json!({"scan": {"ports": ports, "ids": ids}}));
        let has_ended = |scan: &Value| scan["running"] == false;
        eventually("the scan's end", || {
            Some(self.view()).filter(|view| view["scans"].as_array().unwrap().iter().all(has_ended))
        })
    }
}

pub fn naming(display: &Value, name: &str) -> Value {
    let naming = json!({"name": name, "series": display["series"][0]});
    json!({"name": {"display": display["key"], "naming": naming}})
}

fn broker_on(port: u16) -> Value {
    let url = format!("mqtt://127.0.0.1:{port}");
    json!({"broker": {"url": url, "username": "me", "password": PASSWORD}})
}

struct Setup {
    process: Process,
    page: Page,
    config: PathBuf,
    folder: TempDir,
}

impl Setup {
    fn start(ports: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut command = sicp2mqtt("setup --config site.toml --listen 127.0.0.1:0");
        command.args(ports.iter().flat_map(|port| ["--port", port]));
        let process = Process::spawn(command.current_dir(folder.path()).env("RUST_LOG", "trace"));
        let page = |line: &String| {
            let (port, token) = line.split_once("http://127.0.0.1:")?.1.split_once("/#token=")?;
            Some(Page { server: Server(port.parse().ok()?), token: token.into() })
        };
        let page = eventually("the address", || process.stdout().iter().find_map(page));
        Self { process, page, config: folder.path().join("site.toml"), folder }
    }
}

#[test]
fn nothing_is_written_or_announced_until_it_is_saved_and_then_it_is_the_bridge() {
    let broker = Broker::start();
    let usual = Simulator::start("1-2:nex");
    let fast = Simulator::start("1:dv --baud 19200 --strict-baud");
    let (client, mut setup) = (broker.client(), Setup::start(&[&usual.port, &fast.port]));
    let page = &setup.page;
    let view = page.take(broker_on(broker.port));
    assert_eq!(view["broker"]["failure"], Value::Null);
    assert!(!view.to_string().contains("secret"), "{view}");

    let found = page.scan(&[&usual.port, &fast.port], "1-2")["displays"].clone();
    assert_eq!(found[2]["series"], json!(["sv", "dv"]));
    page.take(naming(&found[0], "First thought"));
    page.take(naming(&found[2], "Café \"A\"\\"));
    let wall = [&found[2]["key"], &found[0]["key"]];
    page.take(json!({"add_wall": {"name": "Wall", "columns": 2, "displays": wall}}));
    page.take(naming(&found[0], "Lobby"));
    // The names outlast another scan, even one that misses a display.
    page.scan(&[&usual.port], "1");
    client.sync();
    assert_eq!(client.topics().len(), 0);
    assert_eq!(setup.folder.path().read_dir().unwrap().count(), 0);

    page.take(json!({"save": {}}));
    for topic in ["lobby", "cafe_a", "wall"] {
        client.expect(&format!("sicp/{topic}/power"), "ON");
    }
    assert!(!format!("{:?}", client.topics()).contains("first_thought"));
    assert_eq!(setup.config.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let config: toml::Table = std::fs::read_to_string(&setup.config).unwrap().parse().unwrap();
    assert_eq!(config["mqtt"]["password"].as_str(), Some(PASSWORD));
    assert_eq!(config["http"]["token"].as_str(), Some(&*page.token));
    assert_eq!(config["http"]["listen"].as_str(), Some(&*format!("127.0.0.1:{}", page.server.0)));
    assert_eq!(config["bus"][1]["baud"].as_integer(), Some(19200));

    assert_eq!(page.ask("GET /api/config", "").1["edit"], true);
    assert_eq!(page.server.get("/api/config").0, 401);
    assert_eq!(page.ask("GET /api/setup", "").0, 404);
    assert_eq!(page.ask("POST /api/setup", r#"{"save": {}}"#).0, 404);
    setup.process.stop();
    let log = setup.process.log();
    assert!(!log.contains(&setup.page.token) && !log.contains(PASSWORD), "{log}");
}

#[test]
fn the_broker_test_names_the_cause_and_notices_another_bridge() {
    let (broker, setup) = (Broker::start(), Setup::start(&[]));
    let tested = |port| setup.page.take(broker_on(port))["broker"].clone();
    let failure = |port| tested(port)["failure"].as_str().unwrap().to_owned();
    assert!(failure(free_port()).contains("nothing is listening"));
    assert_eq!(setup.page.refuses(json!({"broker": {"url": "http://"}}), "mqtt://"), "url");
    assert_eq!(setup.page.refuses(json!({"broker": {}}), "enter the broker"), "url");
    setup.page.refuses(json!({"broker": {"password_file": "x"}}), "unknown field");

    assert_eq!(tested(broker.port)["has_a_bridge"], false);
    broker.client().retain("sicp/bridge/manifest", "{}");
    eventually("a warning", || (tested(broker.port)["has_a_bridge"] == true).then_some(()));
}

#[test]
fn a_bad_step_names_its_cause_and_loses_nothing() {
    let (broker, simulator) = (Broker::start(), Simulator::start("1-2:nex"));
    let unlisted = Simulator::start("1:nex");
    let setup = Setup::start(&[&simulator.port]);
    let (page, save) = (&setup.page, json!({"save": {}}));
    let scan = |port: &str, ids| json!({"scan": {"ports": [port], "ids": ids}});
    page.refuses(scan(&unlisted.port, "1"), "not in the list");
    assert_eq!(page.refuses(scan(&simulator.port, "0"), "set IDs"), "ids");
    page.refuses(save.clone(), "no display");
    let refused = page.scan(&[&format!("tcp://127.0.0.1:{}", free_port())], "1");
    assert_eq!(refused["scans"][0]["error"], "the serial server refuses the connection");

    let found = page.scan(&[&simulator.port], "1-2")["displays"].clone();
    page.take(naming(&found[0], "Left"));
    assert_eq!(page.refuses(naming(&found[1], "Left"), "has this name"), "name");
    assert_eq!(page.take(naming(&found[1], "left"))["displays"][1]["topic"], "left_2");
    let wall = |columns| {
        let displays = [&found[0]["key"], &found[1]["key"]];
        json!({"add_wall": {"name": "Wall", "columns": columns, "displays": displays}})
    };
    page.refuses(wall(3), "rectangle");
    page.take(wall(2));
    page.refuses(json!({"name": {"display": found[0]["key"]}}), "remove that wall first");
    page.refuses(save.clone(), "no broker");
    page.take(broker_on(broker.port));

    std::fs::write(&setup.config, "# Mine").unwrap();
    page.refuses(save.clone(), "has appeared");
    assert_eq!(std::fs::read_to_string(&setup.config).unwrap(), "# Mine");
    std::fs::remove_file(&setup.config).unwrap();
    page.take(save);
    broker.client().expect("sicp/left_2/power", "ON");
    assert_eq!(unlisted.exchanges().len(), 0);
}

#[test]
fn one_menu_shows_at_a_time_and_a_stop_closes_it() {
    let simulator = Simulator::start("1-2:nex");
    let mut setup = Setup::start(&[&simulator.port]);
    let found = setup.page.scan(&[&simulator.port], "1-2")["displays"].clone();
    for display in [0, 1] {
        setup.page.take(json!({"show_menu": found[display]["key"]}));
    }
    setup.process.stop();
    let keys = ["001RMTWMEN0", "001RMTWEXI0", "002RMTWMEN0", "002RMTWEXI0"];
    eventually("the keys", || (simulator.writes() == keys).then_some(()));
    assert!(!setup.config.exists());
}

#[test]
fn it_has_the_guards_of_the_status_page() {
    let (setup, other) = (Setup::start(&[]), Setup::start(&[]));
    let (server, step) = (&setup.page.server, r#"{"show_menu": null}"#);
    let status = |headers: &[&str], body| server.ask("POST /api/setup", headers, body).0;
    let login = &*format!("Authorization: Bearer {}", setup.page.token);
    assert_eq!(status(&[login], step), 200);
    assert_eq!(status(&[], step), 401);
    assert_eq!(status(&[&format!("Authorization: Bearer {}", other.page.token)], step), 401);
    assert_eq!(status(&[login, "Origin: http://other.example"], step), 403);
    assert_eq!(status(&[login, "Host: other.example"], step), 403);
    assert_eq!(status(&[login], &" ".repeat(5000)), 413);
    assert_eq!(server.get("/api/setup").0, 401);
    assert!(server.get("/").1.contains("frame-ancestors 'none'"));
}

#[test]
fn it_does_not_start_where_it_could_not_save() {
    let (folder, _) = folder_with("sicp2mqtt.toml", "# Mine");
    for (arguments, complaint) in [
        ("setup --listen 127.0.0.1:0", "`edit = true`"),
        ("setup --listen 127.0.0.1:0 --config nowhere/site.toml", "no file can be made in"),
    ] {
        let mut process = Process::spawn(sicp2mqtt(arguments).current_dir(folder.path()));
        assert_eq!(process.wait(), Some(1), "{arguments}");
        assert!(process.log().contains(complaint), "{}", process.log());
    }
}
