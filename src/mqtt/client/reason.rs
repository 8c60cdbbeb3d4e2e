//! Why a broker says no: a code, and perhaps words of its own.

use std::fmt;

/// Enough for a sentence. A broker may send 65,535 bytes.
const MOST_CHARACTERS: usize = 200;

/// One of MQTT 5's reason codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reason(pub(super) u8);

impl Reason {
    pub(super) const UNSPECIFIED: Self = Self(0x80);
    pub(super) const BAD_VERSION: Self = Self(0x84);
    const BAD_CLIENT_ID: Self = Self(0x85);
    pub(super) const BAD_LOGIN: Self = Self(0x86);
    pub const NOT_AUTHORIZED: Self = Self(0x87);
    const UNAVAILABLE: Self = Self(0x88);
    pub(super) const TAKEN_OVER: Self = Self(0x8e);
    pub const TOO_LARGE: Self = Self(0x95);
    pub(super) const NO_RETAIN: Self = Self(0x9a);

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
            0x86 => "it does not take the login; check the username and password",
            0x87 => "not authorized; check its access rules",
            0x88 => "it is unavailable",
            0x89 => "it is busy",
            0x8a => "this client is banned",
            0x8b => "it is shutting down",
            0x8c => "it wants another method of authentication",
            0x8d => "it did not hear from the bridge in time",
            0x8e => "another client has the same client ID; give each its own client_id",
            0x8f | 0x90 => "it does not take a topic; check base_topic and prefix",
            0x95 => "a packet is too large",
            0x96 => "too many messages a second",
            0x97 => "a quota is used up",
            0x98 => "its administrator's doing",
            0x9a => "it does not keep retained messages, which the bridge needs",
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

/// All that a broker has said of a refusal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    pub reason: Reason,
    words: Option<String>,
    other_server: Option<String>,
}

impl Explanation {
    /// The texts are bound for the log, so they are cut short, and `password` is taken out in
    /// case the broker repeats it.
    pub(super) fn new(
        reason: Reason,
        words: Option<String>,
        other_server: Option<String>,
        password: &str,
    ) -> Self {
        let clean = |mut text: String| {
            if !password.is_empty() {
                text = text.replace(password, "<secret>");
            }
            let text: String = text.trim().chars().take(MOST_CHARACTERS).collect();
            (!text.is_empty()).then_some(text)
        };
        Self { reason, words: words.and_then(clean), other_server: other_server.and_then(clean) }
    }

    /// Whether there is more to it than the code.
    pub fn has_text(&self) -> bool {
        self.words.is_some() || self.other_server.is_some()
    }
}

/// The broker's texts are quoted and escaped, so that they cannot pass for a line of ours.
impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.reason.fmt(f)?;
        if let Some(words) = &self.words {
            write!(f, "; it says {words:?}")?;
        }
        if let Some(server) = &self.other_server {
            write!(f, "; it names the server {server:?}, which you can put in url")?;
        }
        Ok(())
    }
}
