//! Takes the user's steps, and keeps their work, so that any browser can go on with it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Deserialize;
use serde_json::{Value as Json, json};
use tokio::sync::Notify;

use super::draft::{Display, Draft, Key, Naming, Wall};
use super::menus::Menus;
use super::scans::Scan;
use crate::bus::Ids;
use crate::config::{BrokerKeys, FirstFile, Port, Refusal};
use crate::host::serial_ports;
use crate::mqtt;

const MOST_PORTS: usize = 32;

/// What the page offers to scan, before the user has chosen.
pub struct Offer {
    /// Besides the machine's own serial ports.
    pub ports: Vec<Port>,
    pub ids: Ids,
}

/// What the page can ask for.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Step {
    /// Tests the broker, and keeps it whatever comes of that: it may only be down.
    Broker(BrokerKeys),
    Scan {
        ports: Vec<String>,
        ids: String,
    },
    /// None closes the last menu.
    ShowMenu(Option<Key>),
    Name {
        display: Key,
        naming: Option<Naming>,
    },
    AddWall(Wall),
    RemoveWall(String),
    Save {},
}

pub struct Setup {
    file: FirstFile,
    offer: Offer,
    work: Mutex<Work>,
    menus: Menus,
    saved: Notify,
}

#[derive(Default)]
struct Work {
    broker: Option<Broker>,
    scans: Vec<Scan>,
    draft: Draft,
    is_saved: bool,
}

struct Broker {
    keys: BrokerKeys,
    /// What the page may see of it, and of its test.
    view: Json,
}

impl Setup {
    pub fn new(file: FirstFile, offer: Offer) -> Arc<Self> {
        let (work, menus, saved) = (Mutex::default(), Menus::start(), Notify::new());
        Arc::new(Self { file, offer, work, menus, saved })
    }

    /// All that the page shows. It has no secret.
    pub fn view(&self) -> Json {
        let work = self.work();
        let display = |(key, display): (&Key, &Display)| {
            let Display { port, finding, naming, was_asked_about, .. } = display;
            json!({
                "key": key,
                "port": port.to_string(),
                "id": finding.id.get(),
                "series": finding.series.iter().map(ToString::to_string).collect::<Vec<_>>(),
                "in_standby": finding.in_standby,
                "naming": naming,
                "topic": work.draft.topic_of(display),
                "was_asked_about": was_asked_about,
            })
        };
        let port = |port: &Port| json!({"port": port.to_string(), "offered": self.offer.ports.contains(port)});
        json!({
            "file": self.file.path().display().to_string(),
            "hand_over": self.file.hand_over(),
            "needs_broker": self.file.needs_broker(),
            "broker": work.broker.as_ref().map(|broker| &broker.view),
            "ports": self.ports().iter().map(port).collect::<Vec<_>>(),
            "ids": self.offer.ids.to_string(),
            "scans": work.scans,
            "displays": work.draft.displays.iter().map(display).collect::<Vec<_>>(),
            "walls": work.draft.walls,
            "saved": work.is_saved,
        })
    }

    pub async fn take(self: &Arc<Self>, step: Step) -> Result<(), Refusal> {
        match step {
            Step::Broker(keys) => self.try_broker(keys).await,
            Step::Scan { ports, ids } => self.start_scans(&ports, &ids),
            Step::ShowMenu(Some(key)) => self.show_menu(key).await,
            Step::ShowMenu(None) => {
                self.close_menu().await;
                Ok(())
            }
            Step::Name { display, naming } => self.unsaved()?.draft.name(display, naming),
            Step::AddWall(wall) => self.unsaved()?.draft.add_wall(wall),
            Step::RemoveWall(name) => {
                self.unsaved()?.draft.walls.retain(|wall| wall.name != name);
                Ok(())
            }
            Step::Save {} => self.save(),
        }
    }

    /// Ends once the file is written.
    pub async fn saved(&self) {
        self.saved.notified().await;
    }

    /// Also lets go of its port.
    pub async fn close_menu(&self) {
        self.menus.close().await;
    }

    async fn try_broker(&self, keys: BrokerKeys) -> Result<(), Refusal> {
        drop(self.unsaved()?);
        let config = self.file.broker(&keys)?;
        let outcome = mqtt::has_a_bridge(&config).await;
        let view = json!({
            "url": config.to_string(),
            "username": config.login.as_ref().map(|(username, _)| username),
            "base_topic": config.base_topic,
            "has_a_bridge": outcome == Ok(true),
            "failure": outcome.err().map(|error| error.to_string()),
        });
        self.unsaved()?.broker = Some(Broker { keys, view });
        Ok(())
    }

