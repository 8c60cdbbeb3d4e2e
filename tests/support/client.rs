//! An MQTT client that remembers what it has heard.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rumqttc::{Event, MqttOptions, NetworkOptions, Packet, QoS};

use super::eventually;

#[derive(Default)]
struct Heard {
    /// Topic, payload and arrival.
    messages: Vec<(String, String, Instant)>,
    latest: BTreeMap<String, String>,
}

pub struct Client {
    client: rumqttc::Client,
    heard: Arc<Mutex<Heard>>,
    id: String,
}

impl Client {
    /// Returns once everything retained under the filter has come.
    pub fn connect(port: u16, filter: &str) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let id = format!("test{}", COUNT.fetch_add(1, Ordering::Relaxed));
        let mut options = MqttOptions::new(&id, "127.0.0.1", port);
        options.set_max_packet_size(1 << 24, 1 << 24).set_keep_alive(Duration::from_secs(600));
        let (client, mut connection) = rumqttc::Client::new(options, 64);
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        connection.eventloop.set_network_options(network);

        let heard = Arc::<Mutex<Heard>>::default();
        let shared = heard.clone();
        std::thread::spawn(move || {
            for event in connection.iter().map_while(Result::ok) {
                let Event::Incoming(Packet::Publish(message)) = event else { continue };
                let (now, payload) =
                    (Instant::now(), String::from_utf8_lossy(&message.payload).into_owned());
                let mut heard = shared.lock().unwrap();
                heard.latest.insert(message.topic.clone(), payload.clone());
                heard.messages.push((message.topic, payload, now));
            }
        });
        client.subscribe(filter, QoS::AtMostOnce).unwrap();
        client.subscribe(&id, QoS::AtMostOnce).unwrap();
        let connected = Self { client, heard, id };
        connected.sync();
        connected
    }

    /// Returns once the broker has dealt with everything that this client has sent.
    pub fn sync(&self) {
        let marker = format!("{:?}", Instant::now());
        self.publish(&self.id, &marker);
        self.expect(&self.id, &marker);
    }

    pub fn publish(&self, topic: &str, payload: &str) {
        self.publish_at(QoS::AtMostOnce, topic, payload);
    }

    pub fn publish_at(&self, qos: QoS, topic: &str, payload: &str) {
        self.client.publish(topic, qos, false, payload).unwrap();
    }

    pub fn retain(&self, topic: &str, payload: &str) {
        self.client.publish(topic, QoS::AtMostOnce, true, payload).unwrap();
        self.sync();
    }

    /// The latest payload of every topic that has one, the clients' own aside.
    pub fn topics(&self) -> BTreeMap<String, String> {
        let mut latest = self.heard.lock().unwrap().latest.clone();
        latest.retain(|topic, payload| topic.contains('/') && !payload.is_empty());
        latest
    }

    pub fn latest(&self, topic: &str) -> Option<String> {
        self.heard.lock().unwrap().latest.get(topic).cloned()
    }

    /// Every payload on the topic so far, with its arrival.
    pub fn timeline(&self, topic: &str) -> Vec<(String, Instant)> {
        let heard = self.heard.lock().unwrap();
        heard
            .messages
            .iter()
            .filter(|message| message.0 == topic)
            .map(|(_, payload, at)| (payload.clone(), *at))
            .collect()
    }

    pub fn history(&self, topic: &str) -> Vec<String> {
        self.timeline(topic).into_iter().map(|(payload, _)| payload).collect()
    }

    /// Waits until this is the topic's latest payload.
    #[track_caller]
    pub fn expect(&self, topic: &str, payload: &str) {
        eventually(&format!("{topic} to be {payload:?}"), || {
            self.latest(topic).filter(|latest| latest == payload)
        });
    }

    #[track_caller]
    pub fn json(&self, topic: &str) -> serde_json::Value {
        serde_json::from_str(&eventually(topic, || self.latest(topic))).unwrap()
    }

    /// Sends a request to the bridge at `sicp`, and returns its answer.
    #[track_caller]
    pub fn request(&self, action: &str, payload: &str) -> serde_json::Value {
        let topic = format!("sicp/bridge/response/{action}");
        let before = self.history(&topic).len();
        self.publish(&format!("sicp/bridge/request/{action}"), payload);
        serde_json::from_str(&eventually(&topic, || self.history(&topic).get(before).cloned()))
            .unwrap()
    }

    /// Publishes to `BASE/NAME/.../set`, and returns the next result of that name.
    #[track_caller]
    pub fn set(&self, topic: &str, payload: &str) -> serde_json::Value {
        let results = format!("{}/result", topic.split('/').take(2).collect::<Vec<_>>().join("/"));
        let before = self.history(&results).len();
        self.publish(&format!("{topic}/set"), payload);
        serde_json::from_str(&eventually(&results, || self.history(&results).get(before).cloned()))
            .unwrap()
    }
}
