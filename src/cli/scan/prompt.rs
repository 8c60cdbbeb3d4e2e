//! Asks a question on stderr, and reads the answer: with line editing at a terminal, plainly from a pipe.

use std::fs::File;
use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::pin::Pin;

use nix::sys::termios::{SetArg, tcgetattr, tcsetattr};
use rustyline::error::ReadlineError;
use rustyline::{Behavior, Config, DefaultEditor};

use crate::service;

/// Far more than an answer needs.
const LONGEST_LINE: u64 = 4096;

/// On these the editor would write its prompt to stdout, where a config may be going.
const PLAIN_TERMINALS: [&str; 3] = ["dumb", "cons25", "emacs"];

/// Why a question has no answer.
#[derive(Debug, thiserror::Error)]
pub enum Unanswered {
    #[error("interrupted; scan again for the rest")]
    Interrupted,
    #[error("cannot ask: {0}")]
    Broken(#[from] io::Error),
}

/// While it exists, Ctrl-C and SIGTERM end a question rather than the process.
pub struct Prompt {
    signalled: Pin<Box<dyn Future<Output = ()>>>,
}

impl Prompt {
    pub fn new() -> io::Result<Self> {
        Ok(Self { signalled: Box::pin(service::signalled()?) })
    }

    /// Asks until `accept` has no complaint. At the end of the input, every answer is empty.
    pub async fn ask<T>(
        &mut self,
        question: &str,
        accept: impl Fn(&str) -> Result<T, String>,
    ) -> Result<T, Unanswered> {
        loop {
            let line = self.line(format!("{question}: ")).await?;
            let text = line.as_deref().unwrap_or_default();
            let text = str::from_utf8(text).map_err(|_| "the terminal did not send UTF-8".into());
            match text.and_then(|text| accept(text.trim())) {
                Ok(answer) => return Ok(answer),
                Err(_) if line.is_none() => return Err(Unanswered::Interrupted),
                Err(complaint) => writeln!(io::stderr(), "  Try again: {complaint}.")?,
            }
        }
    }

    /// None at the end of the input.
    async fn line(&mut self, prompt: String) -> Result<Option<Vec<u8>>, Unanswered> {
        let mode = tcgetattr(io::stdin()).ok();
        let read = if can_edit() { read_edited } else { read_plain };
        tokio::select! {
            biased;
            () = &mut self.signalled => {
                // The editor still waits for a key, and would leave the terminal without its echo.
                if let Some(mode) = mode {
                    tcsetattr(io::stdin(), SetArg::TCSANOW, &mode).ok();
                }
                writeln!(io::stderr())?;
                Err(Unanswered::Interrupted)
            }
            line = async { tokio::task::spawn_blocking(move || read(&prompt)).await } => {
                line.map_err(io::Error::other)?
            }
        }
    }
}

fn can_edit() -> bool {
    let kind = std::env::var("TERM").unwrap_or_default().to_lowercase();
    io::stdin().is_terminal()
        && io::stderr().is_terminal()
        && !PLAIN_TERMINALS.contains(&&*kind)
        && File::open("/dev/tty").is_ok()
}

fn read_edited(prompt: &str) -> Result<Option<Vec<u8>>, Unanswered> {
    let config = Config::builder().behavior(Behavior::PreferTerm).bracketed_paste(false).build();
    match DefaultEditor::with_config(config).and_then(|mut editor| editor.readline(prompt)) {
        Ok(line) => Ok(Some(line.into())),
        Err(ReadlineError::Eof) => Ok(None),
        Err(ReadlineError::Interrupted) => Err(Unanswered::Interrupted),
        Err(error) => Err(io::Error::other(error).into()),
    }
}

fn read_plain(prompt: &str) -> Result<Option<Vec<u8>>, Unanswered> {
    write!(io::stderr(), "{prompt}")?;
    let (mut input, mut line) = (io::stdin().lock(), Vec::new());
    input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)?;
    if line.is_empty() {
        writeln!(io::stderr())?;
        return Ok(None);
    }
    if line.len() as u64 == LONGEST_LINE && !line.ends_with(b"\n") {
        input.skip_until(b'\n')?;
    }
    Ok(Some(line))
}
