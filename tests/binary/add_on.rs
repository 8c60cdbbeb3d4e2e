//! The Home Assistant add-on's start script, against a mock of the Supervisor.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use crate::support::{BINARY, Broker, Process, Simulator, folder_with, listen};

/// Tells whoever has the token of this MQTT service, or that there is none.
fn supervisor(service: Option<serde_json::Value>) -> u16 {
    let (listener, port) = listen();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head: Vec<_> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let asked = head[0].starts_with("GET /services/mqtt ")
                && head.contains(&"Authorization: Bearer the-token".into());
            let (status, body) = match service.as_ref().filter(|_| asked) {
                Some(service) => (200, json!({"result": "ok", "data": service})),
                None => (400, json!({"result": "error", "message": "Service not enabled"})),
            };
            write!(stream, "HTTP/1.0 {status} -\r\n\r\n{body}").unwrap();
        }
    });
    port
}

fn start(folder: &TempDir, supervisor: u16) -> Process {
    let path = format!(
        "{}:{}",
        Path::new(BINARY).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let mut script =
        Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/home-assistant/add-on/run.sh"));
    script
        .env_clear()
        .env("PATH", path)
        .env("ADDON_DATA", folder.path())
        .env("ADDON_CONFIG", folder.path());
    Process::spawn(
        script
            .env("SUPERVISOR_URL", format!("http://127.0.0.1:{supervisor}"))
            .env("SUPERVISOR_TOKEN", "the-token"),
    )
}

#[test]
#[ignore = "needs curl and jq"]
fn the_first_start_scans_and_later_ones_keep_the_config() {
    let (broker, simulator) = (Broker::start(), Simulator::start("2:nex"));
    let service = json!({"host": "127.0.0.1", "port": broker.port, "ssl": false, "username": "addons", "password": "0$(x) 'y\""});
    let (supervisor, client) = (supervisor(Some(service)), broker.client());
    let (folder, _) = folder_with(
        "options.json",
        &json!({"device": simulator.port, "scan_ids": "1-3"}).to_string(),
    );
    let mut first = start(&folder, supervisor);
    client.expect("sicp/display_2/power", "ON");
    first.stop();

    let path = folder.path().join("sicp2mqtt.toml");
    let config = std::fs::read_to_string(&path).unwrap();
    assert!(!(config.clone() + &first.log()).contains("$(x)"));
    std::fs::write(&path, config.replace("Display 2", "Lobby")).unwrap();
    let _second = start(&folder, supervisor);
    client.expect("sicp/lobby/power", "ON");
}

#[test]
#[ignore = "needs curl and jq"]
fn a_start_that_cannot_work_says_why_and_leaves_no_config() {
    let simulator = Simulator::start("50:nex");
    let service = json!({"host": "127.0.0.1", "port": crate::support::free_port().to_string()});
    for (service, options, complaint) in [
        (None, json!({"device": simulator.port}), "Mosquitto"),
        (Some(service.clone()), json!({}), "Choose the serial port"),
        (Some(service), json!({"device": simulator.port, "scan_ids": "1"}), "nothing answered"),
    ] {
        let (folder, _) = folder_with("options.json", &options.to_string());
        let mut script = start(&folder, supervisor(service));
        assert_eq!(script.wait(), Some(1));
        assert!(script.log().contains(complaint), "{}", script.log());
        assert!(!folder.path().join("sicp2mqtt.toml").exists());
    }
}
