//! The release binary and a Node-RED flow, in turn, on the same simulated chains.
//!
//! `cargo bench` runs every scenario, and `cargo bench -- dead` those with that in their name.
//! `docs/performance.md` has the method and the figures.

mod recovery;
mod service;
mod size;
mod stand;
#[allow(dead_code, reason = "shared with the tests, which use more of it")]
#[path = "../../tests/support/mod.rs"]
mod support;

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::Duration;

use rumqttc::QoS;
use serde_json::json;
use stand::{Contender, EXCHANGE_SECONDS, Scenario, Stand};

const SAMPLES: usize = 200;

const FULL: Scenario = Scenario {
    tables: "poll.status = '1ms'",
    buses: 1,
    displays: 100,
    living: "1-100",
    character: "",
};

/// A name, what to run, and for whom.
type Entry = (&'static str, fn(Contender), &'static [Contender]);

const SCENARIOS: [Entry; 15] = [
    ("idle chain", idle, &[Contender::Bridge]),
    ("100 displays flat out", flat_out, &[Contender::Bridge, Contender::Peer]),
    ("20 displays, 4 dead", dead, &[Contender::Bridge, Contender::Peer]),
    ("20 slow displays flat out", slow, &[Contender::Bridge, Contender::Peer]),
    ("a value to a group of 50", group_value, &[Contender::Bridge]),
    ("waking a group of 50", group_waking, &[Contender::Bridge]),
    ("100 displays, default intervals", defaults, &[Contender::Bridge]),
    ("1,000 displays on 10 buses", thousand, &[Contender::Bridge]),
    ("100 displays flat out, with browsers", browsers, &[Contender::Bridge]),
    ("commands while scanning", service::scanning, &[Contender::Bridge]),
    ("a thousand reloads", service::reloads, &[Contender::Bridge]),
    ("all of 1,000 displays failing", service::failing, &[Contender::Bridge]),
    ("a restart of a large site", |_| size::restart(), &[Contender::Bridge]),
    ("ten times the displays", |_| size::commands(), &[Contender::Bridge]),
    ("recovery and scan", |_| recovery::run(), &[Contender::Bridge]),
];

fn main() {
    let wanted: Vec<_> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, run, contenders) in SCENARIOS {
        for &contender in
            contenders.iter().filter(|_| wanted.iter().all(|word| name.contains(word)))
        {
            if contender == Contender::Peer {
                stand::install_peer();
            }
            println!("\n{name}: {contender:?}");
            run(contender);
        }
    }
}

fn percentile(sorted: &[f64], percent: usize) -> f64 {
    sorted[(sorted.len() * percent).div_ceil(100) - 1]
}

fn report_latency(stand: &Stand, qos: QoS) {
    let (latencies, wire, cpu) = stand.during(|| stand.latencies(qos, SAMPLES));
    let [p50, p95] = [50, 95].map(|percent| percentile(&latencies, percent));
    println!(
        "  QoS {}: p50 {p50:.1} ms, p95 {p95:.1} ms; {wire:.1}% of the wire answered, {cpu:.1}% of a core",
        qos as u8
    );
}

fn report_both(stand: &Stand) {
    report_latency(stand, QoS::AtMostOnce);
    report_latency(stand, QoS::AtLeastOnce);
}

fn report_memory(stand: &Stand) {
    println!("  peak memory {:.1} MB", stand.megabytes("VmHWM"));
}

fn idle(contender: Contender) {
    let tables = "poll = { status = '1h', sensors = '1h', settings = '1h' }";
    let stand =
        Stand::start(contender, Scenario { tables, displays: 1, living: "1-1", ..FULL }, "volume");
    sleep(Duration::from_secs(1));
    report_both(&stand);
}

fn flat_out(contender: Contender) {
    let stand = Stand::start(contender, FULL, "volume");
    report_both(&stand);
    let mut sliders: Vec<_> = (0..9).map(|_| stand.slider()).collect();
    sliders.sort_by(f64::total_cmp);
    println!(
        "  slider's last value after {:.0} ms (median of 9), {:.0} ms at worst",
        sliders[4], sliders[8]
    );
    report_memory(&stand);
}

fn dead(contender: Contender) {
    let scenario = Scenario { displays: 20, living: "1-4,6-9,11-14,16-19", ..FULL };
    report_both(&Stand::start(contender, scenario, "volume"));
}

