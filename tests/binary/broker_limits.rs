//! Brokers that are slow, that lack a feature, or that take less than the bridge sends.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::sleep;
use std::time::Duration;

use crate::mosquitto::Guarded;
use crate::mqtt_relay::{
    Action, CONNACK, CONNECT, PINGREQ, PUBLISH, Packet, SUBSCRIBE, mqtt_relay,
};
use crate::support::{Bridge, Broker, chain, eventually};

const VERSIONS: [&str; 2] = ["5", "3.1.1"];
const DISPLAY: &str = "homeassistant/device/sicp2mqtt_sicp_display_main_1/config";

/// A bridge with one sv, which has the most topics, behind a relay with this rule.
fn behind(
    version: &str,
    rule: impl Fn(&Packet) -> Action + Send + Sync + 'static,
) -> (Bridge, Broker) {
    let broker = Broker::start();
    let config = format!("mqtt.version = '{version}'\n{}", chain("main", "/nowhere", 1, &["sv"]));
    (Bridge::start(mqtt_relay(broker.port, rule), &config), broker)
}

fn hang_up_if(condition: bool) -> Action {
    if condition { Action::Refuse(Vec::new()) } else { Action::Pass }
}

#[track_caller]
fn takes_commands(broker: &Broker) {
    let client = broker.client();
    client.expect("sicp/bridge/state", "online");
    assert_eq!(client.set("sicp/d1/volume", "1")["status"], "unreachable");
}

#[track_caller]
fn works_at_first_try((bridge, broker): &(Bridge, Broker)) {
    takes_commands(broker);
    assert!(!bridge.process.log().contains("no connection"));
}

#[test]
fn a_handshake_may_take_seconds() {
    let pair = behind("auto", |packet| {
        if packet.kind == CONNACK {
            sleep(Duration::from_millis(3500));
        }
        Action::Pass
    });
    works_at_first_try(&pair);
    pair.0.process.expect_log("with MQTT 5");
}

#[test]
fn a_broker_may_take_only_eight_filters_in_a_subscribe() {
    for version in VERSIONS {
        works_at_first_try(&behind(version, |packet| {
            let filters = packet.body.windows(5).filter(|bytes| bytes == b"sicp/").count();
            hang_up_if(packet.kind == SUBSCRIBE && filters > 8)
        }));
    }
}

/// A bridge whose broker sets this keep-alive, and the count of its pings.
fn with_keep_alive(seconds: u16) -> ((Bridge, Broker), Arc<AtomicUsize>) {
    let ([high, low], pings) = (seconds.to_be_bytes(), Arc::<AtomicUsize>::default());
    let counter = pings.clone();
    let pair = behind("5", move |packet| {
        counter.fetch_add((packet.kind == PINGREQ).into(), Ordering::SeqCst);
        match packet.kind {
            CONNACK => Action::Replace(vec![0x20, 6, 0, 0, 3, 0x13, high, low]),
            _ => Action::Pass,
        }
    });
    (pair, pings)
}

#[test]
fn any_keep_alive_that_the_broker_sets_is_honoured() {
    let [none, long, short] = [0, u16::MAX, 1].map(with_keep_alive);
    let pings = |(_, pings): &(_, Arc<AtomicUsize>)| pings.load(Ordering::SeqCst);
    // By then, a bridge that had not pinged would have called the broker stalled.
    eventually("three pings each", || (pings(&none).min(pings(&long)) >= 3).then_some(()));
    assert!(pings(&short) >= 2 * pings(&none), "{} and {}", pings(&short), pings(&none));
    for (pair, _) in [none, long, short] {
        works_at_first_try(&pair);
    }
}

#[test]
fn falling_back_to_3_1_1_hides_no_reason() {
    for (code, old_works, words) in [
        (0x8a, true, "refused the connection: this client is banned"),
        (0x97, false, "refused the connection: a quota is used up"),
        (0x85, false, "refused the connection: it does not take this client ID"),
        (0x82, true, "refused MQTT 5: a protocol error"),
    ] {
        let (bridge, _broker) = behind("auto", move |packet| match packet.kind {
            CONNECT if packet.contains(b"MQTT\x05") => Action::Refuse(vec![0x20, 3, 0, code, 0]),
            _ => hang_up_if(!old_works),
        });
        bridge.process.expect_log(words);
    }
}

#[test]
fn the_reason_for_a_disconnection_is_named() {
    for (code, words) in [(0x8e, "the same client ID"), (0xa2, "it takes no wildcards")] {
        let (bridge, _broker) = behind("5", move |packet| match packet.kind {
            SUBSCRIBE => Action::Refuse(vec![0xe0, 1, code]),
            _ => Action::Pass,
        });
        bridge.process.expect_log(words);
    }
}

