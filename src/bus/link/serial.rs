//! A serial port that need not wake its thread while a frame comes in.
//!
//! A reply arrives a byte at a time, and thirteen wake-ups cost more than all the rest of an
//! exchange. A descriptor wakes the runtime for as long as it is registered, whether or not a task
//! awaits it. So this registers the port itself, where tokio-serial's stream would do so for good.

use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::time::Instant;

use mio_serial::SerialStream;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::time::sleep_until;
use tokio_serial::{ClearBuffer, SerialPort};

pub struct Serial {
    /// Before the port, so that it is dropped while the descriptor is still open.
    listening: Listening,
    port: SerialStream,
}

enum Listening {
    Now(AsyncFd<RawFd>),
    From(Instant),
}

impl Serial {
    pub fn new(port: SerialStream) -> Self {
        Self { listening: Listening::From(Instant::now()), port }
    }

    /// Lets bytes gather unread until then.
    pub fn delay_reading(&mut self, until: Instant) {
        self.listening = Listening::From(until);
    }

    /// Safe to cancel.
    pub async fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.listening {
                Listening::From(time) => {
                    sleep_until(time.into()).await;
                    self.listening = Listening::Now(self.register()?);
                }
                Listening::Now(ref watch) => {
                    let mut ready = watch.readable().await?;
                    if let Ok(read) = ready.try_io(|_| self.port.read(buffer)) {
                        return read;
                    }
                }
            }
        }
    }

    #[allow(unsafe_code, reason = "tokio has no safe way to register a descriptor")]
    fn register(&self) -> io::Result<AsyncFd<RawFd>> {
        // SAFETY: the port is never replaced, and is dropped after the registration.
        Ok(unsafe { AsyncFd::register_with_interest(self.port.as_raw_fd(), Interest::READABLE) }?)
    }

    /// Never waits: a buffer with no room for a frame has not been drained for hundreds of them.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.port.write_all(bytes)
    }

    /// Drops what has come in at the old rate.
    pub fn set_baud(&mut self, baud: u32) -> tokio_serial::Result<()> {
        self.port.set_baud_rate(baud)?;
        self.port.clear(ClearBuffer::Input)
    }

    pub fn drop_unsent(&self) -> tokio_serial::Result<()> {
        self.port.clear(ClearBuffer::Output)
    }
}
