//! Brokers that are slow, that lack a feature, or that take less than the bridge sends.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread::sleep;
use std::time::Duration;

use crate::http::Server;
use crate::mosquitto::Guarded;
use crate::mqtt_relay::{
    Action, CONNACK, CONNECT, PINGREQ, PUBACK, PUBLISH, Packet, SUBSCRIBE, mqtt_relay,
};
use crate::support::{Bridge, Broker, Client, Simulator, chain, eventually};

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
fn the_configs_keep_alive_is_sent_and_kept() {
    let (broker, pings) = (Broker::start(), Arc::<AtomicUsize>::default());
    let counter = pings.clone();
    let port = mqtt_relay(broker.port, move |packet| {
        counter.fetch_add((packet.kind == PINGREQ).into(), Ordering::SeqCst);
        // It follows the protocol's name, its version and the flags.
        hang_up_if(packet.kind == CONNECT && packet.body[8..10] != [0, 2])
    });
    let config = format!("mqtt.keep_alive = '2s'\n{}", chain("main", "/nowhere", 1, &["en"]));
    let pair = (Bridge::start(port, &config), broker);
    takes_commands(&pair.1);
    // The broker gives up after 3 s without a packet, which the default's pings would not prevent.
    let so_far = pings.load(Ordering::SeqCst);
    eventually("three pings", || (pings.load(Ordering::SeqCst) >= so_far + 3).then_some(()));
    works_at_first_try(&pair);
}

#[test]
fn a_slow_uplink_gets_online_on_the_first_connection() {
    let sites = VERSIONS.map(|version| {
        let broker = Broker::start();
        // 64 kbit/s. The sockets before the relay hold the backlog, as a router's queue would.
        let port = mqtt_relay(broker.port, |packet| {
            sleep(Duration::from_secs_f64(packet.body.len() as f64 / 8000.0));
            Action::Pass
        });
        let chain = chain("main", "/nowhere", 1, &["nex"; 9]);
        (Bridge::start(port, &format!("mqtt.version = '{version}'\n{chain}")), broker)
    });
    for site in &sites {
        let devices = Client::connect(site.1.port, "homeassistant/device/#");
        eventually("the bridge and nine displays", || (devices.topics().len() == 10).then_some(()));
        works_at_first_try(site);
    }
}

/// A packet that ends with MQTT 5's properties, each of which is a text.
fn with_texts(start: &[u8], texts: &[(u8, &str)], end: &[u8]) -> Vec<u8> {
    let property =
        |&(id, text): &(u8, &str)| [&[id, 0, text.len() as u8], text.as_bytes()].concat();
    let properties: Vec<_> = texts.iter().flat_map(property).collect();
    let body = [&start[1..], &[properties.len() as u8], &properties, end].concat();
    [&[start[0], body.len() as u8], &body[..]].concat()
}

const WORDS: u8 = 0x1f;
const OTHER_SERVER: u8 = 0x1c;

#[test]
fn the_brokers_own_words_are_logged_as_text_and_the_login_is_not_blamed() {
    let refusal = |code, texts| with_texts(&[0x20, 0, code], texts, &[]);
    for (at, packet, logged) in [
        (CONNECT, refusal(0x87, &[(WORDS, "trial over")]), r#"it says "trial over""#),
        (CONNECT, refusal(0x80, &[(WORDS, "full\n\x1b[2J")]), r#"it says "full\n\u{1b}[2J""#),
        (CONNECT, refusal(0x86, &[(WORDS, "hunter2 expired")]), r#""<secret> expired""#),
        (CONNECT, refusal(0x9d, &[(OTHER_SERVER, "b.example")]), r#"the server "b.example""#),
        (SUBSCRIBE, with_texts(&[0xe0, 0x8e], &[(WORDS, "kicked")], &[]), r#"it says "kicked""#),
    ] {
        let broker = Broker::start();
        let port = mqtt_relay(broker.port, move |heard| match heard.kind {
            CONNECT if heard.contains(b"MQTT\x04") => Action::Refuse(vec![0x20, 2, 0, 5]),
            kind if kind == at => Action::Refuse(packet.clone()),
            _ => Action::Pass,
        });
        let login = "mqtt = { username = 'sicp', password = 'hunter2' }";
        let bridge =
            Bridge::start(port, &format!("{login}\n{}", chain("a", "/nowhere", 1, &["en"])));
        bridge.process.expect_log(logged);
        let log = bridge.process.log();
        assert!(!log.contains("refused the login") && !log.contains("hunter2"), "{log}");
    }
}

#[test]
fn the_words_with_which_a_message_is_refused_are_logged() {
    let (bridge, _broker) = behind("5", |packet| match (packet.kind, &packet.body[..]) {
        (PUBACK, &[high, low, ..]) => {
            Action::Replace(with_texts(&[0x40, high, low, 0x97], &[(WORDS, "pay up")], &[]))
        }
        _ => Action::Pass,
    });
    bridge.process.expect_log(r#"a quota is used up (code 0x97); it says "pay up""#);
}

#[test]
fn denied_commands_make_the_bridge_unhealthy_until_they_are_allowed() {
    let denying = Arc::new(AtomicBool::new(true));
    let sites = VERSIONS.map(|version| {
        let (broker, denying) = (Broker::start(), denying.clone());
        let port = mqtt_relay(broker.port, move |packet| {
            if packet.kind != SUBSCRIBE
                || !packet.contains(b"/set")
                || !denying.load(Ordering::SeqCst)
            {
                return Action::Pass;
            }
            let start = [0x90, packet.body[0], packet.body[1]];
            Action::Answer(match version {
                "5" => with_texts(&start, &[(WORDS, "read only")], &[0x87]),
                _ => vec![0x90, 3, start[1], start[2], 0x80],
            })
        });
        let simulator = Simulator::start("1:nex");
        let chain = chain("main", &simulator.port, 1, &["nex"]);
        let config = format!("mqtt.version = '{version}'\nhttp.listen = '127.0.0.1:0'\n{chain}");
        (Bridge::start(port, &config), broker.client(), broker, simulator)
    });
    let error = |client: &Client| client.json("sicp/bridge/health")["command_error"].clone();
    for (bridge, client, ..) in &sites {
        let cause = "the broker denies the subscription to sicp/+/+/set, sicp/+/set: ";
        Server::of(bridge).expect("/healthz", 503, &format!("commands: {cause}"));
        bridge.process.expect_log("check its access rules");
        eventually(cause, || error(client).as_str()?.starts_with(cause).then_some(()));
    }
    sites[0].0.process.expect_log(r#"it says "read only""#);

    denying.store(false, Ordering::SeqCst);
    for (bridge, client, ..) in &sites {
        Server::of(bridge).expect("/healthz", 200, "ok");
        eventually("the error to end", || error(client).is_null().then_some(()));
        assert_eq!(client.set("sicp/d1/volume", "1")["status"], "ok");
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
