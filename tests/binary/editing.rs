//! The config of a running bridge, changed over HTTP as the page does it.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::thread;

use serde_json::{Value as Json, json};

use crate::Stack;
use crate::http::Server;
use crate::support::{
    BINARY, Bridge, Broker, Process, Simulator, chain, eventually, folder_with, free_port,
    sicp2mqtt,
};

const EDITABLE: &str = "http = { listen = '127.0.0.1:0', token = 'hunter2', edit = true }";
const TOKEN: &str = "Authorization: Bearer hunter2";

struct Page(Server);

impl Page {
    fn of(bridge: &Bridge) -> Self {
        Self(Server::of(bridge))
    }

    #[track_caller]
    fn ask(&self, request: &str, body: &Json) -> (u16, Json) {
        let (status, response) = self.0.ask(request, &[TOKEN], &body.to_string());
        assert!(!response.contains("hunter2"), "{response}");
        let body = response.split_once("\r\n\r\n").unwrap().1;
        (status, serde_json::from_str(body).expect(body))
    }

    fn config(&self) -> Json {
        self.ask("GET /api/config", &Json::Null).1
    }

    fn change_at(&self, revision: &Json, changes: Json) -> (u16, Json) {
        self.ask("POST /api/config/changes", &json!({"revision": revision, "changes": changes}))
    }

    fn change(&self, changes: Json) -> (u16, Json) {
        self.change_at(&self.config()["revision"], changes)
    }

    #[track_caller]
    fn save(&self, changes: Json) -> Json {
        let (status, answer) = self.change(changes);
        assert_eq!(status, 200, "{answer}");
        answer
    }

    fn undo(&self) -> (u16, Json) {
        self.ask("POST /api/config/undo", &json!({"revision": self.config()["revision"]}))
    }

    fn preview(&self, body: Json) -> (u16, Json) {
        self.ask("POST /api/restore/preview", &body)
    }
}

fn file(bridge: &Bridge) -> String {
    fs::read_to_string(bridge.folder.path().join("sicp2mqtt.toml")).unwrap()
}

fn rename(name: &str) -> Json {
    json!([{"change": "change_display", "display": "d1", "name": name}])
}

