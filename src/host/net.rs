//! Opens a TCP connection by name, on networks where name servers and addresses may be dead.
//!
//! The system's lookup blocks and cannot be cancelled. So each name gets a thread of its own, where
//! it holds up nothing else, and never a second one while the first is still at work.

use std::collections::BTreeMap;
use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

/// glibc waits 5 s for each dead name server, and knows up to three.
const LOOKUP_TIMEOUT: Duration = Duration::from_secs(20);

/// How long an address is tried alone, before the next one is tried beside it.
const HEAD_START: Duration = Duration::from_millis(250);

/// A lookup's answer, once it has one.
type Lookup = watch::Receiver<Option<Result<Vec<SocketAddr>, String>>>;

/// Connects to `host:port`, with Nagle's delay off. Each of the host's addresses has `patience` to
/// answer, which does not include the lookup. Safe to cancel.
pub async fn connect(address: &str, patience: Duration) -> io::Result<TcpStream> {
    let addresses = match address.parse() {
        Ok(literal) => vec![literal],
        Err(_) => look_up(address).await?,
    };
    let stream = first_to_answer(&addresses, patience).await?;
    stream.set_nodelay(true)?;
    Ok(stream)
}

async fn look_up(address: &str) -> io::Result<Vec<SocketAddr>> {
    let mut lookup = start_or_join_lookup(address)?;
    let answer = timeout(LOOKUP_TIMEOUT, lookup.wait_for(Option::is_some)).await;
    let answer = answer.ok().and_then(|answer| answer.ok()?.clone());
    answer
        .unwrap_or_else(|| Err("the name lookup does not finish; check the name servers".into()))
        .map_err(io::Error::other)
}

fn running_lookups() -> MutexGuard<'static, BTreeMap<String, Lookup>> {
    static RUNNING: Mutex<BTreeMap<String, Lookup>> = Mutex::new(BTreeMap::new());
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

fn start_or_join_lookup(address: &str) -> io::Result<Lookup> {
    let mut running = running_lookups();
    if let Some(lookup) = running.get(address) {
        return Ok(lookup.clone());
    }
    let (answer, lookup) = watch::channel(None);
    let name = address.to_owned();
    thread::Builder::new().name("lookup".into()).spawn(move || {
        let found = name.to_socket_addrs().map(Vec::from_iter).map_err(|error| error.to_string());
        running_lookups().remove(&name);
        answer.send_replace(Some(found));
    })?;
    running.insert(address.to_owned(), lookup.clone());
    Ok(lookup)
}

async fn first_to_answer(addresses: &[SocketAddr], patience: Duration) -> io::Result<TcpStream> {
    let mut untried = addresses.iter().copied();
    let mut attempts = JoinSet::new();
    let mut failure = io::Error::other("the name has no address");
    loop {
        if let Some(address) = untried.next() {
            attempts.spawn(async move { timeout(patience, TcpStream::connect(address)).await? });
        }
        let ended = tokio::select! {
            ended = attempts.join_next() => ended,
            () = sleep(HEAD_START), if untried.len() > 0 => continue,
        };
        match ended.transpose()? {
            Some(Ok(stream)) => return Ok(stream),
            // A refusal says most: the host is there, and the server is not.
            Some(Err(_)) if failure.kind() == io::ErrorKind::ConnectionRefused => {}
            Some(Err(error)) => failure = error,
            None => return Err(failure),
        }
    }
}
