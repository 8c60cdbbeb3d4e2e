//! `[mqtt]`

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use rustls::ClientConfig;
use url::Url;

use super::reader::{Mistake, Setting, Table};
use super::{Secret, names, tls};

pub const KEYS: &[&str] = &[
    "url",
    "base_topic",
    "version",
    "username",
    "password",
    "password_file",
    "client_id",
    "keep_alive",
    "ca_file",
    "cert_file",
    "key_file",
];

/// Short, so that a lost broker is noticed soon, and the broker soon tells of a lost bridge.
const DEFAULT_KEEP_ALIVE: Duration = Duration::from_secs(5);

/// MQTT gives a text two bytes for its length.
const LONGEST_PASSWORD: usize = u16::MAX as usize;

#[derive(Clone, Debug)]
pub struct MqttConfig {
    pub host: String,
    pub port: u16,
    pub tls: Option<Arc<ClientConfig>>,
    pub base_topic: String,
    pub version: MqttVersion,
    pub login: Option<(String, Secret)>,
    pub client_id: Option<String>,
    /// Whole seconds, and at most an hour.
    pub keep_alive: Duration,
    /// What `tls` was made of, so that a reload notices a renewed certificate.
    tls_files: Vec<Option<Secret>>,
}

impl PartialEq for MqttConfig {
    fn eq(&self, other: &Self) -> bool {
        let Self { host, port, tls, base_topic, version, login, client_id, keep_alive, tls_files } =
            self;
        *host == other.host
            && *port == other.port
            && tls.is_some() == other.tls.is_some()
            && *base_topic == other.base_topic
            && *version == other.version
            && *login == other.login
            && *client_id == other.client_id
            && *keep_alive == other.keep_alive
            && *tls_files == other.tls_files
    }
}

/// The broker's URL, without any login.
impl fmt::Display for MqttConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = if self.tls.is_some() { "mqtts" } else { "mqtt" };
        write!(f, "{scheme}://{}:{}", self.host, self.port)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MqttVersion {
    Auto,
    V5,
    V311,
}

impl Setting for MqttVersion {
    fn read(value: &config::ValueKind) -> Result<Self, &'static str> {
        match value.to_string().trim().to_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "5" | "5.0" => Ok(Self::V5),
            "3.1.1" => Ok(Self::V311),
            _ => Err(r#"expected "auto", "5" or "3.1.1""#),
        }
    }
}

pub fn read(root: &Table, folder: &Path) -> Result<MqttConfig, Mistake> {
    let table = root.table("mqtt", KEYS)?;
    let url = table.get("url")?.unwrap_or_else(|| "mqtt://127.0.0.1".to_owned());
    let url = parse_url(&url).ok_or_else(|| {
        table.mistake("url", "expected mqtt://host:port or mqtts://host:port, with no path and any login percent-encoded")
    })?;
    let tls = tls::read(&table, url.scheme() == "mqtts", folder)?;
    Ok(MqttConfig {
        host: url.host_str().unwrap_or_default().to_owned(),
        port: url.port().unwrap_or(if tls.is_some() { 8883 } else { 1883 }),
        tls,
        base_topic: table
            .get_with("base_topic", names::topic_prefix)?
            .unwrap_or_else(|| "sicp".into()),
        version: table.get("version")?.unwrap_or(MqttVersion::Auto),
        login: read_login(&table, &url, folder)?,
        tls_files: ["ca_file", "cert_file", "key_file"]
            .map(|key| table.file(key, folder).ok().flatten().map(Secret))
            .into(),
        client_id: table.get_with("client_id", names::name)?,
        keep_alive: table.get_with("keep_alive", keep_alive)?.unwrap_or(DEFAULT_KEEP_ALIVE),
    })
}

fn keep_alive(duration: Duration) -> Result<Duration, &'static str> {
    if duration.subsec_nanos() == 0 && (1..=3600).contains(&duration.as_secs()) {
        Ok(duration)
    } else {
        Err(r#"expected whole seconds, from "1s" to "1h""#)
    }
}

fn parse_url(text: &str) -> Option<Url> {
    Url::parse(text.trim()).ok().filter(|url| {
        ["mqtt", "mqtts"].contains(&url.scheme())
            && url.has_host()
            && url.port() != Some(0)
            && ["", "/"].contains(&url.path())
            // A password with a bare # or ? ends up here, and its start in the host or port.
            && (url.query(), url.fragment()) == (None, None)
    })
}

fn read_login(
    table: &Table,
    url: &Url,
    folder: &Path,
) -> Result<Option<(String, Secret)>, Mistake> {
    let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let username = table.get::<String>("username")?.unwrap_or_else(|| decode(url.username()));
    let password = table.secret("password", folder)?;
    let password = password.unwrap_or_else(|| Secret(decode(url.password().unwrap_or_default())));
    match (username.len(), password.reveal().len()) {
        (0, 0) => Ok(None),
        (0, _) => Err(table.mistake("username", "is missing, although there is a password")),
        (a, b) if a.max(b) > LONGEST_PASSWORD => {
            Err(table.mistake("password", "is too long for MQTT"))
        }
        _ => Ok(Some((username, password))),
    }
}
