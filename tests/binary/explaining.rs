//! What the log, `status` and `report` tell of a display's phases.

use jiff::Timestamp;

use crate::Stack;
use crate::support::{Bridge, Broker, Simulator, chain, eventually};

/// One nex, whose limits are short, on a bridge that logs everything.
fn start() -> Stack {
    let (broker, simulator) = (Broker::start(), Simulator::start("1:nex"));
    let client = broker.client();
    let chain = chain("lobby", &simulator.port, 1, &["nex"]);
    let config = format!("poll.status = '500ms'\n{chain}settle = '2s'\n");
    let url = format!("mqtt://127.0.0.1:{}", broker.port);
    let variables =
        [("SICP2MQTT_MQTT__URL", &*url), ("RUST_LOG", "sicp2mqtt=trace"), ("TZ", "UTC")];
    let bridge = Bridge::with(&config, &variables);
    client.expect("sicp/bridge/state", "online");
    client.expect("sicp/d1/power", "ON");
    Stack { bridge, client, simulator, broker }
}

#[test]
fn an_outage_is_explained_by_the_log_by_status_and_by_report() {
    let mut stack = start();
    let before = Timestamp::now();
    stack.simulator.control("cut 1");
    stack.bridge.process.expect_log("bus lobby: d1: on -> absent: it did not answer");
    for frame in ["sent 001PWSR0000", "received 001PWS#-ON#", "no answer to 001PWSR0000"] {
        stack.bridge.process.expect_log(&format!("bus lobby: {frame}"));
    }

    stack.bridge.process.expect_log("d1: Not answering");
    let display = &stack.client.request("status", "")["displays"][0];
    assert_eq!(display["phase"], "absent");
    let since: Timestamp = display["phase_since"].as_str().unwrap().parse().unwrap();
    assert!(before.as_second() <= since.as_second() && since <= Timestamp::now(), "{since}");
    let table = stack.fails("status", 1, "1 problem");
    assert!(table.contains(&format!("absent  {}", since.strftime("%F"))), "{table}");

    let report = stack.fails("report d1", 1, "did not answer");
    let change = report.lines().find(|line| line.ends_with("-> absent    it did not answer"));
    let at: Timestamp = format!("{}Z", &change.expect(&report)[..23]).parse().unwrap();
    assert!(at.duration_since(since).as_secs().abs() <= 1, "{report}");
    assert!(
        report.lines().any(|line| line.contains("001PWS#-ON#") && line.contains("power ON")),
        "{report}"
    );

    stack.simulator.process.stop();
    stack.bridge.process.expect_log("cannot use");
    let report = stack.fails("report d1", 1, "link to the display's bus is down");
    assert!(report.contains("The link is not up") && report.contains("-> absent"), "{report}");
}

#[test]
fn a_change_of_phase_alone_publishes_nothing() {
    let stack = start();
    stack.ok("get d1");
    let phase_is = |phase: &str| {
        let told = || stack.client.request("status", "")["displays"][0]["phase"] == phase;
        eventually(phase, || told().then_some(()));
    };
    let publishes = || {
        stack.client.sync();
        let topics = stack.client.topics().into_keys();
        let own = topics.filter(|topic| topic.starts_with("sicp/d1/"));
        let states = own.filter(|topic| !topic.ends_with("/set") && !topic.ends_with("/result"));
        states.map(|topic| stack.client.history(&topic).len()).sum::<usize>()
    };
    phase_is("on");
    let before = publishes();
    // The volume that it has already.
    assert_eq!(stack.client.set("sicp/d1/volume", "30")["status"], "ok");
    stack.bridge.process.expect_log("d1: on -> settling: it acknowledged a write");
    stack.bridge.process.expect_log("d1: settling -> on: `settle` was over");
    phase_is("on");
    assert_eq!(publishes(), before);
}