#[test]
fn two_bridges_with_one_client_id_say_so() {
    for version in VERSIONS {
        let broker = Broker::start();
        let twins = ["east", "west"].map(|base| {
            let mqtt = format!("client_id = 'twin', base_topic = '{base}', version = '{version}'");
            let chain = chain("main", "/nowhere", 1, &["nex"]);
            Bridge::start(broker.port, &format!("mqtt = {{ {mqtt} }}\n{chain}"))
        });
        for twin in &twins {
            twin.process.expect_log("give each its own client_id");
        }
    }
}

#[test]
fn a_broker_that_hangs_up_on_discovery_still_carries_commands() {
    for version in VERSIONS {
        let (bridge, broker) = behind(version, |packet| {
            hang_up_if(packet.kind == PUBLISH && packet.contains(b"homeassistant/"))
        });
        bridge.process.expect_log("let the bridge write homeassistant/#");
        takes_commands(&broker);
    }
}

#[test]
fn a_broker_that_hangs_up_on_reading_discovery_still_gets_it() {
    let (bridge, broker) = behind("3.1.1", |packet| {
        hang_up_if(packet.kind == SUBSCRIBE && packet.contains(b"/config"))
    });
    takes_commands(&broker);
    assert!(broker.client().latest(DISPLAY).is_some());
    assert!(!bridge.process.log().contains("Home Assistant"));
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_broker_without_qos_1_works() {
    for version in ["auto", "3.1.1"] {
        let guarded = Guarded::start("", "allow_anonymous true\nmax_qos 0");
        let bridge = guarded.bridge("mqtt", &format!("version = '{version}'"), 1);
        takes_commands(&guarded.broker);
        let (client, log) = (guarded.broker.client(), bridge.process.log());
        assert!(client.latest(DISPLAY).is_some() && !log.contains("the broker"), "{log}");
        drop(bridge);
        client.expect("sicp/bridge/state", "offline");
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_broker_without_retained_messages_is_named() {
    let guarded = Guarded::start("", "allow_anonymous true\nretain_available false");
    for version in ["auto", "5", "3.1.1"] {
        let bridge = guarded.bridge("mqtt", &format!("version = '{version}'"), 1);
        bridge.process.expect_log("retain_available true");
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_size_limit_is_named_with_a_cure_that_works() {
    for limit in ["max_packet_size 8192", "message_size_limit 8192"] {
        for version in VERSIONS {
            let guarded = Guarded::start("", &format!("allow_anonymous true\n{limit}"));
            let keys = format!("version = '{version}'");
            let mut bridge = guarded.bridge("mqtt", &keys, 10);
            bridge.process.expect_log(r#"or set format = "entity""#);
            takes_commands(&guarded.broker);
            bridge.process.expect_log("published without properties");
            bridge.process.stop();

            let cured = format!("{keys}\n[home_assistant]\nformat = 'entity'");
            let bridge = guarded.bridge("mqtt", &cured, 10);
            takes_commands(&guarded.broker);
            let power = "homeassistant/switch/sicp2mqtt_sicp_display_main_10/power/config";
            assert!(guarded.broker.client().latest(power).is_some());
            assert!(!bridge.process.log().contains("Home Assistant"));
        }
    }
}

/// Runs a bridge that has its base topic and this rule. Returns its log, and whether its display
/// was announced.
fn with_access(rule: &str, version: &str) -> (String, bool) {
    let script = format!("printf 'topic readwrite sicp/#\\n{rule}\\n' >rules");
    let guarded = Guarded::start(&script, "allow_anonymous true\nacl_file ./rules");
    let mut bridge = guarded.bridge("mqtt", &format!("version = '{version}'"), 1);
    takes_commands(&guarded.broker);
    bridge.process.stop();
    (bridge.process.log(), guarded.broker.client().latest(DISPLAY).is_some())
}

#[test]
#[ignore = "needs Mosquitto"]
fn access_rules_that_deny_discovery_are_named() {
    for version in VERSIONS {
        let (log, announced) = with_access("", version);
        assert_eq!(log.matches("let the bridge write homeassistant/#").count(), 1, "{log}");
        assert!(!announced);
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn access_rules_that_allow_discovery_are_not_blamed() {
    for (access, version) in [("write", "5"), ("readwrite", "3.1.1")] {
        let (log, announced) = with_access(&format!("topic {access} homeassistant/#"), version);
        assert!(announced && !log.contains("Home Assistant"), "{log}");
    }
    // Here the bridge cannot tell, and says so, but it withholds nothing.
    let (log, announced) = with_access("topic write homeassistant/#", "3.1.1");
    assert!(announced && log.contains("may lack entities"), "{log}");
}
