//! What it costs to service a running site, and for all of it to fail.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::Duration;

use rumqttc::QoS;

use crate::stand::{Contender, Scenario, Stand};
use crate::{FULL, report_latency, report_memory};

pub fn scanning(contender: Contender) {
    let scenario = Scenario { displays: 20, living: "1-20", ..FULL };
    let (stand, done) = (Stand::start(contender, scenario, "volume"), AtomicBool::new(false));
    let client = stand.listen("sicp/bridge/response/scan");
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                let answer = client.request("scan", r#"{"bus": "b0"}"#);
                assert_eq!(answer["found"].as_array().unwrap().len(), 20);
            }
        });
        report_latency(&stand, QoS::AtMostOnce);
        done.store(true, Ordering::Relaxed);
    });
}

/// Each reload changes a limit. Every fifth, which takes a second, also renames a display and
/// replaces a bus, a display and a group, with names never used before.
pub fn reloads(contender: Contender) {
    let scenario = Scenario { tables: "", displays: 20, living: "1-20", ..FULL };
    let stand = Stand::start(contender, scenario, "volume");
    let (client, path) = (stand.listen("sicp/bridge/response/reload"), stand.config_path());
    let config = std::fs::read_to_string(&path).unwrap();
    for count in 1..=2000 {
        let n = count / 5;
        let more = format!(
            "settle = '{count}ms'\n[[bus]]\nname = 'spare{n}'\nport = '/nowhere'\n\
             [[display]]\nname = 'x{n}'\nbus = 'spare{n}'\nid = 1\nseries = 's{n}'\n\
             [[series]]\nname = 's{n}'\nextends = 'dn'\nproperties.p{n} = \
             {{ kind = 'choice', write = 'ABC', read = 'ABS', options = {{ o{count} = 'ONE' }} }}\n\
             [[group]]\nname = 'g{n}'\ndisplays = ['d2', 'x{n}']\n"
        );
        std::fs::write(&path, config.replace("'d1'", &format!("'n{n}'")) + &more).unwrap();
        assert_eq!(client.request("reload", "")["status"], "ok");
        if count % 500 == 0 {
            println!("  after {count}: {:.1} MB resident", stand.megabytes("VmRSS"));
        }
    }
}

pub fn failing(contender: Contender) {
    let mut stand = Stand::start(contender, Scenario { tables: "", buses: 10, ..FULL }, "power");
    let [events, summaries] =
        ["event", "problems"].map(|t| stand.listen(&format!("sicp/bridge/{t}")));
    let lines = stand.log().lines().count();
    stand.control_all("fault lost");
    sleep(Duration::from_secs(60));
    let summaries = summaries.history("sicp/bridge/problems");
    let last: serde_json::Value = serde_json::from_str(summaries.last().unwrap()).unwrap();
    println!(
        "  in a minute: {} problems, {} events, {} log lines, {} summaries of at most {} bytes",
        last["count"],
        events.timeline("sicp/bridge/event").len(),
        stand.log().lines().count() - lines,
        summaries.len(),
        summaries.iter().map(String::len).max().unwrap(),
    );
    report_memory(&stand);
}
