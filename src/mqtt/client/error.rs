//! Why there is no connection, in words that name the cause and the cure.

use std::{fmt, io};

use crate::config::explain_tls_failure;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("nothing is listening there; is the broker running?")]
    NotListening,
    #[error("the broker refused the login; check the username and password")]
    Login,
    #[error(
        "the broker does not keep retained messages, which the bridge needs; \
         allow them (Mosquitto: retain_available true)"
    )]
    NoRetain,
    #[error("the broker refused the connection: {0}")]
    Refused(Reason),
    #[error("the broker is not responding")]
    Stalled,
    #[error("the broker closed the connection")]
    Closed,
    #[error("the broker ended the connection: {0}")]
    Disconnected(Reason),
    #[error("another client connected with the same client ID; give each its own client_id")]
    TakenOver,
    /// What was received is not quoted: from a peer that echoes, it would be our login.
    #[error("the other end does not speak MQTT; check the port, and mqtt:// against mqtts://")]
    NotMqtt,
    #[error("TLS failed: {0}")]
    Tls(String),
    #[error("{0}")]
    Other(String),
}

impl Error {
    pub(super) fn refused(reason: Reason) -> Self {
        match reason {
            Reason::BAD_LOGIN | Reason::NOT_AUTHORIZED => Self::Login,
            Reason::NO_RETAIN => Self::NoRetain,
            _ => Self::Refused(reason),
        }
    }

    pub(super) fn disconnected(reason: Reason) -> Self {
        match reason {
            Reason::TAKEN_OVER => Self::TakenOver,
            Reason::NO_RETAIN => Self::NoRetain,
            _ => Self::Disconnected(reason),
        }
    }
}

impl From<tokio::time::error::Elapsed> for Error {
    fn from(_: tokio::time::error::Elapsed) -> Self {
        Self::Stalled
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        if let Some(tls) = error.get_ref().and_then(|inner| inner.downcast_ref()) {
            return Self::Tls(explain_tls_failure(tls));
        }
        match error.kind() {
            ConnectionRefused => Self::NotListening,
            TimedOut => Self::Stalled,
            ConnectionReset | ConnectionAborted | BrokenPipe | UnexpectedEof => Self::Closed,
            _ => Self::Other(error.to_string()),
        }
    }
}

/// One of MQTT 5's reason codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reason(pub(super) u8);

impl Reason {
    const UNSPECIFIED: Self = Self(0x80);
    pub(super) const BAD_VERSION: Self = Self(0x84);
    const BAD_CLIENT_ID: Self = Self(0x85);
    const BAD_LOGIN: Self = Self(0x86);
    pub const NOT_AUTHORIZED: Self = Self(0x87);
    const UNAVAILABLE: Self = Self(0x88);
    const TAKEN_OVER: Self = Self(0x8e);
    pub const TOO_LARGE: Self = Self(0x95);
    const NO_RETAIN: Self = Self(0x9a);

    /// Also takes the five codes with which MQTT 3.1.1 refuses a connection.
    pub(super) fn of_refusal(code: u8) -> Self {
        match code {
            1 => Self::BAD_VERSION,
            2 => Self::BAD_CLIENT_ID,
            3 => Self::UNAVAILABLE,
            4 => Self::BAD_LOGIN,
            5 => Self::NOT_AUTHORIZED,
            _ => Self(code),
        }
    }

    pub fn is_success(self) -> bool {
        self.0 < Self::UNSPECIFIED.0
    }

    /// Whether it is one that a broker may give for a packet that it could not read.
    pub(super) fn may_mean_misread(self) -> bool {
        (Self::UNSPECIFIED.0..=Self::BAD_CLIENT_ID.0).contains(&self.0)
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = match self.0 {
            0x81 => "a malformed packet",
            0x82 => "a protocol error",
            0x84 => "it does not speak this MQTT version; check version",
            0x85 => "it does not take this client ID; set another client_id",
            0x87 => "not authorized; check its access rules",
            0x88 => "it is unavailable",
            0x89 => "it is busy",
            0x8a => "this client is banned",
            0x8b => "it is shutting down",
            0x8c => "it wants another method of authentication",
            0x8d => "it did not hear from the bridge in time",
            0x8f | 0x90 => "it does not take a topic; check base_topic and prefix",
            0x95 => "a packet is too large",
            0x96 => "too many messages a second",
            0x97 => "a quota is used up",
            0x98 => "its administrator's doing",
            0x9b => "it does not take this QoS",
            0x9c | 0x9d => "it says to use another server",
            0x9f => "too many connections a second",
            0xa0 => "the connection has lasted as long as it may",
            0xa2 => "it takes no wildcards, which the bridge needs",
            _ => "no reason in particular",
        };
        write!(f, "{words} (code {:#04x})", self.0)
    }
}
