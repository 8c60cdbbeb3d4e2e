//! Where the log goes, and how much of it.

use std::backtrace::Backtrace;
use std::io::{self, IsTerminal, Write};

use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::writer::BoxMakeWriter;

use crate::log::QueuedStderr;

/// Returns where to write the last words, and to flush before the process ends.
///
/// A bridge's log is queued. Other commands write theirs at once, in order with their output.
pub fn start(is_bridge: bool) -> Box<dyn Write> {
    let queued = if is_bridge { QueuedStderr::start().ok() } else { None };
    let Some(queued) = queued else {
        subscribe(BoxMakeWriter::new(io::stderr));
        return Box::new(io::stderr());
    };
    subscribe(BoxMakeWriter::new(move || queued));
    // A panic aborts, which would lose the lines that led up to it.
    std::panic::set_hook(Box::new(move |panic| {
        let (mut log, text) = (queued, format!("{panic}\n{}\n", Backtrace::capture()));
        log.write_all(text.as_bytes()).and_then(|()| log.flush()).ok();
    }));
    Box::new(queued)
}

fn subscribe(writer: BoxMakeWriter) {
    let wanted = std::env::var("RUST_LOG").ok().filter(|wanted| !wanted.is_empty());
    // The MQTT crates log whole packets, the login among them, so they stay off at any level.
    let filter =
        EnvFilter::new(format!("{},mqtt5=off,rumqttc=off", wanted.as_deref().unwrap_or("info")));
    let colours = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let log = tracing_subscriber::fmt().with_env_filter(filter).with_writer(writer);
    log.with_ansi(colours).with_target(false).log_internal_errors(false).init();
}
