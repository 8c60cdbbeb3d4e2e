//! A TCP relay that misbehaves on request.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;

use super::listen;

/// A client, and whether it has been muted.
type Connection = (TcpStream, Arc<AtomicBool>);

pub struct Relay {
    pub port: u16,
    connections: Arc<Mutex<Vec<Connection>>>,
}

impl Relay {
    /// `admit` sees each client first, and may turn it away.
    pub fn to(target: u16, admit: fn(&mut TcpStream) -> bool) -> Self {
        let (listener, port) = listen();
        let relay = Self { port, connections: Arc::default() };
        let connections = relay.connections.clone();
        thread::spawn(move || {
            for mut client in listener.incoming().flatten() {
                let (true, Ok(server)) =
                    (admit(&mut client), TcpStream::connect(("127.0.0.1", target)))
                else {
                    continue;
                };
                let muted = Arc::<AtomicBool>::default();
                for (from, to) in [(&client, &server), (&server, &client)] {
                    let (from, to, muted) =
                        (from.try_clone().unwrap(), to.try_clone().unwrap(), muted.clone());
                    thread::spawn(move || pump(from, to, &muted));
                }
                connections.lock().unwrap().push((client, muted));
            }
        });
        relay
    }

    /// The connections so far stay open, but carry nothing.
    pub fn go_half_open(&self) {
        self.connections
            .lock()
            .unwrap()
            .iter()
            .for_each(|(_, muted)| muted.store(true, Ordering::SeqCst));
    }

    pub fn hang_up(&self) {
        self.connections
            .lock()
            .unwrap()
            .drain(..)
            .for_each(|(client, _)| drop(client.shutdown(Shutdown::Both)));
    }
}

fn pump(mut from: TcpStream, mut to: TcpStream, muted: &AtomicBool) -> io::Result<()> {
    to.set_nodelay(true)?;
    let mut buffer = [0; 4096];
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        if !muted.load(Ordering::SeqCst) {
            to.write_all(&buffer[..count])?;
        }
    }
    to.shutdown(Shutdown::Both)
}
