//! A log that nothing reads.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::Command;

use nix::sys::stat::Mode;

use crate::http::Server;
use crate::support::{
    BINARY, Broker, Process, Simulator, chain, eventually, folder_with, free_port,
};

#[test]
fn a_log_that_nothing_reads_loses_lines_and_stops_nothing() {
    let (broker, simulator) = (Broker::start(), Simulator::start("1:nex --baud 4000000"));
    let (client, server) = (broker.client(), Server(free_port()));
    // Each traced frame names its bus, so a long name fills the queue sooner.
    let config = format!(
        "mqtt.url = 'mqtt://127.0.0.1:{}'\nhttp.listen = '127.0.0.1:{}'\npoll.status = '1ms'\n{}",
        broker.port,
        server.0,
        chain(&"b".repeat(100), &simulator.port, 1, &["nex"])
            .replace("\nport", "\nbaud = 4000000\nport")
    );
    let (folder, _) = folder_with("sicp2mqtt.toml", &config);
    let pipe = folder.path().join("log");
    nix::unistd::mkfifo(&pipe, Mode::S_IRWXU).unwrap();
    let mut shell = Command::new("/bin/sh");
    shell
        .args(["-c", r#"exec "$0" run 2>log"#, BINARY])
        .env_clear()
        .env("RUST_LOG", "sicp2mqtt=trace");
    let mut bridge = Process::spawn(shell.current_dir(&folder));
    let mut log = BufReader::new(File::open(pipe).unwrap()).lines();

    client.expect("sicp/bridge/state", "online");
    let dropped = || -> Option<u64> {
        let metrics = server.get("/metrics").1;
        metrics.split_once("\nsicp2mqtt_log_lines_dropped_total ")?.1.lines().next()?.parse().ok()
    };
    let so_far = eventually("dropped lines", || dropped().filter(|&count| count > 0));
    assert_eq!(client.set("sicp/d1/volume", "5")["status"], "ok");

    let notice =
        log.by_ref().take(100_000).map(Result::unwrap).find(|line| line.contains("were dropped"));
    let count = notice.unwrap().split_whitespace().find_map(|word| word.parse::<u64>().ok());
    assert!(count >= Some(so_far), "{count:?} of {so_far}");

    // The pipe is far smaller than these frames' lines.
    let exchanges = simulator.exchanges().len();
    eventually("a full pipe", || (simulator.exchanges().len() > exchanges + 1000).then_some(()));
    bridge.stop();
}
