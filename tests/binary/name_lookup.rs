//! Name servers that are slow or dead, and names with a dead address.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::Command;
use std::sync::LazyLock;
use std::time::Duration;

use socket2::{Domain, Socket, Type};

use crate::support::{Bridge, Broker, Simulator, chain, eventually, free_port};

/// A bridge whose lookups are answered by `support/resolver.rs`.
fn bridge_with_test_names(config: &str) -> Bridge {
    static RESOLVER: LazyLock<&str> = LazyLock::new(|| {
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/resolver.rs");
        let library = concat!(env!("CARGO_TARGET_TMPDIR"), "/resolver.so");
        let options = ["--edition=2024", "--crate-type=cdylib", "-Dwarnings", "-o", library];
        assert!(Command::new("rustc").args(options).arg(source).status().unwrap().success());
        library
    });
    Bridge::with(config, &[("LD_PRELOAD", *RESOLVER)])
}

/// Has a bridge reach its broker and its serial server, on these ports, by this name.
fn works_through(host: &str, [broker, server]: [u16; 2]) {
    let broker = Broker::on(broker);
    let _simulator = Simulator::start(&format!("--tcp 127.0.0.1:{server}"));
    let chain = chain("main", &format!("tcp://{host}:{server}"), 1, &["nex"]);
    let bridge =
        bridge_with_test_names(&format!("mqtt.url = 'mqtt://{host}:{}'\n{chain}", broker.port));
    let client = broker.client();
    client.expect("sicp/bridge/state", "online");
    client.expect("sicp/d1/availability", "online");
    assert_eq!(client.set("sicp/d1/volume", "5")["status"], "ok");
    bridge.process.expect_log(&format!("looking up {host}"));
}

#[test]
fn a_lookup_may_take_five_seconds() {
    works_through("slow.test", [free_port(), free_port()]);
}

#[test]
fn a_first_address_may_refuse() {
    works_through("two.test", [free_port(), free_port()]);
}

#[test]
fn a_first_address_may_be_silent() {
    let ports = [free_port(), free_port()];
    // A listener whose backlog is full ignores further callers.
    let _silent = ports.map(|port| {
        let address = SocketAddr::from(([127, 0, 0, 2], port));
        let listener = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        listener.bind(&address.into()).unwrap();
        listener.listen(0).unwrap();
        let call = || TcpStream::connect_timeout(&address, Duration::from_millis(500)).ok();
        (listener, std::iter::from_fn(call).collect::<Vec<_>>())
    });
    works_through("two.test", ports);
}

#[test]
fn an_unknown_name_is_named() {
    let chain = chain("main", "tcp://server.test:4001", 1, &["nex"]);
    let bridge = bridge_with_test_names(&format!("mqtt.url = 'mqtt://broker.test'\n{chain}"));
    bridge.process.expect_log("tcp://server.test:4001: failed to lookup address");
    bridge.process.expect_log("mqtt://broker.test:1883: failed to lookup address");
}

#[test]
fn lookups_that_never_end_do_not_pile_up_or_stall_the_metrics() {
    let port = free_port();
    let bus = |n| chain(&format!("b{n}"), &format!("tcp://s{n}.stuck.test:4001"), n, &["nex"]);
    let buses: String = (1..=6).map(bus).collect();
    let mut bridge = bridge_with_test_names(&format!(
        "mqtt.url = 'mqtt://stuck.test'\nhttp.listen = '127.0.0.1:{port}'\n{buses}"
    ));
    let count = |text| bridge.process.log().matches(text).count();
    eventually("all to give up", || (count("check the name servers") == 7).then_some(()));
    // Each tries again after a second.
    std::thread::sleep(Duration::from_secs(3));
    assert_eq!(count("looking up"), 7);

    let (mut page, mut metrics) = (TcpStream::connect(("127.0.0.1", port)).unwrap(), String::new());
    page.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    page.write_all(b"GET /metrics HTTP/1.0\r\nHost: localhost\r\n\r\n").unwrap();
    page.read_to_string(&mut metrics).unwrap();
    assert!(metrics.contains("# EOF"), "{metrics}");
    bridge.process.stop();
}
