//! A config that changes under the running binary.

use std::collections::BTreeMap;

use nix::sys::signal::Signal;
use serde_json::json;

use crate::Stack;
use crate::http::Server;
use crate::support::{
    Bridge, Broker, Simulator, await_trusted_clock, chain, eventually, free_port,
};

/// What is retained, less what tells the time.
fn retained(broker: &Broker) -> BTreeMap<String, String> {
    let mut topics = broker.client().topics();
    topics.remove("sicp/bridge/health");
    // Never retained, but one may pass while we listen.
    topics.remove("sicp/bridge/event");
    for (_, payload) in topics
        .iter_mut()
        .filter(|(topic, _)| topic.ends_with("/problems") || topic.ends_with("/schedule_memory"))
    {
        payload.clear();
    }
    topics
}

#[test]
fn a_hot_displays_temperature_is_gone_from_every_topic_once_it_is_not_offered() {
    for (series, keys) in [("nex", "skip = ['temperature']"), ("sv", "")] {
        let mut stack = Stack::start("poll.sensors = '500ms'", &["nex"], "");
        stack.simulator.control("poke 001TPSW0780");
        stack.bridge.process.expect_log("At 78 °C");
        stack.client.expect("sicp/d1/temperature", "78");

        stack.bridge.rewrite(&(chain("main", &stack.simulator.port, 1, &[series]) + keys));
        stack.ok("reload");
        stack.bridge.process.expect_log("Over after");
        stack.client.expect("sicp/d1/temperature", "");
        let mentions = |topic, word| stack.client.latest(topic).unwrap_or_default().contains(word);
        eventually("the state and the problems to follow", || {
            let stays = mentions("sicp/d1/state", "\"temperature\"")
                || mentions("sicp/d1/problems", "hot")
                || mentions("sicp/bridge/problems", "hot");
            (!stays).then_some(())
        });
    }
}

#[test]
fn a_reload_leaves_what_a_fresh_start_would() {
    await_trusted_clock();
    let portless = |series: &[&str]| chain("main", "/nowhere", 1, series);
    let first = format!(
        "group = [{{name = 'All', displays = ['d1', 'd2']}}]\n{}",
        portless(&["nex", "dn", "sv"])
    );
    let used = Broker::start();
    let (client, bridge) = (used.client(), Bridge::start(used.port, &first));
    client.expect("sicp/bridge/state", "online");
    for config in [
        first.replace("d2", "x").replace("d1", "d2").replace("'x'", "'d1'"),
        first.replace("'dn'", "'oled'").replace("All", "Everything"),
        portless(&["nex", "dn"]) + "skip = ['lux', 'clock', 'mute']",
        format!("home_assistant.format = 'entity'\n{}", first.replace("'main'", "'other'")),
        format!("home_assistant.prefix = 'other'\n{first}"),
        first.clone()
            + "[[preset]]\nname = 'P'\nset.All.mute = 1\n[[schedule]]\npreset = 'P'\nat = '8:00'\nexcept = '2000-01-01..2098-12-31'",
        format!("home_assistant.discovery = false\n{first}"),
        first.clone(),
    ] {
        bridge.rewrite(&config);
        assert_eq!(client.request("reload", "")["status"], "ok");
        let fresh = Broker::start();
        let _other = Bridge::start(fresh.port, &config);
        fresh.client().expect("sicp/bridge/state", "online");
        let expected = retained(&fresh);
        // A new bus has no verdict on its displays until it has tried its port.
        let actual = eventually(&config, || {
            Some(retained(&used)).filter(|topics| topics.len() >= expected.len())
        });
        assert_eq!(
            actual.keys().collect::<Vec<_>>(),
            expected.keys().collect::<Vec<_>>(),
            "{config}"
        );
        assert_eq!(actual, expected);
    }
    assert_eq!(client.history("sicp/bridge/state"), ["online"]);
}

#[test]
fn sighup_adds_a_display_and_a_bus_and_the_others_notice_nothing() {
    let (broker, one, two) =
        (Broker::start(), Simulator::start("1:en 2:nex"), Simulator::start("1:dn"));
    let (client, bridge) =
        (broker.client(), Bridge::start(broker.port, &chain("a", &one.port, 1, &["en"])));
    client.expect("sicp/bridge/state", "online");
    client.set("sicp/d1/volume", "9");
    bridge
        .rewrite(&(chain("b", &two.port, 3, &["dn"]) + &chain("a", &one.port, 1, &["en", "nex"])));
    bridge.process.signal(Signal::SIGHUP);
    ["d2", "d3"].iter().for_each(|name| client.expect(&format!("sicp/{name}/volume"), "30"));
    bridge.process.expect_log("reloaded: of 3 displays, 2 added and 0 removed");
    assert_eq!(client.history("sicp/d1/availability"), ["online"]);
    assert_eq!(client.history("sicp/d1/volume"), ["None", "9"]);
    assert_eq!(client.history("homeassistant/device/sicp2mqtt_sicp_display_a_1/config").len(), 1);
}

