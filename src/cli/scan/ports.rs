//! `sicp2mqtt scan` without a port.

use std::io::{self, Write};

pub fn list() -> anyhow::Result<()> {
    let stable_names = std::fs::read_dir("/dev/serial/by-id").into_iter().flatten().flatten();
    let stable_names: Vec<_> = stable_names.map(|entry| entry.path()).collect();
    // Without the kernel's list of terminals, as in some containers, the serial crate would panic.
    let listable = !cfg!(target_os = "linux") || std::path::Path::new("/sys/class/tty").is_dir();
    let mut ports = if listable { tokio_serial::available_ports()? } else { Vec::new() };
    ports.sort_by(|a, b| a.port_name.cmp(&b.port_name));
    for port in &ports {
        let leads_here = |link: &&std::path::PathBuf| {
            link.canonicalize().is_ok_and(|path| path == *port.port_name)
        };
        match stable_names.iter().find(leads_here) {
            Some(link) => writeln!(io::stdout(), "{}  (now {})", link.display(), port.port_name)?,
            None => writeln!(io::stdout(), "{}", port.port_name)?,
        }
    }
    let hint = if ports.is_empty() {
        "No serial ports found; is the adapter plugged in?"
    } else {
        "Scan one with: sicp2mqtt scan PORT --output sicp2mqtt.toml"
    };
    Ok(writeln!(io::stderr(), "{hint}")?)
}
