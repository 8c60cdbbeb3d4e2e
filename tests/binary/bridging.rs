//! The main job: topics in, frames out, and back.

use serde_json::json;

use crate::Stack;
use crate::support::{
    Bridge, Broker, Client, Process, Simulator, await_trusted_clock, chain, eventually, free_port,
    sicp2mqtt,
};

fn drives_a_mixed_chain(tables: &str, options: &str) {
    let Stack { client, mut simulator, broker, bridge: _bridge } =
        Stack::start(tables, &["nex", "dn", "en"], options);
    client.expect("sicp/d1/temperature", "38");
    client.expect("sicp/d2/lux", "320");
    client.expect("sicp/d3/volume", "None");
    assert_eq!(simulator.writes(), [""; 0]);

    assert_eq!(
        client.set("sicp/d1/volume", "50"),
        json!({"property": "volume", "value": 50, "status": "ok"})
    );
    assert_eq!(client.latest("sicp/d1/volume").unwrap(), "50", "state comes before its result");
    assert_eq!(client.set("sicp/d2/clock", "13:15:13")["status"], "ok");
    assert_eq!(client.set("sicp/d3", r#"{"source": "dvi 2", "id": 7}"#)["id"], 7);
    assert_eq!(client.set("sicp/d3/source", "HDMI1")["error"], "expected one of DVI, DVI2, PC, AV");
    assert_eq!(simulator.writes(), ["001VOLW0500", "002CTMW<0D><0F><0D>0", "003MINWDV20"]);

    simulator.control("poke 001MINWDP20");
    client.expect("sicp/d1/source", "DP2");
    let latecomer = broker.client();
    assert_eq!(latecomer.latest("sicp/d3/source").unwrap(), "DVI2");
    assert_eq!(latecomer.latest("sicp/d3/result"), None);
    let state = latecomer.json("sicp/d1/state");
    assert_eq!(
        [&state["power"], &state["volume"], &state["wall_rows"]],
        [&json!("ON"), &json!(50), &json!(null)]
    );
}

#[test]
fn a_mixed_chain_is_driven_over_a_pty() {
    drives_a_mixed_chain("poll.status = '1s'", "");
}

#[test]
fn a_mixed_chain_is_driven_over_tcp_and_mqtt_3() {
    drives_a_mixed_chain("poll.status = '1s'\nmqtt.version = '3.1.1'", "--tcp 127.0.0.1:0");
}

#[test]
fn a_noisy_wire_with_an_echoing_adapter_changes_nothing() {
    drives_a_mixed_chain(
        "poll.status = '1s'",
        "--fault echo --fault noise --fault stray=0.3 --fault split=0.1",
    );
}

#[test]
fn state_is_published_on_change_and_on_request() {
    let Stack { client, simulator, .. } = &Stack::start("poll.status = '100ms'", &["nex"], "");
    eventually("more polls", || {
        (simulator.exchanges().iter().filter(|e| e.request == "001VOSR0000").count() > 3)
            .then_some(())
    });
    assert_eq!(client.history("sicp/d1/volume"), ["30"]);
    client.publish("sicp/d1/get", "volume");
    eventually("the same value again", || {
        (client.history("sicp/d1/volume") == ["30", "30"]).then_some(())
    });
}

#[test]
fn the_inventory_and_health_describe_the_site() {
    let Stack { client, .. } =
        &Stack::start("group = [{name = 'All', displays = ['d1'], columns = 1}]", &["unified"], "");
    let inventory = client.json("sicp/bridge/displays");
    let display = &inventory["displays"][0];
    assert_eq!(
        [&display["topic"], &display["id"], &display["series"]],
        [&json!("d1"), &json!(1), &json!("unified")]
    );
    assert_eq!(
        display["properties"]["edge_vertical"],
        json!({"type": "number", "min": 1, "max": 70, "read": true, "write": true})
    );
    assert_eq!(
        inventory["groups"][0]["properties"]["layout"]["options"],
        json!(["tiled", "individual"])
    );
    let is_up = |health: &serde_json::Value| health["buses"][0]["link"] == "up";
    let health =
        eventually("the link in health", || Some(client.json("sicp/bridge/health")).filter(is_up));
    assert_eq!(health["version"], env!("CARGO_PKG_VERSION"));
}

#[test]
fn a_group_spans_buses_and_a_dead_one_stalls_no_other() {
    let (broker, one, two) =
        (Broker::start(), Simulator::start("1:nex"), Simulator::start("1:sv --tcp 127.0.0.1:0"));
    let buses = [
        chain("a", &one.port, 1, &["nex"]),
        chain("b", &two.port, 2, &["sv"]),
        chain("c", "/nowhere", 3, &["dn"]),
    ];
    let _bridge = Bridge::start(
        broker.port,
        &(buses.concat() + "[[group]]\nname = 'All'\ndisplays = ['d1', 'd2', 'd3']"),
    );
    let client = broker.client();
    client.expect("sicp/all/availability", "online");
    client.expect("sicp/d2/availability", "online");
    let result = client.set("sicp/all/volume", "9");
    assert_eq!(
        [&result["status"], &result["failed"]],
        [&json!("partial"), &json!({"d3": "unreachable"})]
    );
    assert_eq!([one.writes(), two.writes()], [["001VOLW0090"], ["001VOLW0090"]]);
}

#[test]
fn what_cannot_be_read_survives_a_restart() {
    let series = ["en", "dn", "nex"];
    let mut stack = Stack::start("", &series, "--standby silent");
    for (topic, value) in [
        ("d1/source", "PC"),
        ("d2/volume", "44"),
        ("d2/mute", "ON"),
        ("d3/dimming", "7"),
        ("d3/power", "OFF"),
    ] {
        assert_eq!(stack.client.set(&format!("sicp/{topic}"), value)["status"], "ok");
    }
    stack.bridge.process.stop();

    let client = stack.broker.client();
    let _bridge =
        Bridge::start(stack.broker.port, &chain("main", &stack.simulator.port, 1, &series));
    eventually("the sleeper's verdict", || client.history("sicp/d3/availability").get(1).cloned());
    client.expect("sicp/d3/temperature", "None");
    assert_eq!(client.history("sicp/d3/dimming"), ["7", "7"]);
    assert_eq!(client.history("sicp/d1/source"), ["PC", "PC"]);
    assert_eq!(client.history("sicp/d3/power"), ["OFF", "OFF"]);
    assert!(!client.history("sicp/d3/availability").contains(&"offline".into()));
    client.set("sicp/d2/mute", "OFF");
    assert_eq!(client.latest("sicp/d2/volume").unwrap(), "44");
}

#[test]
fn the_clock_is_set_to_the_hosts_local_time() {
    await_trusted_clock();
    let (broker, simulator) = (Broker::start(), Simulator::start("1:dn"));
    let config = format!(
        "mqtt.url = 'mqtt://127.0.0.1:{}'\n{}sync_clock = true",
        broker.port,
        chain("main", &simulator.port, 1, &["dn"])
    );
    let _bridge = Bridge::with(&config, &[("TZ", "AAA-5:30")]);
    let client = broker.client();
    eventually("the host's time on the display", || {
        let shown =
            format!("{}T{}+05:30", client.latest("sicp/d1/date")?, client.latest("sicp/d1/clock")?);
        (shown
            .parse::<jiff::Timestamp>()
            .ok()?
            .duration_until(jiff::Timestamp::now())
            .as_secs()
            .abs()
            < 120)
            .then_some(())
    });
}

#[test]
fn an_unlisted_value_is_logged_once() {
    let mut stack = Stack::start("poll.status = '50ms'", &["nex"], "");
    stack.client.expect("sicp/d1/signal", "normal");
    stack.simulator.control("poke 001SGSWCOM0");
    stack.client.expect("sicp/d1/signal", "None");
    let reads = || {
        stack
            .simulator
            .exchanges()
            .iter()
            .filter(|exchange| exchange.request == "001SGSR0000")
            .count()
    };
    let so_far = reads();
    eventually("more such replies", || (reads() > so_far + 2).then_some(()));
    assert_eq!(stack.bridge.process.log().matches("series does not have").count(), 1);
}

/// Pastes a line of the demo's welcome into a shell, and returns what it prints.
fn try_tip(demo: &Process, word: &str) -> String {
    let tip = eventually(word, || demo.stdout().into_iter().find(|line| line.contains(word)));
    let mut shell =
        Process::spawn(std::process::Command::new("/bin/sh").env_clear().args(["-c", &tip]));
    shell.wait();
    shell.stdout().join("\n")
}

#[test]
fn the_demo_needs_nothing_and_leaves_nothing() {
    let (port, folder) = (free_port(), tempfile::tempdir().unwrap());
    let mut demo = Process::spawn(
        sicp2mqtt(&format!("demo --mqtt-port {port} --http 127.0.0.1:0"))
            .current_dir(&folder)
            .env("TMPDIR", folder.path()),
    );
    eventually("the tips", || {
        demo.stdout().concat().contains("lobby_left/volume/set").then_some(())
    });
    let client = Client::connect(port, "sicp/#");
    client.expect("sicp/bridge/state", "online");
    assert_eq!(client.set("sicp/lobby_left/volume", "50")["status"], "ok");
    assert_eq!(try_tip(&demo, " set "), "volume 30: ok");
    eventually("lux to drift", || (client.history("sicp/cafe/lux").len() > 1).then_some(()));
    let problems = || client.json("sicp/bridge/problems")["count"].as_u64();
    eventually("its three problems", || problems().filter(|&count| count == 3));
    demo.stop();
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn the_demo_keeps_clear_of_a_real_bridge_on_the_same_broker() {
    let Stack { client, broker, .. } = &Stack::start("", &["nex"], "");
    let mut demo = Process::spawn(&mut sicp2mqtt(&format!(
        "demo --mqtt mqtt://127.0.0.1:{} --http 127.0.0.1:0",
        broker.port
    )));
    client.expect("sicp-demo/bridge/state", "online");
    assert_eq!(client.history("sicp/d1/availability"), ["online"]);
    assert!(try_tip(&demo, " status ").contains("Lobby Wall"));
    demo.stop();
}
