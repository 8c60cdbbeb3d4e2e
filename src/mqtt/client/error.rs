//! Why there is no connection, in words that name the cause and the cure.

use std::io;

use super::{Explanation, Reason};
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
    Refused(Explanation),
    #[error("the broker is not responding")]
    Stalled,
    #[error("the broker closed the connection")]
    Closed,
    #[error("the broker ended the connection: {0}")]
    Disconnected(Explanation),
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

// Where the broker has words of its own, they are shown in place of our guess at the cause.
impl Error {
    pub(super) fn refused(why: Explanation) -> Self {
        match why.reason {
            _ if why.has_text() => Self::Refused(why),
            Reason::BAD_LOGIN | Reason::NOT_AUTHORIZED => Self::Login,
            Reason::NO_RETAIN => Self::NoRetain,
            _ => Self::Refused(why),
        }
    }

    pub(super) fn disconnected(why: Explanation) -> Self {
        match why.reason {
            _ if why.has_text() => Self::Disconnected(why),
            Reason::TAKEN_OVER => Self::TakenOver,
            Reason::NO_RETAIN => Self::NoRetain,
            _ => Self::Disconnected(why),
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
