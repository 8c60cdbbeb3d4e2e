//! Asks Linux to pass on a USB adapter's bytes at once. FTDI's otherwise hold them for 16 ms.

#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "tokio-serial does not offer these two ioctls")]
pub fn request(port: &impl std::os::fd::AsRawFd) -> nix::Result<()> {
    use nix::libc::{TIOCGSERIAL, TIOCSSERIAL, c_int};

    const ASYNC_LOW_LATENCY: c_int = 1 << 13;

    /// `struct serial_struct` of `linux/serial.h`, which is at most 72 bytes long.
    #[derive(Default)]
    #[repr(C)]
    struct Serial {
        type_line_port_irq: [c_int; 4],
        flags: c_int,
        rest: [u64; 16],
    }

    nix::ioctl_read_bad!(get_serial, TIOCGSERIAL, Serial);
    nix::ioctl_write_ptr_bad!(set_serial, TIOCSSERIAL, Serial);

    let mut serial = Serial::default();
    // SAFETY: the descriptor is open, and `serial` is larger than what the kernel writes.
    unsafe { get_serial(port.as_raw_fd(), &mut serial) }?;
    serial.flags |= ASYNC_LOW_LATENCY;
    // SAFETY: as above; the kernel only reads it.
    unsafe { set_serial(port.as_raw_fd(), &serial) }.map(drop)
}

#[cfg(not(target_os = "linux"))]
pub fn request(_port: &impl std::os::fd::AsRawFd) -> nix::Result<()> {
    Err(nix::Error::ENOTSUP)
}
