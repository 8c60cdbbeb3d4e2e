//! A serial port or a TCP connection, behind one type.

mod error;
mod low_latency;
pub mod read_delay;
mod serial;
pub mod serial_server;

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

pub use error::LinkError;
use serial::Serial;
use socket2::SockRef;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_serial::{ClearBuffer, SerialPort};

use crate::config::Port;
use crate::sicp::Frame;

const WRITE_TIMEOUT: Duration = Duration::from_secs(1);

pub enum Link {
    Serial(Serial),
    Tcp(TcpStream),
}

impl Link {
    pub async fn open(port: &Port, baud: u32) -> Result<Self, LinkError> {
        match port {
            Port::Serial(path) => open_serial(path, baud).map(Self::Serial),
            Port::Tcp(address) => serial_server::connect(address).await.map(Self::Tcp),
        }
    }

    /// A serial server keeps the rate in its own settings.
    pub fn set_baud(&mut self, baud: u32) -> Result<(), LinkError> {
        match self {
            Self::Serial(port) => port.set_baud(baud).map_err(LinkError::Unusable),
            Self::Tcp(_) => Ok(()),
        }
    }

    /// Waits for at least one byte. Safe to cancel.
    pub async fn read<'a>(&mut self, buffer: &'a mut [u8]) -> Result<&'a [u8], LinkError> {
        let count = match self {
            Self::Serial(port) => port.read(buffer).await?,
            Self::Tcp(stream) => stream.read(buffer).await?,
        };
        if count == 0 { Err(LinkError::Closed) } else { Ok(&buffer[..count]) }
    }

    /// Nothing that comes before then is worth waking for. A serial server sends frames whole.
    pub fn delay_reading(&mut self, until: Option<Instant>) {
        if let (Self::Serial(port), Some(until)) = (self, until) {
            port.delay_reading(until);
        }
    }

    /// Does not flush: on a serial port that blocks the thread until the last bit has left.
    pub async fn send(&mut self, frame: Frame) -> Result<(), LinkError> {
        let bytes = frame.to_bytes();
        let write = async {
            match self {
                Self::Serial(port) => port.write(&bytes),
                Self::Tcp(stream) => stream.write_all(&bytes).await,
            }
        };
        Ok(timeout(WRITE_TIMEOUT, write).await.map_err(|_| LinkError::Stalled)??)
    }

    /// Closes the link and drops what it has not yet delivered, so that nothing arrives late.
    pub fn abort(self) {
        // Failure means that the link is gone already, and its buffers with it.
        match &self {
            Self::Serial(port) => drop(port.drop_unsent()),
            Self::Tcp(stream) => drop(SockRef::from(stream).set_linger(Some(Duration::ZERO))),
        }
    }
}

fn open_serial(path: &Path, baud: u32) -> Result<Serial, LinkError> {
    use tokio_serial::ErrorKind::{Io, NoDevice};
    let opened = mio_serial::SerialStream::open(&tokio_serial::new(path.to_string_lossy(), baud));
    let port = opened.map_err(|error| match error.kind() {
        _ if path.is_file() => LinkError::NotSerial("a regular file"),
        _ if path.is_dir() => LinkError::NotSerial("a folder"),
        Io(io::ErrorKind::NotFound) => LinkError::Missing,
        Io(io::ErrorKind::PermissionDenied) => LinkError::Forbidden,
        NoDevice if path.exists() => LinkError::Busy,
        NoDevice => LinkError::Missing,
        _ if error.description == nix::errno::Errno::ENOTTY.desc() => {
            LinkError::NotSerial("some other kind of device")
        }
        _ => LinkError::Unusable(error),
    })?;
    port.clear(ClearBuffer::Input).map_err(LinkError::Unusable)?;
    if let Err(error) = low_latency::request(&port) {
        tracing::debug!("{} has no low-latency mode: {error}", path.display());
    }
    Ok(Serial::new(port))
}
