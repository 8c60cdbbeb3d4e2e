//! Standard error behind a bounded queue, so that a reader who stops cannot stop the bridge.

use std::io::{self, Write};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Room for a line from each of thousands of displays at once. It is allocated only as needed.
const MOST_BYTES: usize = 1 << 20;

/// How long the end of the process waits for the last lines.
const LAST_LINES_TIME: Duration = Duration::from_secs(1);

static QUEUE: Mutex<Queue> =
    Mutex::new(Queue { lines: Vec::new(), is_writing: false, unreported: 0, dropped: 0 });
static CHANGED: Condvar = Condvar::new();

struct Queue {
    lines: Vec<u8>,
    is_writing: bool,
    /// The dropped lines that the log itself has yet to tell of.
    unreported: u64,
    dropped: u64,
}

fn queue() -> MutexGuard<'static, Queue> {
    QUEUE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes each `write` as one line, and never waits for its reader.
#[derive(Clone, Copy)]
pub struct QueuedStderr(());

impl QueuedStderr {
    /// Starts the thread that writes. Call it once.
    pub fn start() -> io::Result<Self> {
        std::thread::Builder::new().name("log".into()).spawn(write_for_ever)?;
        Ok(Self(()))
    }
}

impl Write for QueuedStderr {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let mut queue = queue();
        if queue.lines.len() < MOST_BYTES {
            queue.lines.extend_from_slice(line);
            CHANGED.notify_all();
        } else {
            queue.unreported += 1;
            queue.dropped += 1;
        }
        Ok(line.len())
    }

    /// Waits until all is written, but not for long.
    fn flush(&mut self) -> io::Result<()> {
        let is_busy = |queue: &mut Queue| queue.is_writing || !queue.lines.is_empty();
        drop(CHANGED.wait_timeout_while(queue(), LAST_LINES_TIME, is_busy));
        Ok(())
    }
}

/// How many lines have found the queue full, or could not be written.
pub fn dropped_lines() -> u64 {
    queue().dropped
}

fn write_for_ever() {
    loop {
        let (lines, unreported) = take_lines();
        if unreported > 0 {
            // It is queued behind the lines just taken, which is where the gap is.
            tracing::warn!(
                "{unreported} lines of the log were dropped, since nothing was reading it"
            );
        }
        let written = io::stderr().write_all(&lines);
        let mut queue = queue();
        if written.is_err() {
            queue.dropped += lines.iter().filter(|&&byte| byte == b'\n').count() as u64;
        }
        queue.is_writing = false;
        CHANGED.notify_all();
    }
}

/// Waits for some.
fn take_lines() -> (Vec<u8>, u64) {
    let waited = CHANGED.wait_while(queue(), |queue| queue.lines.is_empty());
    let mut queue = waited.unwrap_or_else(PoisonError::into_inner);
    queue.is_writing = true;
    (std::mem::take(&mut queue.lines), std::mem::take(&mut queue.unreported))
}