#[test]
fn a_change_is_in_force_when_it_is_answered_and_can_be_undone() {
    let Stack { bridge, client, simulator, .. } = &Stack::start(EDITABLE, &["nex"], "2:nex");
    let (page, second, old) = (Page::of(bridge), Simulator::start("1:dn"), file(bridge));
    let config = page.save(json!([
        {"change": "change_display", "display": "d1", "name": "Left"},
        {"change": "add_bus", "name": "up", "port": second.port},
        {"change": "add_display", "bus": "up", "id": 1, "series": "dn", "name": "Right"},
        {"change": "set_group", "name": "Wall", "displays": ["Left", "Right"], "columns": 2},
        {"change": "set_preset", "name": "Quiet", "set": {"Wall": {"volume": 5}}},
        {"change": "set_schedule", "entries": [{"preset": "Quiet", "at": "8 PM"}]},
    ]));
    assert_eq!(config["week"].as_array().unwrap().len(), 7);
    assert_eq!([&config["week"][6]["at"], &config["week"][6]["preset"]], ["20:00", "Quiet"]);
    assert_eq!(client.request("preset", r#"{"name": "Quiet"}"#)["status"], "ok");
    assert!(
        [simulator, &second].iter().all(|chain| chain.writes().contains(&"001VOLW0050".into()))
    );
    assert_eq!(client.history("sicp/d1/availability"), ["online"]);
    bridge.process.expect_log(r#"the page added the group "Wall""#);

    assert_eq!((page.undo().0, file(bridge)), (200, old));
    client.expect("sicp/right/availability", "");
    assert_eq!(page.undo().0, 422);
}

#[test]
fn a_display_can_be_given_a_series_of_the_configs_own() {
    let tables = format!("{EDITABLE}\n{}", include_str!("../data/fictional.toml"));
    let Stack { bridge, client, .. } = &Stack::start(&tables, &["nex"], "2:fictional");
    let page = Page::of(bridge);
    let series = &page.config()["series"][8]["name"];
    page.save(
        json!([{"change": "add_display", "bus": "main", "id": 2, "series": series, "name": "New"}]),
    );
    client.expect("sicp/new/availability", "online");
    assert_eq!(client.set("sicp/new/backlight", "35")["status"], "ok");

    let saved = json!({"name": "New", "topic": "new", "bus": "main", "id": 2, "series": series, "settings": {"backlight": 7}});
    let backup = json!({"version": 1, "taken": "2026-01-01T00:00:00Z", "displays": [saved]});
    let preview = page.preview(json!({"backup": backup})).1;
    assert_eq!(
        differences(&preview),
        json!([{"property": "backlight", "value": "7", "now": "35"}])
    );
}

#[test]
fn editing_needs_the_key_the_token_and_the_pages_own_origin() {
    let (_folder, path) = folder_with(
        "site.toml",
        &format!("http.edit = true\n{}", chain("a", "/nowhere", 1, &["nex"])),
    );
    let mut check = Process::spawn(sicp2mqtt("check").arg(path));
    assert!(check.wait() == Some(2) && check.log().contains("http.edit: needs a token"));

    let Stack { bridge, client, .. } = &Stack::start(EDITABLE, &["nex"], "");
    let (page, old) = (Page::of(bridge), file(bridge));
    let body = json!({"revision": page.config()["revision"], "changes": rename("x")}).to_string();
    for path in ["config/changes", "config/undo", "restore/preview"] {
        let status = |headers, body| page.0.ask(&format!("POST /api/{path}"), headers, body).0;
        assert_eq!(status(&[], &body), 401);
        assert_eq!(status(&[TOKEN, "Origin: http://other.example"], &body), 403);
        assert_eq!(status(&[TOKEN], "[[bus]]"), 422);
        assert_eq!(page.0.ask(&format!("GET /api/{path}"), &[TOKEN], "").0, 405);
    }
    assert_eq!(page.0.get("/api/config").0, 401);
    let too_much = " ".repeat((1 << 20) + 1);
    assert_eq!(page.0.ask("POST /api/config/changes", &[TOKEN], &too_much).0, 413);
    let (status, refusal) =
        page.change(json!([rename("x")[0], {"change": "set_http", "edit": false}]));
    assert_eq!((status, &refusal["change"], file(bridge)), (422, &json!(1), old.clone()));

    let port = free_port();
    let fixed = old.replace("edit = true", "edit = false").replace(":0'", &format!(":{port}'"));
    bridge.rewrite(&fixed);
    assert_eq!(client.request("reload", "")["status"], "ok");
    let page = Page(Server(port));
    let config = page.config();
    assert_eq!((&config["edit"], &config["displays"][0]["name"]), (&json!(false), &json!("d1")));
    assert_eq!((page.change(rename("x")).0, page.undo().0, file(bridge)), (403, 403, fixed));
}

#[test]
fn of_browsers_that_save_at_once_one_wins() {
    let Stack { bridge, .. } = &Stack::start(EDITABLE, &["nex"], "");
    let page = &Page::of(bridge);
    let (revision, names) = (&page.config()["revision"], ["A", "B", "C", "D"]);
    let statuses = thread::scope(|scope| {
        let saving =
            names.map(|name| scope.spawn(move || page.change_at(revision, rename(name)).0));
        saving.map(|thread| thread.join().unwrap())
    });
    let winner = page.config()["displays"][0]["name"].clone();
    assert_eq!(statuses, names.map(|name| if winner == name { 200 } else { 409 }));
    assert!(statuses.contains(&200));
}

#[test]
fn edits_by_hand_and_from_the_page_take_turns() {
    let Stack { bridge, client, .. } = &Stack::start(EDITABLE, &["nex"], "");
    let (page, old) = (Page::of(bridge), file(bridge));
    let seen = page.config()["revision"].clone();

    let broken = format!("mqtt.password = hunter2\n{old}");
    bridge.rewrite(&broken);
    let config = page.config();
    assert!(config["invalid"].as_str().unwrap().contains("line 1"), "{config}");
    assert_eq!(config["displays"][0]["name"], "d1");
    assert_eq!((page.change(rename("x")).0, file(bridge)), (422, broken));

    let by_hand = format!("{old}area = 'Hall' # mine\n");
    bridge.rewrite(&by_hand);
    assert_eq!((page.change_at(&seen, rename("x")).0, file(bridge)), (409, by_hand));
    assert_eq!(page.save(rename("Left"))["displays"][0]["area"], "Hall");
    assert!(file(bridge).ends_with("# mine\n"));

    assert_eq!(client.request("reload", "")["status"], "ok");
    assert_eq!(page.config()["can_undo"], true);
}

#[test]
fn a_change_needs_neither_broker_nor_link_and_outlasts_a_restart() {
    let (port, address) = (free_port(), format!("127.0.0.1:{}", free_port()));
    let config = chain("main", &format!("tcp://{address}"), 1, &["nex"]);
    let (broker, simulator) =
        (Broker::on(port), Simulator::start(&format!("1:nex --tcp {address}")));
    let mut bridge = Bridge::start(port, &format!("{EDITABLE}\n{config}"));
    broker.client().expect("sicp/d1/availability", "online");
    let page = Page::of(&bridge);
    drop((broker, simulator));
    page.0.expect("/healthz", 503, "broker: ");
    page.0.expect("/healthz", 503, "bus main: ");
    page.save(
        json!([{"change": "add_display", "bus": "main", "id": 2, "series": "nex", "name": "New"}]),
    );
    let seen = page.save(rename("Left"))["revision"].clone();

    let (broker, _simulator) =
        (Broker::on(port), Simulator::start(&format!("1-2:nex --tcp {address}")));
    let client = broker.client();
    client.expect("sicp/new/availability", "online");

    bridge.start_again();
    let page = Page::of(&bridge);
    let config = page.config();
    assert_eq!(
        (&config["displays"][0]["name"], &config["can_undo"]),
        (&json!("Left"), &json!(false))
    );
    assert_eq!(page.change_at(&seen, rename("x")).0, 409);
}

#[test]
fn a_config_that_cannot_be_written_is_reported() {
    let port = free_port();
    let http = EDITABLE.replace(":0'", &format!(":{port}'"));
    let old = format!(
        "mqtt.url = 'mqtt://127.0.0.1:{}'\n{http}\n{}",
        free_port(),
        chain("main", "/nowhere", 1, &["nex"])
    );
    let (folder, path) = folder_with("sicp2mqtt.toml", &old);
    fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
    fs::set_permissions(&path, Permissions::from_mode(0o444)).unwrap();
    let mut command = Command::new(BINARY);
    if nix::unistd::geteuid().is_root() {
        command.uid(65534);
    }
    let bridge = Process::spawn(command.arg("run").env_clear().current_dir(&folder));
    bridge.expect_log("the status page is at");

    let page = Page(Server(port));
    assert!(page.config()["unwritable"].as_str().unwrap().contains("Permission denied"));
    let (status, refusal) = page.change(rename("x"));
    assert!(status == 500 && refusal["cause"].as_str().unwrap().contains("cannot write"));
    assert_eq!(fs::read_to_string(&path).unwrap(), old);
}

/// The writes of a preview's first display that would change something.
fn differences(preview: &Json) -> Json {
    let writes = preview["displays"][0]["writes"].as_array().unwrap_or_else(|| panic!("{preview}"));
    writes.iter().filter(|write| write["now"] != write["value"]).cloned().collect()
}

#[test]
fn a_preview_says_what_a_restore_would_write_and_writes_nothing() {
    let Stack { bridge, client, simulator, .. } = &Stack::start(EDITABLE, &["nex", "nex"], "");
    let page = Page::of(bridge);
    ["d1", "d2"].iter().for_each(|name| client.expect(&format!("sicp/{name}/volume"), "30"));
    let saved = |topic, id| json!({"name": topic, "topic": topic, "bus": "main", "id": id, "series": "nex", "settings": {"volume": 7}});
    let backup = json!({"version": 1, "taken": "2026-01-01T00:00:00Z", "displays": [saved("d1", 1), saved("gone", 9)]});

    let whole = page.preview(json!({"backup": backup})).1;
    assert_eq!(differences(&whole), json!([{"property": "volume", "value": "7", "now": "30"}]));
    assert_eq!(whole["skipped"], json!(["the bridge has no display \"gone\""]));
    let copy = page.preview(json!({"backup": backup, "to": "d2", "from": "gone"})).1;
    assert_eq!(
        (&copy["displays"][0]["topic"], differences(&copy)),
        (&json!("d2"), differences(&whole))
    );
    assert_eq!(page.preview(json!({"backup": {"version": 9}})).1["field"], "backup");
    assert_eq!(simulator.writes(), [""; 0]);
}

#[test]
fn a_replacement_is_offered_its_predecessors_settings() {
    let (broker, address) = (Broker::start(), format!("127.0.0.1:{}", free_port()));
    let simulate = || Simulator::start(&format!("1:nex --tcp {address}"));
    let (client, old) = (broker.client(), simulate());
    let config = chain("main", &format!("tcp://{address}"), 1, &["nex"]);
    let bridge = Bridge::start(broker.port, &format!("{EDITABLE}\n{config}"));
    let page = Page::of(&bridge);
    let preview = || page.preview(json!({"predecessor_of": "d1"}));
    client.expect("sicp/d1/volume", "30");
    assert_eq!(client.set("sicp/d1/volume", "7")["status"], "ok");
    assert_eq!(preview().0, 422);

    drop(old);
    client.expect("sicp/d1/availability", "offline");
    page.save(rename("Left"));
    let _new = simulate();
    let expected = json!([{"property": "volume", "value": "7", "now": "30"}]);
    client.expect("sicp/d1/volume", "30");
    eventually("the old volume", || (differences(&preview().1) == expected).then_some(()));
}
