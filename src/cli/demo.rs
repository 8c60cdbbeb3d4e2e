//! `sicp2mqtt demo`

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use tempfile::NamedTempFile;

use crate::config::{BusId, Config, ConfigError, Environment, Port};
use crate::mqtt;
use crate::service::{self, Loader};
use crate::sicp::SetId;
use crate::simulator::{Behaviour, Chain, Character, Display, Model, Server};
use crate::site::Site;

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt demo
  sicp2mqtt demo --mqtt mqtt://user:password@homeassistant.local    see it in your Home Assistant";

/// For a broker on which a real bridge has the usual base topic.
const SPARE_BASE_TOPIC: &str = "sicp-demo";

/// What is wrong from the start, so that there are problems to see. None makes a command fail.
const FAULTS: [(&str, [u8; 3], [u8; 4]); 3] = [
    ("Lobby Right", *b"SGS", *b"0020"),       // no signal
    ("Lobby Lower Right", *b"MIN", *b"DP10"), // on another source than the rest of its wall
    ("Terrace", *b"TPS", *b"0770"),           // 77 °C
];

/// Try the bridge on simulated displays, with nothing else installed
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Use this broker instead of the embedded one
    #[arg(long, value_name = "URL")]
    mqtt: Option<String>,
    /// The embedded broker's port [default: 1883, or a free one]
    #[arg(long, value_name = "N", conflicts_with = "mqtt")]
    mqtt_port: Option<u16>,
    /// Where the status page listens: a port of 127.0.0.1, or an address and a port [default: 127.0.0.1:8080, or a free port]
    #[arg(long, value_name = "ADDR")]
    http: Option<String>,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let mut environment = Environment::of_process();
    let page = args.http.unwrap_or_else(|| usual_or_any(8080).to_string());
    let page = page.parse().map_or(page, |port: u16| format!("127.0.0.1:{port}"));
    environment.set_by_flag("--http", "http.listen", page);
    let url = if let Some(url) = args.mqtt {
        environment.set_by_flag("--mqtt", "mqtt.url", &url);
        if mqtt::would_displace_a_bridge(&Site::new(site(&environment)?)).await {
            tracing::info!(
                "the base topic may be a real bridge's, so the demo uses {SPARE_BASE_TOPIC}"
            );
            environment.set("mqtt.base_topic", SPARE_BASE_TOPIC);
        }
        url
    } else {
        let port = args.mqtt_port.unwrap_or_else(|| usual_or_any(1883));
        ensure!(port == 0 || is_free(port), "port {port} is in use, or is not ours to use");
        let broker = mqtt::start_broker(port)
            .await
            .with_context(|| format!("cannot start a broker on port {port}"))?;
        let url = format!("mqtt://{broker}");
        environment.set("mqtt.url", &url);
        url
    };

    let unwired = site(&environment)?;
    let ports: Vec<_> =
        unwired.bus_ids().map(|bus| simulate(&unwired, bus)).collect::<Result<_, _>>()?;
    let load: Loader = Arc::new(move || {
        let mut config = site(&environment)?;
        config.buses.iter_mut().zip(&ports).for_each(|(bus, port)| bus.port = port.clone());
        config.state_file = None;
        Ok(config)
    });
    let config = load()?;
    let for_commands = config_for_commands(&url, &config.mqtt.base_topic)
        .inspect_err(|error| {
            tracing::warn!("cannot write a config for the other commands: {error}")
        })
        .ok();
    let tips = tips(&config, for_commands.as_ref().map(NamedTempFile::path));
    let welcome = |page: Option<SocketAddr>| {
        let page = page.map(|address| format!("http://{address}/")).unwrap_or_default();
        writeln!(
            io::stdout(),
            "\nThe demo is running. Its displays are simulated.\n\n  Status page  {page}\n{tips}"
        )
        .ok();
    };
    Ok(service::run(config, load, None, welcome).await?)
}

fn site(environment: &Environment) -> Result<Config, ConfigError> {
    Config::parse(include_str!("demo.toml"), Path::new("demo"), environment)
}

fn usual_or_any(port: u16) -> u16 {
    if is_free(port) { port } else { 0 }
}

fn is_free(port: u16) -> bool {
    TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok()
}

fn simulate(config: &Config, bus: BusId) -> io::Result<Port> {
    let character = Character {
        warming: Behaviour::SaysOff,
        warmup: Duration::from_secs(2),
        drifts: true,
        ..Character::default()
    };
    let now = Instant::now();
    let mut displays = Vec::new();
    for (_, configured) in config.displays_on(bus) {
        let model =
            configured.series.built_in.unwrap_or_default().parse().map_err(io::Error::other)?;
        let mut display = Display::new(configured.id, model, character.clone(), now);
        if let Some(&(_, command, body)) = FAULTS.iter().find(|fault| fault.0 == configured.name) {
            display.character.drifts = &command != b"TPS";
            display.store((command, b'0'), body, now);
        }
        displays.push(display);
    }
    // One more than the config has, for a scan to find.
    let next_id = displays.iter().map(|display| display.id.get() + 1).max().and_then(SetId::new);
    displays.extend(next_id.map(|id| Display::new(id, Model::Nex, character, now)));
    let server = Server::start(Chain::new(displays, config.buses[bus].baud, 0), drop);
    Ok(Port::Tcp(server.on_tcp((Ipv4Addr::LOCALHOST, 0).into())?.to_string()))
}

/// The way to this demo, for `status` and the like. The URL may hold a password, so only its owner
/// can read the file. It is removed when dropped.
fn config_for_commands(url: &str, base_topic: &str) -> io::Result<NamedTempFile> {
    let mut file = tempfile::Builder::new().prefix("sicp-demo-").suffix(".toml").tempfile()?;
    let [url, base_topic] = [url, base_topic].map(toml_edit::Value::from);
    write!(file, "[mqtt]\nurl = {url}\nbase_topic = {base_topic}\n")?;
    Ok(file)
}

fn commands_to_try(config: &Path) -> String {
    // After `cargo run`, its bare name would not be found.
    let program = std::env::args_os().next().unwrap_or("sicp2mqtt".into());
    let [program, config] = [Path::new(&program), config].map(shell_word);
    format!(
        "In another terminal, try:

  {program} status --config {config}
  {program} set 'Lobby Wall' volume 30 --config {config}

"
    )
}

fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    match text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c)) {
        true => text.into(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}

fn tips(config: &Config, for_commands: Option<&Path>) -> String {
    let commands = for_commands.map(commands_to_try).unwrap_or_default();
    let (broker, base) = (&config.mqtt, &config.mqtt.base_topic);
    let at = format!("-h {} -p {}", broker.host, broker.port);
    format!(
        "  Broker       {broker}

Open the page and press a tile. Three things are wrong on purpose, and show within seconds.
{commands}With any MQTT client, try:

  mosquitto_sub {at} -v -t '{base}/#'
  mosquitto_pub {at} -t {base}/lobby_left/volume/set -m 50
  mosquitto_pub {at} -t {base}/lobby_wall/set -m '{{\"power\": \"ON\", \"layout\": \"tiled\"}}'

A Home Assistant on this broker shows the displays by itself; --mqtt takes yours. Ctrl-C stops.
"
    )
}
