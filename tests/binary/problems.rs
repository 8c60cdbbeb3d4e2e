//! Problems and events on the broker and in the log.

use std::time::Instant;

use serde_json::{Value as Json, json};

use crate::Stack;
use crate::support::{Bridge, Broker, Client, Simulator, chain, eventually};

const QUICK: &str = "poll = { status = '300ms', sensors = '300ms' }";

fn events(client: &Client, kind: &str) -> Vec<Json> {
    let all = client.history("sicp/bridge/event").into_iter();
    all.map(|event| event.parse::<Json>().unwrap()).filter(|event| event["event"] == kind).collect()
}

#[test]
fn a_problem_is_published_logged_kept_across_a_restart_and_cleared() {
    let tables = format!("{QUICK}\ngroup = [{{name = 'All', displays = ['d1']}}]");
    let Stack { client, mut simulator, mut bridge, broker } = Stack::start(&tables, &["nex"], "");
    client.expect("sicp/d1/problems", "[]");
    client.expect("sicp/bridge/problems", r#"{"count":0,"problems":[]}"#);
    simulator.control("poke 001TPSW0950");
    bridge.process.expect_log("d1: At 95 °C; it shuts down at 80 °C");
    let event = eventually("the event", || events(&client, "problem").pop());
    assert_eq!([&event["topic"], &event["kind"]], ["d1", "hot"]);
    let problems = client.json("sicp/d1/problems");
    assert_eq!(client.json("sicp/bridge/problems")["problems"][0]["since"], problems[0]["since"]);
    assert_eq!(client.json("sicp/all/problems")[0]["displays"], json!(["d1"]));

    bridge.process.stop();
    let earlier = r#"[{"kind":"hot","since":"2026-01-02T03:04:05Z","message":"At 95 °C; it shuts down at 80 °C"}]"#;
    client.retain("sicp/d1/problems", earlier);
    let client = broker.client();
    let bridge =
        Bridge::start(broker.port, &(tables + "\n" + &chain("main", &simulator.port, 1, &["nex"])));
    eventually("the list again", || client.history("sicp/d1/problems").get(1).cloned());
    simulator.control("poke 001TPSW0400");
    bridge.process.expect_log("d1: Over after");
    eventually("its end", || events(&client, "cleared").pop());
    assert_eq!(client.history("sicp/d1/problems"), [earlier, earlier, "[]"]);
    assert_eq!(events(&client, "problem"), [Json::Null; 0]);
}

#[test]
fn a_failed_command_is_an_event_and_one_line_in_the_log() {
    let Stack { client, bridge, .. } = &Stack::start("", &["nex"], "");
    client.set("sicp/d1/source", "a\nWARN forged");
    let event = eventually("the event", || events(client, "failed").pop());
    assert!(event["topic"] == "d1" && event["message"].as_str().unwrap().contains("invalid"));
    bridge
        .process
        .expect_log("d1: Setting source to a WARN forged ended as invalid: expected one of");
}

#[test]
fn a_thousand_displays_that_fail_at_once_are_summarised() {
    let broker = Broker::start();
    // Serial servers that listen, with nothing behind them.
    let servers: Vec<_> =
        (0..10).map(|_| Simulator::start("1:nex --tcp 127.0.0.1:0 --fault lost")).collect();
    let bus = |(n, server): (usize, &Simulator)| {
        chain(&format!("b{n}"), &server.port, n * 100 + 1, &["nex"; 100])
    };
    let config: String = servers.iter().enumerate().map(bus).collect();
    let [client, listener] =
        ["sicp/+/problems", "sicp/bridge/event"].map(|filter| Client::connect(broker.port, filter));
    let began = Instant::now();
    let bridge = Bridge::start(broker.port, &format!("home_assistant.discovery = false\n{config}"));
    let summary = eventually("every problem", || {
        Some(client.json("sicp/bridge/problems")).filter(|summary| summary["count"] == 1000)
    });
    assert_eq!(summary["problems"].as_array().unwrap().len(), 50);
    bridge.process.expect_log("more problems began");
    assert!(bridge.process.log().lines().count() < 200);

    // The summary follows the router's two ticks a second, not the problems.
    let summaries = client.history("sicp/bridge/problems");
    assert!(summaries.len() as f64 <= 2.0 * began.elapsed().as_secs_f64() + 2.0);
    assert!(summaries.iter().all(|summary| summary.len() < 16 << 10));
    // An empty list, the problem, and its message once the whole chain is known to be silent.
    let most = (1..=1000).map(|n| client.history(&format!("sicp/d{n}/problems")).len()).max();
    assert!(matches!(most, Some(1..=3)), "{most:?}");
    let told = eventually("every event", || {
        Some(listener.history("sicp/bridge/event")).filter(|events| events.len() >= 1000)
    });
    assert_eq!(told.len(), 1000);
}
