//! `[http]`

use std::net::{IpAddr, SocketAddr};
use std::path::Path;

use url::Url;

use super::Secret;
use super::reader::{Mistake, Table};

pub const KEYS: &[&str] = &["listen", "token", "token_file", "trusted_proxy", "url", "edit"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HttpConfig {
    pub listen: SocketAddr,
    pub token: Option<Secret>,
    /// A proxy with a login of its own, such as Home Assistant's ingress. It needs no token.
    pub trusted_proxy: Option<IpAddr>,
    /// Where people reach the page, perhaps through a proxy. Home Assistant's devices link to it.
    pub url: Option<String>,
    /// Whether the page may change the config.
    pub edit: bool,
}

pub fn read(root: &Table, folder: &Path) -> Result<Option<HttpConfig>, Mistake> {
    if !root.has("http") {
        return Ok(None);
    }
    let table = root.table("http", KEYS)?;
    let listen = table.get_with("listen", |text: String| {
        let address = text.trim().replacen("localhost:", "127.0.0.1:", 1).parse();
        address.map_err(|_| r#"expected an IP address and a port, such as "127.0.0.1:8080""#)
    })?;
    let listen = listen.unwrap_or(SocketAddr::from(([127, 0, 0, 1], 8080)));
    let token = table.secret("token", folder)?;
    let trusted_proxy = table.get_with("trusted_proxy", |text: String| {
        let address = text.trim().parse().ok().map(|address: IpAddr| address.to_canonical());
        address
            .filter(|address| !address.is_unspecified())
            .ok_or(r#"expected the proxy's one IP address, such as "192.0.2.7""#)
    })?;
    let url = table.get_with("url", public_url)?;
    let edit = table.get("edit")?.unwrap_or(false);
    let fits_a_header = |token: &str| {
        !token.is_empty() && token == token.trim() && token.chars().all(|c| matches!(c, ' '..='~'))
    };
    match &token {
        None if !listen.ip().is_loopback() && trusted_proxy.is_none() => {
            let cause =
                format!("{listen} is open to other machines, so it needs a token or token_file");
            Err(table.mistake("listen", cause))
        }
        None if edit && trusted_proxy.is_none() => {
            Err(table
                .mistake("edit", "needs a token, token_file or trusted_proxy, on loopback too"))
        }
        Some(token) if !fits_a_header(token.reveal()) => {
            Err(table.mistake("token", "expected ASCII letters, digits or punctuation"))
        }
        _ => Ok(Some(HttpConfig { listen, token, trusted_proxy, url, edit })),
    }
}

/// Home Assistant rejects a whole device for a link that it does not take.
fn public_url(text: String) -> Result<String, &'static str> {
    const LONGEST: usize = 255;
    let is_web = |url: &Url| ["http", "https"].contains(&url.scheme());
    match Url::parse(text.trim()).ok().filter(is_web) {
        None => Err(r#"expected the page's address, such as "https://signage.example/""#),
        Some(url) if !url.username().is_empty() || url.password().is_some() => {
            Err("must not hold a login, since it is published on the broker")
        }
        Some(url) if url.as_str().len() > LONGEST => Err("expected at most 255 characters"),
        Some(url) => Ok(url.into()),
    }
}
