//! What only a configured Mosquitto can show: logins, TLS and size limits.

use std::process::Command;

use tempfile::TempDir;

use crate::by_name::finish;
use crate::support::{Bridge, Broker, Client, Process, Simulator, chain, free_port, sicp2mqtt};

const PASSWORD: &str = "007#\"p\\$ @:/";

/// A Mosquitto with an open listener for the test, and one with these settings for the bridge.
pub struct Guarded {
    pub broker: Broker,
    port: u16,
    folder: TempDir,
}

impl Guarded {
    /// `script` runs in the folder, and `./` in the settings stands for it.
    pub fn start(script: &str, settings: &str) -> Self {
        let (folder, open, port) = (tempfile::tempdir().unwrap(), free_port(), free_port());
        let mut shell = Command::new("sh");
        let made = shell
            .args(["-ec", &format!("{script}\nchmod -R a+rX .")])
            .env("PASSWORD", PASSWORD)
            .current_dir(&folder)
            .output()
            .unwrap();
        assert!(made.status.success(), "{made:?}");
        let settings = settings.replace("./", &format!("{}/", folder.path().display()));
        let text = format!(
            "per_listener_settings true\nlistener {port} 127.0.0.1\n{settings}\nlistener {open} 127.0.0.1\nallow_anonymous true\n"
        );
        let path = folder.path().join("mosquitto.conf");
        std::fs::write(&path, text).unwrap();
        Self { broker: Broker::mosquitto(open, &["-c", path.to_str().unwrap()]), port, folder }
    }

    pub fn bridge(&self, scheme: &str, keys: &str, displays: usize) -> Bridge {
        let keys = keys.replace("./", &format!("{}/", self.folder.path().display()));
        let chain = chain("main", "/nowhere", 1, &vec!["nex"; displays]);
        Bridge::with(
            &format!("[mqtt]\nurl = '{scheme}://127.0.0.1:{}'\n{keys}\n{chain}", self.port),
            &[("RUST_LOG", "trace")],
        )
    }

    pub fn admits(&self, mut bridge: Bridge) {
        let client = self.broker.client();
        client.expect("sicp/bridge/state", "online");
        assert_eq!(client.set("sicp/d1/volume", "1")["status"], "unreachable");
        let mut command = sicp2mqtt("set d1 volume 2");
        let command = Process::spawn(command.current_dir(&bridge.folder).env("RUST_LOG", "trace"));
        let (_, log) = finish(command, 1);
        assert!(log.contains("unreachable") && !log.contains("007#"), "{log}");
        bridge.process.stop();
        assert!(!format!("{} {:?}", bridge.process.log(), client.topics()).contains("007#"));
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_password_is_sent_and_a_wrong_one_is_named_but_not_shown() {
    let guarded = Guarded::start(
        r#"mosquitto_passwd -c -b passwords sicp "$PASSWORD""#,
        "password_file ./passwords",
    );
    for version in ["auto", "3.1.1"] {
        let login =
            |password| format!("version = '{version}'\nusername = 'sicp'\npassword = '{password}'");
        let refused = guarded.bridge("mqtt", &login("hunter2"), 1);
        refused.process.expect_log("check the username and password");
        assert!(!refused.process.log().contains("hunter2"));
        guarded.admits(guarded.bridge("mqtt", &login(PASSWORD), 1));
    }
}

#[test]
#[ignore = "needs Mosquitto and OpenSSL"]
fn tls_works_with_a_private_ca_and_a_client_certificate() {
    let script = r#"
        new() { name=$1; shift; openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
            -subj "/CN=$name" -keyout "$name.key" -out "$name.pem" "$@"; }
        new ca; new other
        for leaf in broker client; do
            new $leaf -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1
        done"#;
    let settings = "cafile ./ca.pem\ncertfile ./broker.pem\nkeyfile ./broker.key\nrequire_certificate true\nuse_identity_as_username true";
    let guarded = Guarded::start(script, settings);
    let identity = "cert_file = './client.pem'\nkey_file = './client.key'";
    guarded
        .bridge("mqtts", &format!("ca_file = './other.pem'\n{identity}"), 1)
        .process
        .expect_log("UnknownIssuer");
    guarded
        .bridge("mqtts", "ca_file = './ca.pem'", 1)
        .process
        .expect_log("no connection to mqtts://");
    let mut mismatched = guarded.bridge(
        "mqtts",
        &format!("ca_file = './ca.pem'\n{}", identity.replace("client.key", "other.key")),
        1,
    );
    assert_eq!(mismatched.process.wait(), Some(2));
    for version in ["5", "3.1.1"] {
        guarded.admits(guarded.bridge(
            "mqtts",
            &format!("version = '{version}'\nca_file = './ca.pem'\n{identity}"),
            1,
        ));
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_retained_command_beyond_the_packet_limit_does_not_keep_the_bridge_away() {
    for version in ["5", "3.1.1"] {
        let (port, simulator) = (free_port(), Simulator::start(""));
        let broker = Broker::default_mosquitto(port);
        let client = broker.client();
        for topic in ["sicp/d1/volume/set", "sicp/nobody/set"] {
            client.retain(topic, &"1".repeat(3 << 20));
        }
        let config =
            format!("mqtt.version = '{version}'\n{}", chain("main", &simulator.port, 1, &["nex"]));
        let _bridge = Bridge::start(port, &config);
        client.expect("sicp/bridge/state", "online");
        assert_eq!(client.set("sicp/d1/volume", "5")["status"], "ok");
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn an_inventory_too_large_for_the_broker_is_published_in_brief() {
    for version in ["5", "3.1.1"] {
        let guarded = Guarded::start("", "allow_anonymous true\nmax_packet_size 100000");
        let bridge = guarded.bridge("mqtt", &format!("version = '{version}'"), 100);
        bridge.process.expect_log("published without properties");
        let client = Client::connect(guarded.broker.port, "sicp/bridge/+");
        client.expect("sicp/bridge/state", "online");
        assert_eq!(client.json("sicp/bridge/displays")["displays"][99]["topic"], "d100");
    }
}
