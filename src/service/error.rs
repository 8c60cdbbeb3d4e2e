//! Why the service cannot start.

use std::io;
use std::net::SocketAddr;

#[derive(Debug, thiserror::Error)]
pub enum ServiceError {
    #[error("cannot serve HTTP on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    #[error("cannot start: {0}")]
    Start(#[from] io::Error),
}
