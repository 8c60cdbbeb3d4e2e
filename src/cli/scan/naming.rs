//! `scan --ask`: shows each new display's menu, and asks what to call that screen.

use std::io::{self, BufRead, Read, Write};
use std::pin::pin;

use super::chain::Chain;
use crate::config::Additions;
use crate::service;
use crate::sicp::{Address, Finding, Property, Value, WireAnswer, WriteContext};

const INSTRUCTIONS: &str = "
Each new display shows its menu in turn. Type a name for that screen, or nothing for the one in
brackets, or ? to see the menu again. Ctrl-C keeps those named so far, and leaves out the rest.";

/// Far more than a name may have.
const LONGEST_LINE: u64 = 4096;

/// Adds the new displays under the names typed. Returns whether it got to the last one.
pub async fn name_displays(chains: &mut [Chain], additions: &mut Additions) -> io::Result<bool> {
    let mut interrupted = pin!(service::signalled()?);
    let mut instructions = Some(INSTRUCTIONS);
    for chain in chains {
        for finding in chain.findings.clone() {
            if finding.series.is_empty() || !additions.is_new(&chain.port, finding.id) {
                continue;
            }
            if let Some(text) = instructions.take() {
                writeln!(io::stderr(), "{text}")?;
            }
            let name = tokio::select! {
                name = ask(chain, finding, additions) => Some(name),
                () = &mut interrupted => None,
            };
            press(chain, finding, "exit").await;
            let Some(name) = name else { return writeln!(io::stderr()).map(|()| false) };
            additions.add(&chain.port, chain.baud, finding, name?.as_deref());
        }
    }
    Ok(true)
}

/// `None` stands for the default name.
async fn ask(
    chain: &mut Chain,
    finding: Finding,
    additions: &Additions,
) -> io::Result<Option<String>> {
    let (id, default) = (finding.id, additions.default_name(&chain.port, finding.id));
    show_menu(chain, finding).await?;
    loop {
        write!(io::stderr(), "ID {id} on {} [{default}]: ", chain.port)?;
        let line = tokio::task::spawn_blocking(read_line).await??;
        let complaint = match str::from_utf8(&line).map(str::trim) {
            Ok("") => return Ok(None),
            Ok("?") => {
                // The menu key may close a menu that is still open.
                press(chain, finding, "exit").await;
                show_menu(chain, finding).await?;
                continue;
            }
            Ok(name) => match additions.check_name(name) {
                Ok(name) => return Ok(Some(name)),
                Err(cause) => cause,
            },
            Err(_) => "the terminal did not send UTF-8".into(),
        };
        writeln!(io::stderr(), "  Choose another name: {complaint}.")?;
    }
}

/// Empty at the end of the input.
fn read_line() -> io::Result<Vec<u8>> {
    let (mut input, mut line) = (io::stdin().lock(), Vec::new());
    input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)?;
    if line.is_empty() {
        writeln!(io::stderr())?;
    } else if line.len() as u64 == LONGEST_LINE && !line.ends_with(b"\n") {
        input.skip_until(b'\n')?;
    }
    Ok(line)
}

async fn show_menu(chain: &mut Chain, finding: Finding) -> io::Result<()> {
    match (press(chain, finding, "menu").await, finding.in_standby) {
        (_, true) => {
            writeln!(io::stderr(), "  The next one is in standby, so it may show nothing.")
        }
        (false, _) => writeln!(io::stderr(), "  The next one did not confirm the menu key."),
        (true, false) => Ok(()),
    }
}

/// Presses a key of the remote control, once. A failure must not cost the names typed so far.
async fn press(chain: &mut Chain, finding: Finding, key: &'static str) -> bool {
    let request = finding.series.first().and_then(|&series| {
        let (to, nothing) = (Address::Display(finding.id), WriteContext::default());
        series
            .feature(Property::Remote)?
            .write_request(series, to, Value::Choice(key), nothing)
            .ok()
    });
    let Some(request) = request else { return false };
    let heard = chain.console.ask(request).await;
    heard.is_ok_and(|heard| matches!(heard.answer, Some((WireAnswer::Data(_), ..))))
}
