//! Health, metrics, and the guards of the web server.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::Stack;
use crate::support::{Bridge, Broker, Simulator, chain, eventually};

const LISTEN: &str = "http.listen = '127.0.0.1:0'";
const SET: &str = "POST /api/devices/d1/set";

pub struct Server(pub u16);

impl Server {
    pub fn of(bridge: &Bridge) -> Self {
        let port = |log: String| {
            log.split_once("page is at http://127.0.0.1:")?.1.split('/').next()?.parse().ok()
        };
        Self(eventually("the page's address", || port(bridge.process.log())))
    }

    /// The status, and the whole response.
    pub fn ask(&self, request: &str, headers: &[&str], body: &str) -> (u16, String) {
        let own_host = format!("Host: 127.0.0.1:{}", self.0);
        let host = if headers.iter().any(|header| header.starts_with("Host")) {
            None
        } else {
            Some(&*own_host)
        };
        let headers: String =
            headers.iter().copied().chain(host).map(|header| format!("{header}\r\n")).collect();
        let (mut stream, mut response) =
            (TcpStream::connect(("127.0.0.1", self.0)).unwrap(), String::new());
        let text = format!(
            "{request} HTTP/1.1\r\n{headers}Connection: close\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        );
        stream.write_all(text.as_bytes()).unwrap();
        stream.read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response)
    }

    pub fn get(&self, path: &str) -> (u16, String) {
        self.ask(&format!("GET {path}"), &[], "")
    }

    #[track_caller]
    pub fn expect(&self, path: &str, status: u16, text: &str) {
        eventually(text, || {
            Some(self.get(path))
                .filter(|response| response.0 == status && response.1.contains(text))
        });
    }
}

#[test]
#[cfg(target_os = "linux")]
fn nothing_listens_unless_configured() {
    let listens = |tables| {
        let stack = Stack::start(tables, &["nex"], "");
        let process = format!("/proc/{}", stack.bridge.process.id());
        let links = std::fs::read_dir(format!("{process}/fd"))
            .unwrap()
            .filter_map(|fd| fd.ok()?.path().read_link().ok());
        let links: Vec<_> = links.map(|link| link.display().to_string()).collect();
        std::fs::read_to_string(format!("{process}/net/tcp")).unwrap().lines().any(|line| {
            let fields: Vec<_> = line.split_whitespace().collect();
            fields[3] == "0A" && links.contains(&format!("socket:[{}]", fields[9]))
        })
    };
    assert_eq!([listens(""), listens(LISTEN)], [false, true]);
}

#[test]
fn healthz_needs_no_token_and_says_what_is_down() {
    let Stack { bridge, simulator, broker, .. } =
        Stack::start(&format!("{LISTEN}\nhttp.token = 'secret'"), &["nex"], "");
    let server = Server::of(&bridge);
    server.expect("/healthz", 200, "ok");
    drop(simulator);
    server.expect("/healthz", 503, "bus main: ");
    drop(broker);
    server.expect("/healthz", 503, "broker: nothing is listening");
}

