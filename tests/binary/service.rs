//! Starting and stopping under a service manager.

use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use crate::Stack;
use crate::support::{Bridge, Process, chain, folder_with, free_port, sicp2mqtt};

#[test]
fn sigterm_gives_pending_commands_their_results_and_says_offline() {
    let mut stack = Stack::start("", &["nex"], "--warmup 1h");
    stack.client.set("sicp/d1/power", "OFF");
    assert_eq!(
        stack.client.set("sicp/d1", r#"{"power": "ON", "volume": 1, "mute": "ON"}"#)["property"],
        "power"
    );
    stack.bridge.process.stop();
    stack.client.expect("sicp/bridge/state", "offline");
    let results = stack.client.history("sicp/d1/result");
    assert_eq!(
        results.iter().map(|result| result.contains("cancelled")).collect::<Vec<_>>(),
        [false, false, true, true]
    );
}

#[test]
fn systemd_is_told_of_readiness_life_and_stopping_even_with_no_port_or_broker() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("notify");
    let socket = UnixDatagram::bind(&path).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let url = format!("mqtt://127.0.0.1:{}", free_port());
    let variables = [
        ("NOTIFY_SOCKET", path.to_str().unwrap()),
        ("WATCHDOG_USEC", "1500000"),
        ("SICP2MQTT_MQTT__URL", &url),
    ];
    let mut bridge = Bridge::with(&chain("main", "/nowhere", 1, &["nex"]), &variables);
    let mut messages = std::iter::repeat_with(|| {
        let mut buffer = [0; 64];
        let count = socket.recv(&mut buffer).unwrap();
        String::from_utf8_lossy(&buffer[..count]).trim().to_owned()
    });
    assert_eq!(
        messages.by_ref().take(6).collect::<Vec<_>>(),
        [["READY=1"].as_slice(), &["WATCHDOG=1"; 5]].concat()
    );
    bridge.process.stop();
    assert!(messages.any(|message| message == "STOPPING=1"));
}

#[test]
fn a_bad_config_exits_with_2() {
    let (_folder, path) = folder_with("site.toml", &chain("main", "/nowhere", 1, &["nexx"]));
    for command in ["run", "check"] {
        let mut process = Process::spawn(sicp2mqtt(command).arg("--config").arg(&path));
        assert_eq!(process.wait(), Some(2));
        assert!(
            process.log().contains("site.toml, line 8: display[1].series: the series is one of")
        );
    }
}

#[test]
fn check_shows_topics_and_load_without_opening_the_port() {
    let (folder, _) = folder_with("sicp2mqtt.toml", &chain("main", "/nowhere", 1, &["nex"; 100]));
    let mut check = Process::spawn(sicp2mqtt("check").current_dir(&folder));
    assert_eq!(check.wait(), Some(0));
    let output = check.stdout().join("\n");
    // 600 reads in 5 s, 200 in 30 s and 1,400 in 10 minutes, at 27.08 ms each.
    assert!(output.contains("expected load 349%") && output.contains("sicp/d100"), "{output}");
}
