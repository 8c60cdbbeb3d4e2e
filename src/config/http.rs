//! `[http]`

use std::net::{IpAddr, SocketAddr};
use std::path::Path;

use super::Secret;
use super::reader::{Problem, Table};

pub const KEYS: &[&str] = &["listen", "token", "token_file", "trusted_proxy"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HttpConfig {
    pub listen: SocketAddr,
    pub token: Option<Secret>,
    /// A proxy with a login of its own, such as Home Assistant's ingress. It needs no token.
    pub trusted_proxy: Option<IpAddr>,
}

pub fn read(root: &Table, folder: &Path) -> Result<Option<HttpConfig>, Problem> {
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
    let fits_a_header = |token: &str| {
        !token.is_empty() && token == token.trim() && token.chars().all(|c| matches!(c, ' '..='~'))
    };
    match &token {
        None if !listen.ip().is_loopback() && trusted_proxy.is_none() => {
            let cause =
                format!("{listen} is open to other machines, so it needs a token or token_file");
            Err(table.problem("listen", cause))
        }
        Some(token) if !fits_a_header(token.reveal()) => {
            Err(table.problem("token", "expected ASCII letters, digits or punctuation"))
        }
        _ => Ok(Some(HttpConfig { listen, token, trusted_proxy })),
    }
}
