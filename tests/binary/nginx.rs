//! The page behind Debian's nginx, set up as the docs say.

use std::fs;
use std::net::TcpStream;
use std::process::Command;

use tempfile::TempDir;

use crate::Stack;
use crate::http::Server;
use crate::support::{Process, eventually, free_port};

/// The first block in this language under "Behind a proxy".
fn documented(language: &str) -> &'static str {
    let docs = include_str!("../../docs/status-page.md");
    let section = docs.split_once("## Behind a proxy").unwrap().1;
    section.split_once(&format!("```{language}\n")).unwrap().1.split_once("```").unwrap().0
}

fn start_nginx(server_block: &str, port: u16) -> (Process, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let temporary: String = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path {kind};"))
        .concat();
    let config = format!(
        "daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {temporary} {server_block} }}"
    );
    fs::write(folder.path().join("nginx.conf"), config).unwrap();
    fs::copy("/etc/nginx/proxy_params", folder.path().join("proxy_params")).unwrap();
    let mut nginx = Command::new("/usr/sbin/nginx");
    let process =
        Process::spawn(nginx.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(folder.path()));
    eventually("nginx to listen", || TcpStream::connect(("127.0.0.1", port)).ok());
    (process, folder)
}

#[test]
#[ignore = "needs Debian's nginx"]
fn the_page_and_its_buttons_work_through_nginx_and_other_sites_stay_out() {
    let (page_port, port) = (free_port(), free_port());
    let name = format!("signage.example:{port}");
    let own_ports = |text: &str| text.replace("8080", &page_port.to_string());
    let http = own_ports(documented("toml")).replace("signage.example", &name);
    let Stack { simulator, .. } = &Stack::start(&http, &["nex"], "");
    let block =
        own_ports(documented("nginx")).replace("listen 80;", &format!("listen 127.0.0.1:{port};"));
    let (host, token) = (&format!("Host: {name}"), "Authorization: Bearer a long random text");

    let with_port = "proxy_set_header Host $http_host;";
    for (volume, headers) in (1..).zip(["include proxy_params;", with_port, ""]) {
        let _nginx = start_nginx(&block.replace("include proxy_params;", headers), port);
        let proxy = Server(port);
        // As a browser does over plain HTTP, with no Sec-Fetch-Site.
        let press = |host: &str, origin: &str| {
            let headers = [host, token, &format!("Origin: {origin}")];
            proxy
                .ask(
                    "POST /signage/api/devices/d1/set",
                    &headers,
                    &format!(r#"{{"volume": {volume}}}"#),
                )
                .0
        };
        for path in ["", "main.js", "api/state"] {
            let status = proxy.ask(&format!("GET /signage/{path}"), &[host, token], "").0;
            assert_eq!(status, 200, "{headers} {path}");
        }
        for (host, origin) in [
            (&**host, "http://evil.example"),
            (host, "http://signage.example"),
            (host, &format!("https://{name}")),
            (host, "null"),
            ("Host: evil.example", "http://evil.example"),
        ] {
            assert_eq!(press(host, origin), 403, "{headers} {host} {origin}");
        }
        if !headers.is_empty() {
            assert_eq!(proxy.ask("GET /signage/", &["Host: evil.example"], "").0, 403);
        }
        assert_eq!(press(host, &format!("http://{name}")), 200, "{headers}");
    }
    let writes = ["001VOLW0010", "001VOLW0020", "001VOLW0030"];
    eventually("three writes and no more", || (simulator.writes() == writes).then_some(()));
}