fn slow(contender: Contender) {
    let scenario = Scenario { displays: 20, living: "1-20", character: "--delay 100ms", ..FULL };
    let latencies = Stand::start(contender, scenario, "volume").latencies(QoS::AtMostOnce, SAMPLES);
    let (p95, limit) = (percentile(&latencies, 95), 2000.0 * (EXCHANGE_SECONDS + 0.1));
    println!("  p95 {p95:.1} ms, {:.2} times two exchanges", p95 / limit);
}

/// Fifty displays in the group `all`.
fn group(contender: Contender, tables: &str, character: &'static str) -> Stand {
    let members: Vec<_> = (1..=50).map(|display| format!("d{display}")).collect();
    let tables = &format!("{tables}\ngroup = [{{name = 'all', displays = {members:?}}}]");
    let scenario = Scenario { tables, displays: 50, living: "1-50", character, ..FULL };
    Stand::start(contender, scenario, "volume")
}

fn report_ratios(mut seconds: Vec<f64>, limit: f64) {
    seconds.sort_by(f64::total_cmp);
    let [median, worst] = [50, 100].map(|percent| percentile(&seconds, percent) / limit);
    println!("  {median:.3} times the limit (median of {}), {worst:.3} at worst", seconds.len());
}

fn group_value(contender: Contender) {
    let stand = group(contender, FULL.tables, "");
    let measure = |volume: u64| {
        sleep(Duration::from_millis(4000 + 3 * volume));
        stand.group_set(&json!({"volume": volume}))
    };
    report_ratios((1..=9).map(measure).collect(), 50.0 * EXCHANGE_SECONDS);
}

fn group_waking(contender: Contender) {
    let stand = group(contender, "", "--warmup 6s --warming silent --standby silent");
    // Two of the nights end within `cooldown`, which makes the power on unsure.
    let measure = |night| {
        stand.group_set(&json!({"power": "OFF"}));
        sleep(Duration::from_secs(night));
        stand.group_set(&json!({"power": "ON", "source": "DP1", "volume": night}))
    };
    report_ratios([3, 10, 35, 36, 37].map(measure).into(), 6.0 + 100.0 * EXCHANGE_SECONDS);
}

fn defaults(contender: Contender) {
    let stand = Stand::start(contender, Scenario { tables: "", ..FULL }, "power");
    let first =
        |display| stand.client.timeline(&format!("sicp/d{display}/power"))[0].1 - stand.started;
    println!(
        "  every power state published after {:.2} s",
        (1..=100).map(first).max().unwrap().as_secs_f64()
    );
    sleep(Duration::from_secs(180));
    for (what, commands) in [
        ("power", &["PWS"][..]),
        ("source and signal", &["MIS", "SGS"]),
        ("temperature", &["TPS"]),
        ("volume, mute and dimming", &["VOS", "MUT", "DIS"]),
    ] {
        let oldest =
            commands.iter().map(|command| stand.oldest_reading(command)).fold(0.0, f64::max);
        println!("  oldest reading of {what} in 3 minutes: {oldest:.1} s");
    }
}

fn thousand(contender: Contender) {
    let stand = Stand::start(contender, Scenario { buses: 10, ..FULL }, "volume");
    report_both(&stand);
    report_memory(&stand);
}

/// Ten browsers that never read what they asked for, and one that reloads ten times a second.
fn browsers(contender: Contender) {
    let tables = "poll.status = '1ms'\nhttp.listen = '127.0.0.1:0'";
    let stand = Stand::start(contender, Scenario { tables, ..FULL }, "volume");
    let address =
        stand.log().split("http://").nth(1).unwrap().split('/').next().unwrap().to_owned();
    let ask = |times: usize, connection: &str| {
        let mut stream = TcpStream::connect(&address).unwrap();
        let request = format!(
            "GET /api/state HTTP/1.1\r\nHost: localhost\r\nConnection: {connection}\r\n\r\n"
        );
        stream.write_all(request.repeat(times).as_bytes()).unwrap();
        stream
    };
    let _stuck: Vec<_> = (0..10).map(|_| ask(200, "keep-alive")).collect();
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                assert!(ask(1, "close").read_to_end(&mut Vec::new()).unwrap() > 10_000);
                sleep(Duration::from_millis(100));
            }
        });
        report_latency(&stand, QoS::AtMostOnce);
        done.store(true, Ordering::Relaxed);
    });
    report_memory(&stand);
}