#[test]
fn a_bus_may_move_to_another_port_or_take_another_name() {
    let (Stack { client, bridge, simulator, .. }, other) =
        (&Stack::start("", &["nex"], ""), Simulator::start(""));
    for (name, port) in [("main", &other), ("renamed", &other), ("renamed", simulator)] {
        bridge.rewrite(&chain(name, &port.port, 1, &["nex"]));
        assert_eq!(client.request("reload", "")["status"], "ok");
        let before = port.writes().len();
        assert_eq!(client.set("sicp/d1/volume", "5")["status"], "ok");
        eventually("the write", || port.writes().get(before).cloned());
    }
}

#[test]
fn a_bad_config_changes_nothing_and_the_answer_names_line_and_key() {
    let Stack { client, bridge, simulator, .. } = &Stack::start("", &["nex"], "");
    let (_taken, port) = crate::support::listen();
    let good = chain("main", &simulator.port, 1, &["nex"]).replace("d1", "new");
    for (config, expected) in [
        (good.replace("'nex'", "'nexx'"), "line 8: display[1].series"),
        (format!("mqtt.password = hunter2\n{good}"), "line 1: not valid TOML"),
        (format!("http.listen = '127.0.0.1:{port}'\n{good}"), "http.listen: cannot serve HTTP"),
    ] {
        bridge.rewrite(&config);
        let answer = client.request("reload", r#"{"id": "a"}"#);
        let error = answer["error"].as_str().unwrap();
        assert_eq!([&answer["status"], &answer["id"]], ["invalid", "a"]);
        assert!(error.contains(expected) && !error.contains("hunter2"), "{error}");
        assert_eq!(client.set("sicp/d1/volume", "5")["status"], "ok");
    }
    assert_eq!(client.latest("sicp/new/availability"), None);
}

#[test]
fn a_change_to_mqtt_is_answered_and_then_reconnects_with_all_that_is_known() {
    let Stack { client, bridge, simulator, .. } = &Stack::start("", &["en"], "");
    client.set("sicp/d1/volume", "9");
    bridge.rewrite(&format!(
        "mqtt.base_topic = 'annex'\n{}",
        chain("main", &simulator.port, 1, &["en"])
    ));
    assert_eq!(client.request("reload", ""), json!({"status": "ok"}));
    client.expect("annex/bridge/state", "online");
    client.expect("sicp/bridge/state", "offline");
    assert_eq!(client.latest("annex/d1/volume").unwrap(), "9");
}

#[test]
fn the_page_reloads_the_config_and_follows_a_new_token_and_address() {
    let Stack { bridge, simulator, .. } =
        &Stack::start("http.listen = '127.0.0.1:0'", &["nex"], "");
    let (server, rest) = (Server::of(bridge), chain("main", &simulator.port, 1, &["nex"]));
    bridge.rewrite(&format!("http = {{ listen = '127.0.0.1:0', token = 'secret' }}\n{rest}"));
    assert!(server.ask("POST /api/request/reload", &[], "").1.ends_with(r#"{"status":"ok"}"#));
    assert_eq!(server.get("/api/state").0, 401);

    let port = free_port();
    bridge.rewrite(&format!("http.listen = '127.0.0.1:{port}'\n{rest}"));
    assert_eq!(
        server.ask("POST /api/request/reload", &["Authorization: Bearer secret"], "").0,
        200
    );
    assert_eq!(Server(port).get("/api/state").0, 200);
    assert!(std::net::TcpStream::connect(("127.0.0.1", server.0)).is_err());
}

#[test]
fn a_request_found_retained_is_ignored() {
    let (broker, simulator) = (Broker::start(), Simulator::start(""));
    let client = broker.client();
    client.retain("sicp/bridge/request/identify", r#"{"topic": "d1"}"#);
    let _bridge = Bridge::start(broker.port, &chain("main", &simulator.port, 1, &["nex"]));
    client.expect("sicp/bridge/state", "online");
    assert_eq!(client.request("reload", "")["status"], "ok");
    assert_eq!(
        (simulator.writes(), client.latest("sicp/bridge/response/identify")),
        (vec![], None)
    );
}
