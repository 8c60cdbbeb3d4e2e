//! Puts a chain on a pty or a TCP port.
//!
//! This uses threads, not tokio: a byte lasts 1.04 ms, and tokio's timers round to whole ones.

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use nix::sys::termios;

use super::{Chain, Control, Exchange};

enum Input {
    Controller(Box<dyn Write + Send>),
    Bytes(Vec<u8>, Instant),
    Control(Control, SyncSender<()>),
}

/// A chain that runs until the process ends.
#[derive(Clone)]
pub struct Server(SyncSender<Input>);

impl Server {
    pub fn start(chain: Chain, observer: impl FnMut(Exchange) + Send + 'static) -> Self {
        let (inputs, inbox) = mpsc::sync_channel(64);
        thread::spawn(move || keep_time(chain, &inbox, observer));
        Self(inputs)
    }

    /// Returns once the chain has taken it.
    pub fn control(&self, control: Control) {
        let (done, wait) = mpsc::sync_channel(1);
        if self.0.send(Input::Control(control, done)).is_ok() {
            wait.recv().ok();
        }
    }

    /// Opens a pty, and returns the path of the end that stands for the serial port.
    ///
    /// Given a rate, the chain hears nothing while that end is set to another.
    pub fn on_pty(&self, only_baud: Option<u32>) -> io::Result<PathBuf> {
        let pty = nix::pty::openpty(None, None)?;
        let mut mode = termios::tcgetattr(&pty.slave)?;
        termios::cfmakeraw(&mut mode);
        termios::tcsetattr(&pty.slave, termios::SetArg::TCSANOW, &mode)?;
        let path = nix::unistd::ttyname(&pty.slave)?;
        let master = File::from(pty.master);
        let (server, writer) = (self.clone(), master.try_clone()?);
        thread::spawn(move || {
            // While one of the port's ends is open, ours does not hang up between controllers.
            let _held = pty.slave;
            server.attend(Line { master, only_baud }, writer);
        });
        Ok(path)
    }

    /// Listens like a serial server in raw mode. The newest connection gets the replies.
    pub fn on_tcp(&self, address: SocketAddr) -> io::Result<SocketAddr> {
        let listener = TcpListener::bind(address)?;
        let address = listener.local_addr()?;
        let server = self.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                if let (Ok(()), Ok(writer)) = (stream.set_nodelay(true), stream.try_clone()) {
                    let server = server.clone();
                    thread::spawn(move || server.attend(stream, writer));
                }
            }
        });
        Ok(address)
    }

    fn attend(&self, mut reader: impl Read, writer: impl Write + Send + 'static) {
        let mut input = Input::Controller(Box::new(writer));
        let mut buffer = [0; 256];
        while self.0.send(input).is_ok()
            && let Ok(count @ 1..) = reader.read(&mut buffer)
        {
            input = Input::Bytes(buffer[..count].to_vec(), Instant::now());
        }
    }
}

/// Our end of a pty, which can see the settings of the other.
struct Line {
    master: File,
    only_baud: Option<u32>,
}

impl Read for Line {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.master.read(buffer)?;
            // nix knows only the rates that have a constant, and the serial crate sets a number.
            let baud = rustix::termios::tcgetattr(&self.master)?.output_speed();
            if count == 0 || self.only_baud.is_none_or(|only| only == baud) {
                return Ok(count);
            }
        }
    }
}

fn keep_time(mut chain: Chain, inbox: &Receiver<Input>, mut observer: impl FnMut(Exchange)) {
    let mut controller: Box<dyn Write + Send> = Box::new(io::sink());
    loop {
        let next = chain.arrivals().next();
        let wait = next.map_or(Duration::MAX, |at| at.saturating_duration_since(Instant::now()));
        match inbox.recv_timeout(wait) {
            Ok(Input::Controller(writer)) => controller = writer,
            Ok(Input::Bytes(bytes, at)) => {
                chain.receive(&bytes, at).into_iter().for_each(&mut observer)
            }
            Ok(Input::Control(control, done)) => {
                control.apply(&mut chain, Instant::now());
                done.send(()).ok();
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        if controller.write_all(&chain.take_arrived(Instant::now())).is_err() {
            controller = Box::new(io::sink());
        }
    }
}
