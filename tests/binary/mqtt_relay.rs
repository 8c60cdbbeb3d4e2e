//! A relay that reads MQTT's packets, to stand for brokers that Mosquitto cannot be made into.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use crate::support::listen;

pub const CONNECT: u8 = 1;
pub const CONNACK: u8 = 2;
pub const PUBLISH: u8 = 3;
pub const PUBACK: u8 = 4;
pub const SUBSCRIBE: u8 = 8;
pub const PINGREQ: u8 = 12;

pub struct Packet {
    pub kind: u8,
    pub is_retained: bool,
    pub body: Vec<u8>,
    pub is_from_broker: bool,
}

impl Packet {
    pub fn contains(&self, bytes: &[u8]) -> bool {
        self.body.windows(bytes.len()).any(|window| window == bytes)
    }
}

pub enum Action {
    Pass,
    Replace(Vec<u8>),
    /// Passes it on later, and lets the others overtake it. Delayed ones keep their order.
    Delay(Duration),
    /// Sends these bytes back, and passes nothing on.
    Answer(Vec<u8>),
    /// Sends these bytes back, and hangs up.
    Refuse(Vec<u8>),
}

/// Returns its port. `rule` sees every packet of both directions.
pub fn mqtt_relay(broker: u16, rule: impl Fn(&Packet) -> Action + Send + Sync + 'static) -> u16 {
    let ((listener, port), rule) = (listen(), Arc::new(rule));
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let Ok(server) = TcpStream::connect(("127.0.0.1", broker)) else { continue };
            for (from, to, is_from_broker) in [(&client, &server, false), (&server, &client, true)]
            {
                let ends = [from, to].map(|end| end.try_clone().unwrap());
                let rule = rule.clone();
                thread::spawn(move || {
                    pump(&ends[0], &ends[1], is_from_broker, &*rule).ok();
                    ends.map(|end| end.shutdown(Shutdown::Both).ok())
                });
            }
        }
    });
    port
}

fn pump(
    mut from: &TcpStream,
    to: &TcpStream,
    is_from_broker: bool,
    rule: &impl Fn(&Packet) -> Action,
) -> io::Result<()> {
    to.set_nodelay(true)?;
    let to = Arc::new(Mutex::new(to.try_clone()?));
    let (delayed, due) = mpsc::channel::<(Instant, Vec<u8>)>();
    let later = to.clone();
    thread::spawn(move || {
        for (at, bytes) in due {
            thread::sleep(at.saturating_duration_since(Instant::now()));
            later.lock().unwrap().write_all(&bytes).ok();
        }
    });
    loop {
        // The type, then the length in groups of seven bits, lowest first.
        let mut header = vec![0; 2];
        from.read_exact(&mut header)?;
        while header[header.len() - 1] & 0x80 != 0 {
            let mut next = [0];
            from.read_exact(&mut next)?;
            header.extend(next);
        }
        let length = header[1..].iter().rfold(0, |sum, byte| sum << 7 | usize::from(byte & 0x7f));
        let mut packet = Packet {
            kind: header[0] >> 4,
            is_retained: header[0] == PUBLISH << 4 | 1,
            body: vec![0; length],
            is_from_broker,
        };
        from.read_exact(&mut packet.body)?;
        match rule(&packet) {
            Action::Pass => to.lock().unwrap().write_all(&[header, packet.body].concat())?,
            Action::Delay(delay) => {
                delayed.send((Instant::now() + delay, [header, packet.body].concat())).unwrap()
            }
            Action::Replace(bytes) => to.lock().unwrap().write_all(&bytes)?,
            Action::Answer(bytes) => from.write_all(&bytes)?,
            Action::Refuse(bytes) => return from.write_all(&bytes),
        }
    }
}