#[test]
fn a_command_takes_the_same_path_as_over_mqtt() {
    let Stack { bridge, client, simulator, .. } = &Stack::start(LISTEN, &["nex"], "");
    let server = Server::of(bridge);
    let result = r#"{"property":"volume","value":5,"status":"ok"}"#;
    assert!(server.ask(SET, &[], r#"{"volume": 5}"#).1.ends_with(&format!("[{result}]")));
    client.expect("sicp/d1/result", result);
    assert_eq!(simulator.writes(), ["001VOLW0050"]);
    assert!(server.ask(SET, &[], "{").1.contains("invalid"));
    assert_eq!(server.ask(SET, &[], &" ".repeat(5000)).0, 413);
    assert_eq!(server.ask("POST /api/devices/d9/set", &[], "{}").0, 404);
}

#[test]
fn metrics_count_and_keep_names_as_text() {
    let (broker, simulator) = (Broker::start(), Simulator::start("1:nex"));
    let config = chain("main", &simulator.port, 1, &["nex", "nex"])
        .replace("name = 'd1'", "topic = 'd1'\nname = 'a\"} 1 \\'");
    let bridge = Bridge::start(broker.port, &format!("{LISTEN}\n{config}"));
    let server = Server::of(&bridge);
    server.ask(SET, &[], r#"{"volume": 5}"#);
    for line in [
        r#"sicp2mqtt_display_temperature_celsius{display="d1",name="a\"} 1 \\",bus="main"} 38.0"#,
        r#"sicp2mqtt_display_illuminance_lux{display="d1","#,
        r#"sicp2mqtt_display_available{display="d2",name="d2",bus="main"} 0.0"#,
        r#"sicp2mqtt_refusals_total{bus="main"} 0"#,
        r#"sicp2mqtt_bus_load_ratio{bus="main"} 0."#,
        "sicp2mqtt_command_latency_seconds_count 1",
    ] {
        server.expect("/metrics", 200, line);
    }
    let metrics = server.get("/metrics").1;
    for counter in ["exchanges", "timeouts"] {
        assert!(
            metrics.lines().any(|line| line.starts_with(&format!("sicp2mqtt_{counter}_total"))
                && !line.ends_with(" 0"))
        );
    }
}

#[test]
fn metrics_follow_problems_signal_and_results() {
    let tables = format!(
        "{LISTEN}\npoll.status = '300ms'\nproblems.no_signal_after = '1s'\n\
         group = [{{name = 'All', displays = ['d1']}}]"
    );
    let Stack { bridge, simulator, .. } = &mut Stack::start(&tables, &["nex"], "");
    let server = Server::of(bridge);
    let expect = |line: &str| server.expect("/metrics", 200, &format!("\nsicp2mqtt_{line}\n"));
    expect(r#"display_signal_ok{display="d1",name="d1",bus="main"} 1.0"#);
    expect(r#"problems{kind="no_signal"} 0"#);
    expect(r#"results_total{status="invalid"} 0"#);

    simulator.control("poke 001SGSW0020");
    server.ask(SET, &[], r#"{"volume": 500}"#);
    expect(r#"display_signal_ok{display="d1",name="d1",bus="main"} 0.0"#);
    expect(r#"problems{kind="no_signal"} 1"#);
    expect(r#"display_problem{display="d1",name="d1",bus="main",kind="no_signal"} 1"#);
    expect(r#"group_problem{group="all",name="All",kind="members"} 1"#);
    expect(r#"results_total{status="invalid"} 1"#);

    // The alert rules name only metrics and kinds of problem that there are.
    let (rules, metrics) =
        (include_str!("../../deploy/prometheus/alerts.yml"), server.get("/metrics").1);
    let after = |start| {
        let ends_a_name = |c: char| !c.is_ascii_alphanumeric() && c != '_';
        rules.split(start).skip(1).filter_map(move |rest| rest.split(ends_a_name).next())
    };
    let samples: Vec<_> = metrics.lines().filter_map(|l| l.split(['{', ' ']).next()).collect();
    for name in after("sicp2mqtt_") {
        assert!(samples.contains(&&*format!("sicp2mqtt_{name}")), "{name}");
    }
    for kind in after("kind=\"") {
        assert!(metrics.contains(&format!("problems{{kind=\"{kind}\"}}")), "{kind}");
    }

    server.ask(SET, &[], r#"{"power": "OFF"}"#);
    expect(r#"problems{kind="no_signal"} 0"#);
    let metrics = server.get("/metrics").1;
    assert!(!metrics.contains("_problem{") && !metrics.contains("signal_ok{"), "{metrics}");
}

#[test]
fn with_a_token_all_data_and_every_control_need_it() {
    let Stack { bridge, simulator, .. } =
        &Stack::start(&format!("{LISTEN}\nhttp.token = 'secret'"), &["nex"], "");
    let server = Server::of(bridge);
    let reads = [
        "/metrics",
        "/api/site",
        "/api/state",
        "/api/events",
        "/api/backup",
        "/api/devices/d1",
        "/api/buses/0/trace",
    ]
    .map(|path| format!("GET {path}"));
    for request in reads.iter().map(String::as_str).chain([
        "POST /api/devices/d1/get",
        "POST /api/request/reload",
        "POST /api/request/identify",
        "POST /api/request/scan",
        "POST /api/request/preset",
        "POST /api/request/schedule",
        SET,
    ]) {
        for wrong in [
            "Accept: */*",
            "Authorization: Bearer ",
            "Authorization: Bearer secre",
            "Authorization: Basic secret",
        ] {
            assert_eq!(
                server.ask(request, &[wrong], r#"{"volume": 1}"#).0,
                401,
                "{request} {wrong}"
            );
        }
        let (status, response) = server.ask(request, &["Authorization: Bearer secret"], "");
        assert!(status == 200 && !response.contains("secret"), "{request}");
    }
    assert_eq!((server.get("/").0, simulator.writes().len()), (200, 0));
}

#[test]
fn another_site_can_neither_read_nor_send() {
    let Stack { bridge, simulator, .. } = &Stack::start(LISTEN, &["nex"], "");
    let server = Server::of(bridge);
    let rebound: &[&str] =
        &["Host: evil.example", "Origin: http://evil.example", "Sec-Fetch-Site: same-origin"];
    for headers in [
        rebound,
        &["Host: localhost.evil.example"],
        &["Origin: null"],
        &["Origin: http://127.0.0.1:1"],
    ] {
        for request in
            ["GET /", "GET /healthz", "GET /api/state", "OPTIONS /api/devices/d1/set", SET]
        {
            assert_eq!(
                server.ask(request, headers, r#"{"volume": 1}"#).0,
                403,
                "{request} {headers:?}"
            );
        }
    }
    assert_eq!(server.ask("GET /api/devices/d1/set?volume=1", &[], r#"{"volume": 1}"#).0, 405);
    assert_eq!(simulator.writes(), [""; 0]);

    let (status, response) =
        server.ask("GET /", &["Host: localhost:80", "Origin: http://localhost:80"], "");
    assert!(
        status == 200
            && response.contains("frame-ancestors 'none'")
            && !response.contains("access-control")
    );
}

#[test]
fn stuck_browsers_lock_out_neither_others_nor_the_bus() {
    let Stack { bridge, client, .. } = &Stack::start(LISTEN, &["nex"], "");
    let server = Server::of(bridge);
    let stuck = |index| {
        let mut stream = TcpStream::connect(("127.0.0.1", server.0)).unwrap();
        let never_read = "GET /style.css HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(500);
        stream
            .write_all(if index % 20 == 0 { never_read.as_bytes() } else { b"GET / HT" })
            .unwrap();
        stream
    };
    let _stuck: Vec<_> = (0..100).map(stuck).collect();
    assert_eq!(server.get("/healthz").0, 200);
    assert_eq!(client.set("sicp/d1/volume", "5")["status"], "ok");
}
