use std::path::Path;

use serde_json::Value as Json;

use super::*;
use crate::config::{Config, DeviceId, DiscoveryFormat, Environment};
use crate::site::Site;

fn site(base: &str, bus: &str, name: &str) -> Site {
    let text = format!(
        "mqtt.base_topic = {base:?}\nbus = [{{name = {bus:?}, port = 'x'}}]\n\
         display = [{{name = {name:?}, id = 7, series = 'dn'}}]\ngroup = [{{name = 'All', displays = [{name:?}]}}]\n\
         preset = [{{name = {name:?}, set.All.power = 'ON'}}]\nschedule = [{{preset = {name:?}, at = '08:00'}}]"
    );
    parse(&text)
}

fn parse(config: &str) -> Site {
    Site::new(Config::parse(config, Path::new("test"), &Environment::default()).unwrap())
}

fn layout(prefix: &str, format: DiscoveryFormat) -> Layout {
    Layout { prefix: prefix.into(), format, revision: Layout::REVISION }
}

fn messages(discovery: &Discovery) -> Vec<(String, Json)> {
    let parse = |a: Announcement| (a.topic, serde_json::from_str(&a.payload).unwrap());
    let layout = layout("homeassistant", DiscoveryFormat::Device);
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

/// The bridge's, and then each device's.
fn discoveries(site: &Site) -> impl Iterator<Item = Discovery> {
    let devices = site.device_ids().map(|device| Discovery::of_device(site, device));
    [Discovery::of_bridge(site)].into_iter().chain(devices)
}

/// Each template that Home Assistant is given, with the topic whose messages it is run for.
fn templates(site: &Site) -> Vec<(String, String)> {
    let entities = discoveries(site).flat_map(|discovery| discovery.entities);
    let of_entity = |entity: entity::Entity| {
        let state = entity.state_topic.zip(entity.value_template);
        [state, entity.json_attributes_topic.zip(entity.json_attributes_template)]
    };
    entities.flat_map(of_entity).flatten().collect()
}

#[test]
fn names_stay_out_of_templates() {
    let templates = templates(&site("evil", "{{ evil }}", "{{ evil }}"));
    assert!(templates.len() > 10);
    assert!(templates.iter().all(|(_, template)| !template.contains("evil")));
}

/// Ten full chains, a wall of one of them, and a group of all.
fn thousand_displays() -> Site {
    let names: Vec<_> = (0..1000).map(|n| format!("d{n}")).collect();
    let buses = (0..10).map(|n| format!("[[bus]]\nname = 'b{n}'\nport = 'p{n}'\n"));
    let displays = (0..1000).map(|n| {
        let (bus, id) = (n / 100, n % 100 + 1);
        format!("[[display]]\nname = 'd{n}'\nbus = 'b{bus}'\nid = {id}\nseries = 'sv'\n")
    });
    let groups = [
        format!("[[group]]\nname = 'wall'\ncolumns = 10\ndisplays = {:?}\n", &names[..100]),
        format!("[[group]]\nname = 'all'\ndisplays = {names:?}\n"),
    ];
    parse(&buses.chain(displays).chain(groups).collect::<String>())
}

#[test]
fn on_a_large_site_a_failed_command_runs_one_template_and_a_group_stays_small() {
    let site = thousand_displays();
    let templates = templates(&site);
    let run_for = |topic| templates.iter().filter(|(theirs, _)| theirs == topic).count();
    let topics =
        ["sicp/d7/result", "sicp/bridge/event", "sicp/d7/problems", "sicp/bridge/problems"];
    assert_eq!(topics.map(run_for), [1, 0, 2, 2]);
    let wildcards = templates.iter().map(|(topic, _)| topic).filter(|t| t.contains(['+', '#']));
    assert_eq!(wildcards.collect::<Vec<_>>(), ["sicp/bridge/response/+"]);

    let [wall, all] = ["wall", "all"]
        .map(|topic| messages(&Discovery::of_device(&site, site.find(topic).unwrap())).remove(0).1);
    let members = wall["components"]["problem"]["group"].as_array().unwrap();
    assert_eq!(members.len(), 100);
    assert_eq!(members[99], "sicp2mqtt_sicp_display_b0_100_problem");
    assert!(all["device"]["hw_version"].as_str().unwrap().ends_with("d14, d15 and 984 more"));
    assert!(all.to_string().len() < wall.to_string().len());
}

#[test]
fn an_entity_says_the_same_in_its_own_message_as_in_its_devices() {
    let discovery = Discovery::of_device(&site("sicp", "lobby", "x"), DeviceId(0));
    let (_, device) = messages(&discovery).remove(0);
    let layout = layout("ha", DiscoveryFormat::Entity);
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

#[test]
fn a_link_to_a_panel_takes_any_topic() {
    let site = parse(
        "http.url = 'https://signage.example/?a#b'\nbus = [{name = 'b', port = 'x'}]\n\
         display = [{name = 'x', topic = 'é & 5%', id = 1, series = 'dn'}]",
    );
    let link = Discovery::of_device(&site, DeviceId(0)).about.configuration_url;
    assert_eq!(link.unwrap(), "https://signage.example/?a#panel=%C3%A9+%26+5%25");
}

#[test]
fn domoticz_finds_the_field_in_the_bridges_templates() {
    let bridge = Discovery::of_bridge(&site("sicp", "lobby", "x"));
    for (key, field) in [
        ("problems", "value_json.count"),
        ("schedule", "value_json.enabled"),
        ("bus_lobby_link", "value_json.buses[0].link"),
    ] {
        let entity = bridge.entities.iter().find(|entity| entity.key == key).unwrap();
        let template = entity.value_template.as_deref().unwrap();
        // It drops whatever follows either of these.
        assert!(!template.contains('|') && !template.contains("if value_json."), "{template}");
        assert!(template.contains("endif"), "{template}");
        assert_eq!(template.split(' ').find(|word| word.starts_with("value_json.")), Some(field));
    }
}
