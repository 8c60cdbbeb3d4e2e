//! Why a link cannot be used, in words that name the cure.

use std::io;

#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    #[error("there is no such device; is the adapter plugged in?")]
    Missing,
    #[error("permission denied; add this user to the port's group, usually dialout")]
    Forbidden,
    #[error("another program has the port open")]
    Busy,
    #[error("the serial server refuses the connection")]
    Refused,
    #[error(
        "the serial server accepts the connection and hangs up; another client has its port, or it cannot open it"
    )]
    Taken,
    #[error("the other end is not responding")]
    Stalled,
    #[error("the adapter was unplugged, or the other end hung up")]
    Closed,
    #[error("it is {0}, not a serial port such as /dev/ttyUSB0")]
    NotSerial(&'static str),
    #[error("it cannot be used as a serial port: {0}")]
    Unusable(tokio_serial::Error),
    #[error(transparent)]
    Other(io::Error),
}

impl From<io::Error> for LinkError {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        match error.kind() {
            ConnectionRefused => Self::Refused,
            TimedOut | WouldBlock => Self::Stalled,
            ConnectionReset | BrokenPipe => Self::Closed,
            _ if error.raw_os_error() == Some(nix::libc::EIO) => Self::Closed,
            _ => Self::Other(error),
        }
    }
}