    /// Those offered, and the machine's others as they are now.
    fn ports(&self) -> Vec<Port> {
        let offered = &self.offer.ports;
        let own = serial_ports::list().unwrap_or_default().into_iter();
        let own = own.map(|port| Port::Serial(port.lasting_name.unwrap_or(port.device)));
        let others = own.filter(|port| !offered.iter().any(|offered| offered.is_same(port)));
        offered.iter().cloned().chain(others).collect()
    }

    /// Each is in the list, or is a serial server.
    fn chosen_ports(&self, texts: &[String]) -> Result<Vec<Port>, Refusal> {
        let (listed, mut ports) = (self.ports(), Vec::<Port>::new());
        for text in texts {
            let is_allowed = |port: &Port| matches!(port, Port::Tcp(_)) || listed.contains(port);
            let port = text.parse().ok().filter(is_allowed).ok_or_else(|| {
                let cause = "is not in the list, nor a serial server such as 192.0.2.7:4001";
                Refusal::of("server", format!("{text:?} {cause}"))
            })?;
            if !ports.iter().any(|other| other.is_same(&port)) {
                ports.push(port);
            }
        }
        match ports.len() {
            0 => Err(Refusal::new("choose a port, or enter a serial server")),
            1..=MOST_PORTS => Ok(ports),
            _ => Err(Refusal::new(format!("at most {MOST_PORTS} ports can be scanned at once"))),
        }
    }

    fn start_scans(self: &Arc<Self>, ports: &[String], ids: &str) -> Result<(), Refusal> {
        let ports = self.chosen_ports(ports)?;
        let ids: Ids = ids.parse().map_err(|error| Refusal::of("ids", error))?;
        let mut work = self.not_scanning()?;
        work.scans = ports.iter().map(Scan::of).collect();
        work.draft.forget_unnamed();
        tokio::spawn(self.clone().scan(ports, ids));
        Ok(())
    }

    /// Scans all at once, and then lists the displays in the order of their ports.
    async fn scan(self: Arc<Self>, ports: Vec<Port>, ids: Ids) {
        self.close_menu().await;
        let start = |(index, port): (usize, Port)| {
            let (setup, ids) = (self.clone(), ids.clone());
            tokio::spawn(async move {
                let show = |scan: &Scan| setup.work().scans[index] = scan.clone();
                (Scan::run(&port, &ids, show).await, port)
            })
        };
        let running: Vec<_> = ports.into_iter().enumerate().map(start).collect();
        for (index, task) in running.into_iter().enumerate() {
            let Ok((scan, port)) = task.await else { return };
            let mut work = self.work();
            for &finding in &scan.displays {
                work.draft.add(&port, scan.baud, finding);
            }
            work.scans[index] = scan;
        }
    }

    async fn show_menu(&self, key: Key) -> Result<(), Refusal> {
        let display = self.not_scanning()?.draft.display(key)?.clone();
        let port = display.port.clone();
        match self.menus.show(display).await {
            Ok(true) => Ok(()),
            Ok(false) => Err(Refusal::new("the display did not confirm the menu key; is it on?")),
            Err(error) => Err(Refusal::new(format!("cannot use {port}: {error}"))),
        }
    }

    fn save(&self) -> Result<(), Refusal> {
        let mut work = self.not_scanning()?;
        let changes = work.draft.changes();
        if changes.is_empty() {
            return Err(Refusal::new("no display has a name yet"));
        }
        self.file.create(work.broker.as_ref().map(|broker| &broker.keys), &changes)?;
        work.is_saved = true;
        self.saved.notify_one();
        Ok(())
    }

    fn work(&self) -> MutexGuard<'_, Work> {
        self.work.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn unsaved(&self) -> Result<MutexGuard<'_, Work>, Refusal> {
        let saved = || Refusal::new("the config is saved already; reload the page");
        Some(self.work()).filter(|work| !work.is_saved).ok_or_else(saved)
    }

    fn not_scanning(&self) -> Result<MutexGuard<'_, Work>, Refusal> {
        let is_idle = |work: &MutexGuard<Work>| !work.scans.iter().any(|scan| scan.running);
        Some(self.unsaved()?).filter(is_idle).ok_or_else(|| Refusal::new("a scan is still running"))
    }
}
