use std::path::Path;

use serde_json::Value as Json;

use super::*;
use crate::bridge::Site;
use crate::config::{Config, DeviceId, DiscoveryFormat, Environment};

fn site(base: &str, bus: &str, name: &str) -> Site {
    let text = format!(
        "mqtt.base_topic = {base:?}\nbus = [{{name = {bus:?}, port = 'x'}}]\n\
         display = [{{name = {name:?}, id = 7, series = 'dn'}}]\ngroup = [{{name = 'All', displays = [{name:?}]}}]"
    );
    Site::new(Config::parse(&text, Path::new("test"), &Environment::default()).unwrap())
}

fn messages(discovery: &Discovery) -> Vec<(String, Json)> {
    let parse = |a: Announcement| (a.topic, serde_json::from_str(&a.payload).unwrap());
    let layout = Layout { prefix: "homeassistant".into(), format: DiscoveryFormat::Device };
    discovery.announcements(&layout, true).into_iter().map(parse).collect()
}

#[test]
fn unique_ids_are_as_released_and_survive_a_new_name() {
    for name in ["Lobby Left", "Entrance"] {
        let site = site("sicp", "lobby", name);
        let power = |device| {
            messages(&Discovery::of_device(&site, DeviceId(device)))[0].1["components"]["power"]
                .clone()
        };
        assert_eq!(power(0)["unique_id"], "sicp2mqtt_sicp_display_lobby_7_power");
        assert_eq!(power(1)["unique_id"], "sicp2mqtt_sicp_group_all_power");
        assert_eq!(
            power(0)["default_entity_id"],
            format!("switch.{}_power", site.devices[0].topic)
        );
    }
}

#[test]
fn names_that_slug_alike_get_different_ids() {
    let pairs =
        [("a_b", "c"), ("a/b", "c"), ("a", "b_c"), ("a", "b c"), ("a", "B c"), ("a-5fb", "c")];
    let ids: std::collections::BTreeSet<_> =
        pairs.map(|(base, bus)| device_id(&site(base, bus, "x"), DeviceId(0))).into();
    assert_eq!(ids.len(), pairs.len());
}

#[test]
fn times_and_dates_travel_apart_from_their_device() {
    let messages = messages(&Discovery::of_device(&site("sicp", "lobby", "x"), DeviceId(0)));
    let platforms: Vec<_> =
        messages.iter().map(|(topic, _)| topic.split('/').nth(1).unwrap()).collect();
    assert_eq!(platforms, ["device", "time", "date", "time", "time"]);
    assert!(messages[0].1["components"].get("clock").is_none());
}

#[test]
fn a_bus_name_stays_out_of_templates() {
    let (_, bridge) = messages(&Discovery::of_bridge(&site("sicp", "{{ evil }}", "x"))).remove(0);
    let components = bridge["components"].as_object().unwrap().values();
    let templates: Vec<_> =
        components.filter_map(|component| component["value_template"].as_str()).collect();
    assert_eq!(templates.len(), 2);
    assert!(templates.iter().all(|template| !template.contains("evil")));
}

#[test]
fn an_entity_says_the_same_in_its_own_message_as_in_its_devices() {
    let discovery = Discovery::of_device(&site("sicp", "lobby", "x"), DeviceId(0));
    let (_, device) = messages(&discovery).remove(0);
    let layout = Layout { prefix: "ha".into(), format: DiscoveryFormat::Entity };
    let singles = discovery.announcements(&layout, true);
    assert_eq!(singles.len(), discovery.outline().len());
    for (key, component) in device["components"].as_object().unwrap() {
        let platform = component["platform"].as_str().unwrap();
        let topic = format!("ha/{platform}/{}/{key}/config", discovery.id);
        let payload = &singles.iter().find(|single| single.topic == topic).unwrap().payload;
        assert_eq!(payload.matches(r#""availability":"#).count(), 1, "{payload}");
        let single: Json = serde_json::from_str(payload).unwrap();
        let shared = ["device", "origin", "availability"].map(String::from);
        for field in component.as_object().unwrap().keys().chain(&shared) {
            assert_eq!(single[field], *component.get(field).unwrap_or(&device[field]), "{key}");
        }
    }
}
