//! `sicp2mqtt setup`

use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use nix::ifaddrs::getifaddrs;
use nix::net::if_::InterfaceFlags;

use crate::bus::Ids;
use crate::config::{Config, Environment, FirstFile, HttpConfig, Port, Secret};
use crate::host::{PACKAGED_CONFIG, serial_ports};
use crate::setup::{Offer, Setup};
use crate::{service, web};

const EXAMPLES: &str = "\
Examples:
  sicp2mqtt setup                          for a browser on this machine
  sicp2mqtt setup --listen 0.0.0.0:8080    for one elsewhere, such as your phone";

/// Make the first config in a browser, and go on as the bridge
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The config to make [default: /etc/sicp2mqtt/sicp2mqtt.toml if that folder exists, or else ./sicp2mqtt.toml]
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Where to serve the page, now and afterwards [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<SocketAddr>,
    /// Offer this port too, such as a simulator's or one that a udev rule names. Repeat it for more
    #[arg(long = "port", value_name = "PORT", value_hint = clap::ValueHint::FilePath)]
    ports: Vec<Port>,
    /// The IDs that the page offers to try
    #[arg(long, default_value = "1-100")]
    ids: Ids,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let path = std::path::absolute(Config::find(args.config).unwrap_or_else(|_| default_path()))?;
    ensure!(
        !path.exists(),
        "{} exists, and setup only makes a first config. To change this one from the status page, \
         set `edit = true` and a `token` under [http], and start `sicp2mqtt run`",
        path.display()
    );
    let mut file = FirstFile::new(path.clone(), Environment::of_process()).with_context(|| {
        format!("cannot write {}; use sudo, or name another file with --config", path.display())
    })?;
    let http = file.http()?;
    let signalled = service::signalled()?;
    let listener = service::listen(args.listen.unwrap_or(http.listen)).await?;
    let http = HttpConfig { listen: listener.local_addr()?, ..http };
    file.set_listen(http.listen);
    welcome(&http, file.new_token())?;

    let (hand_over, mut environment) = (file.hand_over(), file.environment().clone());
    let ports = args.ports.into_iter().map(lasting).collect::<Result<_, _>>()?;
    let setup = Setup::new(file, Offer { ports, ids: args.ids });
    let until_saved = async {
        web::serve_setup(listener, http, setup.clone()).await;
        setup.close_menu().await;
    };
    tokio::select! {
        () = until_saved => {}
        () = signalled => {
            setup.close_menu().await;
            return Ok(());
        }
    }

    // The service has a state file of its own, and learns from the broker what this run knew.
    let scratch = hand_over.map(|_| tempfile::tempdir()).transpose()?;
    if let Some(scratch) = &scratch {
        environment.set("state.file", scratch.path().join("state.json").display());
    }
    farewell(&path, hand_over);
    super::run::bridge(path, environment).await
}

fn default_path() -> PathBuf {
    let packaged = Path::new(PACKAGED_CONFIG);
    if packaged.parent().is_some_and(Path::is_dir) { packaged } else { Path::new("sicp2mqtt.toml") }
        .into()
}

/// A name that outlasts a reboot, and a start of the bridge in another folder.
fn lasting(port: Port) -> io::Result<Port> {
    let Port::Serial(path) = port else { return Ok(port) };
    serial_ports::lasting_name(&path)
        .map_or_else(|| std::path::absolute(path), Ok)
        .map(Port::Serial)
}

/// On stdout, since the token must not reach the log.
fn welcome(http: &HttpConfig, token: Option<&Secret>) -> io::Result<()> {
    let (out, listen) = (&mut io::stdout(), http.listen);
    if token.is_none() && http.trusted_proxy.is_some() {
        return writeln!(out, "There is no config yet. Open the page to set the displays up.");
    }
    writeln!(out, "To set the displays up, open this in a browser:\n")?;
    let login = token.map(|token| format!("#token={}", token.reveal())).unwrap_or_default();
    for ip in reachable_at(listen.ip()) {
        writeln!(out, "  http://{}/{login}", SocketAddr::new(ip, listen.port()))?;
    }
    if listen.ip().is_loopback() {
        let port = listen.port();
        writeln!(out, "\nFor a browser on another machine, start with --listen 0.0.0.0:{port}.")?;
    }
    writeln!(out, "\nNothing is written until you save. Ctrl-C stops.")
}

/// For a server that listens everywhere, the machine's addresses on its networks.
fn reachable_at(listen: IpAddr) -> Vec<IpAddr> {
    if !listen.is_unspecified() {
        return vec![listen];
    }
    let interfaces = getifaddrs().into_iter().flatten();
    let running = interfaces.filter(|one| one.flags.contains(InterfaceFlags::IFF_RUNNING));
    let mut all: Vec<IpAddr> =
        running.filter_map(|one| Some(one.address?.as_sockaddr_in()?.ip().into())).collect();
    all.sort_by_key(IpAddr::is_loopback);
    all
}

/// The bridge is to run even if the terminal has gone.
fn farewell(path: &Path, hand_over: Option<&str>) {
    let out = &mut io::stdout();
    writeln!(out, "\nSaved {}. This process is now the bridge.", path.display()).ok();
    if let Some(commands) = hand_over {
        writeln!(out, "To hand over to the service, press Ctrl-C, and type:\n\n{commands}\n").ok();
    }
}
