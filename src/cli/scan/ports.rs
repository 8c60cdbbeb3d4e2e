//! `sicp2mqtt scan` without a port.

use std::io::{self, Write};

use crate::host::serial_ports::{self, SerialPort};

pub fn list() -> anyhow::Result<()> {
    let ports = serial_ports::list()?;
    for SerialPort { device, lasting_name } in &ports {
        match lasting_name {
            Some(name) => writeln!(io::stdout(), "{}  (now {})", name.display(), device.display())?,
            None => writeln!(io::stdout(), "{}", device.display())?,
        }
    }
    let hint = if ports.is_empty() {
        "No serial ports found; is the adapter plugged in?"
    } else {
        "Scan one with: sicp2mqtt scan PORT --output sicp2mqtt.toml"
    };
    Ok(writeln!(io::stderr(), "{hint}")?)
}
