//! What one run leaves on the broker for the next, and for its neighbours.

use std::collections::BTreeMap;

use crate::support::{Bridge, Broker, Simulator, await_trusted_clock, chain};

/// Runs a bridge until all its displays are read, and returns what is then retained.
fn run(broker: &Broker, config: &str, last_topic: &str) -> BTreeMap<String, String> {
    let (client, mut bridge) = (broker.client(), Bridge::start(broker.port, config));
    client.expect("sicp/bridge/state", "online");
    crate::support::eventually(last_topic, || client.latest(last_topic));
    bridge.process.stop();
    broker.client().topics()
}

/// With no port, every value settles as unknown at once.
fn portless(tables: &str, series: &[&str]) -> String {
    format!("{tables}\n{}", chain("main", "/nowhere", 1, series))
}

fn assert_leaves_nothing_behind(before: &str, after: &str) {
    let (used, fresh) = (Broker::start(), Broker::start());
    run(&used, before, "sicp/d1/availability");
    let [changed, first] = [used, fresh].map(|broker| {
        let mut topics = run(&broker, after, "sicp/d1/availability");
        topics.remove("sicp/bridge/health");
        topics
    });
    assert_eq!(changed.keys().collect::<Vec<_>>(), first.keys().collect::<Vec<_>>(), "{after}");
    assert_eq!(changed, first);
}

#[test]
fn a_changed_config_leaves_what_a_first_run_of_it_would() {
    let before =
        portless("group = [{name = 'All', displays = ['d1', 'd2']}]", &["nex", "dn", "sv"]);
    for after in [
        portless("", &["nex"]),
        portless("", &["nex", "dn"]) + "skip = ['lux', 'clock', 'mute']",
        before.replace("d2", "Renamed"),
        before.replace("All", "Everything").replace("'main'", "'other'"),
        before.replace("'dn'", "'oled'"),
        format!("home_assistant.prefix = 'other'\n{before}"),
        format!("home_assistant.discovery = false\n{before}"),
    ] {
        assert_leaves_nothing_behind(&before, &after);
    }
}

#[test]
fn so_does_one_with_a_message_for_each_entity_before_or_after_or_both() {
    let entity = |config: &str| format!("home_assistant.format = 'entity'\n{config}");
    let full = portless("", &["nex", "dn", "sv"]);
    let changed =
        portless("", &["nex", "dn"]).replace("d2", "Renamed") + "skip = ['lux', 'clock', 'mute']";
    for (before, after) in [
        (full.clone(), entity(&changed)),
        (entity(&full), changed.clone()),
        (entity(&full), entity(&changed)),
        (entity(&full), format!("home_assistant.prefix = 'other'\n{full}")),
        (entity(&full), format!("home_assistant.discovery = false\n{full}")),
    ] {
        assert_leaves_nothing_behind(&before, &after);
    }
}

#[test]
fn values_follow_a_display_and_not_its_name() {
    let (broker, simulator) = (Broker::start(), Simulator::start("1-2:en"));
    let config = chain("main", &simulator.port, 1, &["en"]);
    let (client, mut bridge) = (broker.client(), Bridge::start(broker.port, &config));
    client.expect("sicp/bridge/state", "online");
    client.set("sicp/d1/volume", "9");
    bridge.process.stop();

    let heir = "[[display]]\nname = 'd1'\nid = 2\nseries = 'en'";
    let _bridge = Bridge::start(broker.port, &(config.replace("d1", "Renamed") + heir));
    client.expect("sicp/renamed/volume", "9");
    client.expect("sicp/d1/volume", "None");
}

#[test]
fn a_muted_volume_is_forgotten_when_its_display_changes_series() {
    let (broker, simulator) = (Broker::start(), Simulator::start("1:dn"));
    let config = chain("main", &simulator.port, 1, &["dn"]);
    let loud = "sicp/bridge/unmuted_volume/d1";
    assert_eq!(run(&broker, &config, loud)[loud], "30");
    assert_eq!(
        run(&broker, &config.replace("'dn'", "'nex'"), "sicp/d1/availability").get(loud),
        None
    );
}

#[test]
fn the_schedule_s_topics_go_with_its_last_entry() {
    await_trusted_clock();
    let (broker, plain) = (Broker::start(), portless("", &["nex"]));
    let hours = "[[preset]]\nname = 'P'\nset.d1.mute = 1\n[[schedule]]\npreset = 'P'\nat = '8:00'";
    let count = |config: &str| {
        let topics = run(&broker, config, "sicp/d1/availability").into_keys();
        topics.filter(|topic| topic.starts_with("sicp/bridge/schedule")).count()
    };
    assert_eq!([count(&(plain.clone() + hours)), count(&plain)], [2, 0]);
}

#[test]
fn every_format_of_the_manifest_still_opens() {
    for (manifest, discovery) in [
        (include_str!("../data/manifest-1.json"), "device/sicp2mqtt_sicp_display_main_9"),
        (include_str!("../data/manifest-2.json"), "number/sicp2mqtt_sicp_display_main_9/volume"),
        (include_str!("../data/manifest-3.json"), "number/sicp2mqtt_sicp_display_main_9/volume"),
    ] {
        let broker = Broker::start();
        let client = broker.client();
        let ghosts =
            ["sicp/old/volume", "sicp/old/state", &format!("homeassistant/{discovery}/config")];
        ghosts.iter().for_each(|topic| client.retain(topic, "1"));
        client.retain("sicp/bridge/manifest", manifest);
        let topics = run(&broker, &portless("", &["nex"]), "sicp/d1/availability");
        assert!(ghosts.iter().all(|&topic| !topics.contains_key(topic)));
    }
}

#[test]
fn a_manifest_that_names_anothers_topics_is_not_acted_on() {
    let manifest = include_str!("../data/manifest-1.json");
    for damaged in
        [manifest.replace("sicp2mqtt_sicp_", "zigbee_"), manifest.replace("old", "a/+"), "{".into()]
    {
        let broker = Broker::start();
        let client = broker.client();
        client.retain("homeassistant/device/zigbee_display_main_9/config", "1");
        client.retain("sicp/bridge/manifest", &damaged);
        let topics = run(&broker, &portless("", &["nex"]), "sicp/d1/availability");
        assert!(topics.contains_key("homeassistant/device/zigbee_display_main_9/config"));
    }
}

#[test]
fn bridges_with_different_base_topics_never_touch_each_others() {
    let broker = Broker::start();
    let client = broker.client();
    let neighbour =
        Bridge::start(broker.port, &portless("mqtt.base_topic = 'sicp/annex'", &["nex", "dn"]));
    client.expect("sicp/annex/bridge/state", "online");
    let theirs = |mut topics: BTreeMap<String, String>| {
        topics.retain(|topic, _| topic.contains("annex") && !topic.ends_with("health"));
        topics
    };
    let before = theirs(broker.client().topics());
    run(&broker, &portless("", &["nex", "dn"]), "sicp/d1/availability");
    assert_eq!(theirs(run(&broker, &portless("", &["nex"]), "sicp/d1/availability")), before);
    assert!(!neighbour.process.log().contains("another bridge"));
}

#[test]
fn bridges_with_the_same_base_topic_say_so() {
    for second_id in ["", "mqtt.client_id = 'second'"] {
        let broker = Broker::start();
        let first = Bridge::start(broker.port, &portless("", &["nex"]));
        broker.client().expect("sicp/bridge/state", "online");
        let _second = Bridge::start(broker.port, &portless(second_id, &["nex"]));
        first.process.expect_log("another bridge is using the same base topic");
    }
}
