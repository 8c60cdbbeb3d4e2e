//! A stream of bytes as a stream of packets, which writes and reads at the same time.

use bytes::BytesMut;
use tokio::io::{self, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadHalf, WriteHalf};

use super::Error;
use super::packets::{Codec, Inbound, Outbound};

/// What is read at once, and the most that should wait to be written.
const CHUNK: usize = 16 << 10;

/// Reading stops while this many wait to be written, since what is read may add more.
const MOST_ACKNOWLEDGEMENTS: usize = 4096;

/// TCP, with or without TLS.
pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub struct PacketStream {
    codec: Codec,
    reader: ReadHalf<Box<dyn Stream>>,
    input: BytesMut,
    output: Output,
}

struct Output {
    writer: WriteHalf<Box<dyn Stream>>,
    bytes: BytesMut,
    /// TLS may still hold bytes that have left `bytes`.
    flushed: bool,
    /// How many acknowledgements have been queued since all was last written.
    acknowledgements: usize,
}

/// Which way bytes have moved.
#[derive(PartialEq, Eq)]
pub enum Moved {
    In,
    Out,
}

impl PacketStream {
    pub fn new(stream: Box<dyn Stream>, codec: Codec) -> Self {
        let (reader, writer) = io::split(stream);
        let output = Output { writer, bytes: BytesMut::new(), flushed: true, acknowledgements: 0 };
        Self { codec, reader, input: BytesMut::new(), output }
    }

    /// Returns the packet's size.
    pub fn queue(&mut self, packet: Outbound) -> Result<usize, Error> {
        self.output.flushed = false;
        if let Outbound::Acknowledge(_) = packet {
            self.output.acknowledgements += 1;
        }
        let before = self.output.bytes.len();
        self.codec.encode(packet, &mut self.output.bytes)?;
        Ok(self.output.bytes.len() - before)
    }

    pub fn has_room(&self) -> bool {
        self.output.bytes.len() < CHUNK
    }

    pub fn is_flushed(&self) -> bool {
        self.output.flushed
    }

    /// The next packet that has been read already.
    pub fn take(&mut self) -> Result<Option<Inbound>, Error> {
        self.codec.decode(&mut self.input)
    }

    /// Writes what is queued, or reads some. Safe to cancel.
    pub async fn transfer(&mut self) -> Result<Moved, Error> {
        // Reading goes on while a slow uplink holds up writing, since it shows that the broker lives.
        let may_read = self.output.acknowledgements < MOST_ACKNOWLEDGEMENTS;
        self.input.reserve(CHUNK);
        tokio::select! {
            biased;
            written = self.output.flush(), if !self.output.flushed => {
                if written.is_err() {
                    // The broker has hung up. Reading will find that too, after its reason.
                    self.output.mark_flushed();
                }
                Ok(Moved::Out)
            }
            count = self.reader.read_buf(&mut self.input), if may_read => match count? {
                0 => Err(Error::Closed),
                _ => Ok(Moved::In),
            },
        }
    }

    pub async fn send(&mut self, packet: Outbound<'_>) -> Result<(), Error> {
        self.queue(packet)?;
        Ok(self.output.flush().await?)
    }

    pub async fn receive(&mut self) -> Result<Inbound, Error> {
        loop {
            if let Some(packet) = self.take()? {
                return Ok(packet);
            }
            self.transfer().await?;
        }
    }
}

impl Output {
    /// Safe to cancel.
    async fn flush(&mut self) -> io::Result<()> {
        self.writer.write_all_buf(&mut self.bytes).await?;
        self.writer.flush().await?;
        self.mark_flushed();
        Ok(())
    }

    fn mark_flushed(&mut self) {
        self.bytes.clear();
        (self.flushed, self.acknowledgements) = (true, 0);
        // The inventory of a large site should not keep its megabyte.
        if self.bytes.try_reclaim(4 * CHUNK) {
            self.bytes = BytesMut::new();
        }
    }
}
