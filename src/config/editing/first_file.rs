//! The config that `setup` writes. It leaves out the keys that the environment sets.

use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml_edit::{DocumentMut, Item, value};

use super::replace::Replacement;
use super::{Change, Refusal, apply_changes};
use crate::config::reader::{Mistake, PathStep, Table};
use crate::config::source::{self, TABLES};
use crate::config::{Config, ConfigError, Environment, HttpConfig, MqttConfig, Secret, http, mqtt};
use crate::host::PackagedService;

const OPENING: &str = "# Written by `sicp2mqtt setup`. Edit it from the status page, or by hand.\n";

/// What a person can enter of `[mqtt]`. An empty one is left out.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BrokerKeys {
    url: String,
    username: String,
    password: String,
    base_topic: String,
}

/// A config file that does not exist yet.
pub struct FirstFile {
    path: PathBuf,
    environment: Environment,
    listen: Option<SocketAddr>,
    token: Option<Secret>,
    /// The service that is to read the file, and so to own it.
    service: Option<PackagedService>,
}

impl FirstFile {
    /// Makes sure that the file could be written, so that no work is wasted on it.
    pub fn new(path: PathBuf, environment: Environment) -> io::Result<Self> {
        let guards = ["http.token", "http.token_file", "http.trusted_proxy"];
        let is_guarded = guards.iter().any(|key| environment.origin_of(key).is_some());
        let token = if is_guarded { None } else { Some(Secret::random()?) };
        let service = PackagedService::that_reads(&path);
        let file = Self { path, environment, listen: None, token, service };
        file.prepare()?;
        Ok(file)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// None if the environment has a token, or a proxy with a login of its own.
    pub fn new_token(&self) -> Option<&Secret> {
        self.token.as_ref()
    }

    /// The commands that start the service on this file, if there is one to start.
    pub fn hand_over(&self) -> Option<&'static str> {
        self.service.as_ref().map(|_| PackagedService::HAND_OVER)
    }

    pub fn needs_broker(&self) -> bool {
        self.environment.origin_of("mqtt.url").is_none()
    }

    /// What the bridge is to read the file with.
    pub fn environment(&self) -> &Environment {
        &self.environment
    }

    pub fn set_listen(&mut self, address: SocketAddr) {
        self.listen = Some(address);
        if self.environment.origin_of("http.listen").is_some() {
            self.environment.set("http.listen", address);
        }
    }

    /// Also judges what the environment says of the broker, since no step could mend that.
    pub fn http(&self) -> Result<HttpConfig, ConfigError> {
        let read = |root: &Table, folder: &Path| {
            if !self.needs_broker() {
                mqtt::read(root, folder)?;
            }
            http::read(root, folder)?.ok_or_else(|| root.mistake("http", "is missing"))
        };
        let http = self.read(&BrokerKeys::default(), read)?;
        http.map_err(|mistake| source::locate(mistake, "", &self.path, &self.environment))
    }

    pub fn broker(&self, keys: &BrokerKeys) -> Result<MqttConfig, Refusal> {
        if keys.url.trim().is_empty() {
            return Err(Refusal::of("url", "enter the broker's name or address"));
        }
        let config = self.read(keys, mqtt::read).map_err(Refusal::new)?;
        config.map_err(|Mistake { path, cause }| match path.last() {
            Some(PathStep::Key(key)) => Refusal::of(key, cause),
            _ => Refusal::new(cause),
        })
    }

    /// Checks the whole, and writes it in one step, for its owner alone to read.
    pub fn create(&self, broker: Option<&BrokerKeys>, changes: &[Change]) -> Result<(), Refusal> {
        let opening = match broker {
            Some(keys) => self.opening(keys),
            None if self.needs_broker() => return Err(Refusal::new("no broker is set yet")),
            None => self.opening(&BrokerKeys::default()),
        };
        let text = format!("{opening}\n{}", apply_changes("", changes)?.trim_start());
        Config::parse(&text, &self.path, &self.environment).map_err(Refusal::new)?;
        let written = self
            .prepare()
            .and_then(|file| file.write(text.as_bytes()).and_then(|()| file.commit()));
        written
            .map_err(|error| Refusal::new(format!("cannot write {}: {error}", self.path.display())))
    }

    fn prepare(&self) -> io::Result<Replacement> {
        Replacement::for_a_new_secret(
            &self.path,
            self.service.as_ref().map(|service| service.owner),
        )
    }

    fn read<T>(
        &self,
        broker: &BrokerKeys,
        read: impl FnOnce(&Table, &Path) -> Result<T, Mistake>,
    ) -> Result<Result<T, Mistake>, ConfigError> {
        let values = source::layer(&self.opening(broker), &self.path, &self.environment)?;
        let folder = self.path.parent().unwrap_or(Path::new(""));
        Ok(Table::root(values, TABLES).and_then(|root| read(&root, folder)))
    }

    /// All that comes before the buses.
    fn opening(&self, broker: &BrokerKeys) -> String {
        let text = |text: &str| (!text.is_empty()).then(|| value(text));
        let keys = [
            ("mqtt", "url", text(&broker.url)),
            ("mqtt", "username", text(&broker.username)),
            ("mqtt", "password", text(&broker.password)),
            ("mqtt", "base_topic", text(&broker.base_topic)),
            ("http", "listen", self.listen.map(|address| value(address.to_string()))),
            ("http", "token", self.token.as_ref().and_then(|token| text(token.reveal()))),
            ("http", "edit", Some(value(true))),
        ];
        let mut document = DocumentMut::new();
        for (table, key, item) in keys {
            let is_ours =
                |_: &Item| self.environment.origin_of(&format!("{table}.{key}")).is_none();
            if let Some(item) = item.filter(is_ours) {
                document.entry(table).or_insert(toml_edit::table())[key] = item;
            }
        }
        format!("{OPENING}\n{document}").trim_end().to_owned() + "\n"
    }
}
