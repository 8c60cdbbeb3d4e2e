//! Accepts HTTP connections, a bounded number of them.

use std::collections::VecDeque;
use std::net::IpAddr;
use std::time::Duration;

use axum::Router;
use hyper::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::task::AbortHandle;

/// Beyond this the oldest is closed, so that stuck clients cannot lock out the rest.
const MOST_CONNECTIONS: usize = 64;
const IDLE_TIMEOUT: Duration = Duration::from_secs(15);
const LONGEST_HEAD: usize = 64 << 10;
/// How long connections outlast the server, so that the reload that stopped it can be answered.
const LAST_ANSWER_TIME: Duration = Duration::from_millis(500);

/// The address at the other end of a request's connection, which no header can change.
#[derive(Clone, Copy)]
pub struct Peer(pub IpAddr);

/// Closed when the server stops, or an old token would go on working on them.
#[derive(Default)]
struct Connections(VecDeque<AbortHandle>);

impl Drop for Connections {
    fn drop(&mut self) {
        let connections = std::mem::take(&mut self.0);
        let close = async move {
            tokio::time::sleep(LAST_ANSWER_TIME).await;
            connections.iter().for_each(AbortHandle::abort);
        };
        // Without a runtime the process is ending, and they with it.
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            runtime.spawn(close);
        }
    }
}

/// Returns after `end`, once no connection is left.
pub async fn run_until(listener: TcpListener, router: Router, end: impl Future<Output = ()>) {
    tokio::select! {
        () = run(listener, router) => {}
        () = end => {}
    }
    tokio::time::sleep(LAST_ANSWER_TIME).await;
}

pub async fn run(listener: TcpListener, router: Router) {
    let mut open = Connections::default();
    let connections = &mut open.0;
    loop {
        let Ok((stream, address)) = listener.accept().await else {
            // Out of file descriptors, most likely, which trying again at once would not cure.
            tokio::time::sleep(Duration::from_secs(1)).await;
            continue;
        };
        connections.retain(|connection| !connection.is_finished());
        if connections.len() >= MOST_CONNECTIONS
            && let Some(oldest) = connections.pop_front()
        {
            oldest.abort();
        }
        // A socket that listens on IPv6 sees an IPv4 peer as ::ffff:a.b.c.d.
        let peer = Peer(address.ip().to_canonical());
        let routes = TowerToHyperService::new(router.clone());
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(peer);
            routes.call(request)
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(IDLE_TIMEOUT)
            .max_buf_size(LONGEST_HEAD)
            .serve_connection(TokioIo::new(stream), service);
        connections.push_back(tokio::spawn(connection).abort_handle());
    }
}
