//! `[mqtt]`

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use percent_encoding::percent_decode_str;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};
use url::Url;

use super::reader::{Problem, Setting, Table};
use super::{Secret, names};

pub const KEYS: &[&str] = &[
    "url",
    "base_topic",
    "version",
    "username",
    "password",
    "password_file",
    "client_id",
    "ca_file",
    "cert_file",
    "key_file",
];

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

pub fn read(root: &Table, folder: &Path) -> Result<MqttConfig, Problem> {
    let table = root.table("mqtt", KEYS)?;
    let url = table.get("url")?.unwrap_or_else(|| "mqtt://127.0.0.1".to_owned());
    let url = parse_url(&url).ok_or_else(|| {
        table.problem("url", "expected mqtt://host:port or mqtts://host:port, with no path and any login percent-encoded")
    })?;
    let tls = read_tls(&table, url.scheme() == "mqtts", folder)?;
    Ok(MqttConfig {
        host: url.host_str().unwrap_or_default().to_owned(),
        port: url.port().unwrap_or(if tls.is_some() { 8883 } else { 1883 }),
        tls,
        base_topic: table
            .get_with("base_topic", names::topic_prefix)?
            .unwrap_or_else(|| "sicp".into()),
        version: table.get("version")?.unwrap_or(MqttVersion::Auto),
        login: read_login(&table, &url, folder)?,
        client_id: table.get_with("client_id", names::name)?,
    })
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
) -> Result<Option<(String, Secret)>, Problem> {
    let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let username = table.get::<String>("username")?.unwrap_or_else(|| decode(url.username()));
    let password = table.secret("password", folder)?;
    let password = password.unwrap_or_else(|| Secret(decode(url.password().unwrap_or_default())));
    match (username.len(), password.reveal().len()) {
        (0, 0) => Ok(None),
        (0, _) => Err(table.problem("username", "is missing, although there is a password")),
        (a, b) if a.max(b) > LONGEST_PASSWORD => {
            Err(table.problem("password", "is too long for MQTT"))
        }
        _ => Ok(Some((username, password))),
    }
}

fn read_tls(
    table: &Table,
    wanted: bool,
    folder: &Path,
) -> Result<Option<Arc<ClientConfig>>, Problem> {
    if !wanted {
        return match ["ca_file", "cert_file", "key_file"].into_iter().find(|key| table.has(key)) {
            Some(key) => {
                Err(table.problem(key, "has no effect unless the url starts with mqtts://"))
            }
            None => Ok(None),
        };
    }
    let certificates = |key| {
        let parse = |pem: String| {
            let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect();
            let found = all.ok().filter(|all| !all.is_empty());
            found.ok_or_else(|| table.problem(key, "the file holds no PEM certificate"))
        };
        table.file(key, folder)?.map(parse).transpose()
    };

    let mut roots = RootCertStore::empty();
    let trusted =
        certificates("ca_file")?.unwrap_or_else(|| rustls_native_certs::load_native_certs().certs);
    if let (0, _) = roots.add_parsable_certificates(trusted) {
        return Err(
            table.problem("ca_file", "found no usable certificate to check the broker's against")
        );
    }
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds anywhere")]
    let provider = rustls::crypto::ring::default_provider();
    let builder = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .map_err(|error| table.problem("url", error))?
        .with_root_certificates(roots);
    let config = match (certificates("cert_file")?, table.file("key_file", folder)?) {
        (None, None) => builder.with_no_client_auth(),
        (Some(chain), Some(pem)) => {
            let key = PrivateKeyDer::from_pem_slice(pem.as_bytes()).map_err(|_| {
                table.problem("key_file", "the file holds no unencrypted PEM private key")
            })?;
            builder.with_client_auth_cert(chain, key).map_err(|error| {
                table.problem("key_file", format!("does not go with cert_file: {error}"))
            })?
        }
        (Some(_), None) => {
            return Err(table.problem("key_file", "is missing, although there is a cert_file"));
        }
        (None, Some(_)) => {
            return Err(table.problem("cert_file", "is missing, although there is a key_file"));
        }
    };
    Ok(Some(Arc::new(config)))
}
