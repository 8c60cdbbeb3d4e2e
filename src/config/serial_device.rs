//! Tells a serial device from any other file, without opening it.

use std::os::unix::fs::{FileTypeExt, MetadataExt};

use nix::libc::{dev_t, major, minor};

use super::Port;

impl Port {
    /// For a port that comes from the page. The error does not tell whether such a file exists.
    pub fn check_is_serial(&self) -> Result<(), String> {
        let Self::Serial(path) = self else { return Ok(()) };
        let device = path.metadata().ok().filter(|file| file.file_type().is_char_device());
        match device {
            Some(device) if path.is_absolute() && is_serial(device.rdev() as dev_t) => Ok(()),
            _ => Err("expected a serial device that is plugged in, or tcp://host:port".into()),
        }
    }
}

/// By Linux's numbers for devices. Some drivers get theirs at boot, and for those the kernel is asked.
fn is_serial(device: dev_t) -> bool {
    match (major(device), minor(device)) {
        // The virtual consoles; then /dev/tty, /dev/console and /dev/ptmx.
        (4, ..64) | (5, _) => false,
        // ttyS, pseudo-terminals, ttyACM, ttyUSB and ttyAMA.
        (4 | 136..=143 | 166 | 188 | 204, _) => true,
        (major, minor) => std::fs::read_link(format!("/sys/dev/char/{major}:{minor}/subsystem"))
            .is_ok_and(|subsystem| subsystem.ends_with("tty")),
    }
}
