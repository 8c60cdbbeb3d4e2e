//! `scan --ask`: shows each new display's menu, and asks what to call that screen.

use std::io::{self, Write};

use super::chain::Chain;
use super::prompt::{Prompt, Unanswered};
use crate::config::Additions;
use crate::sicp::Finding;

const INSTRUCTIONS: &str = "
Each new display shows its menu in turn. Type a name for that screen, or nothing for the one in
brackets, or ? to see the menu again. Ctrl-C keeps those named so far, and leaves out the rest.";

enum Answer {
    Name(String),
    Default,
    ShowAgain,
}

/// Adds the new displays under the names typed.
pub async fn name_displays(
    prompt: &mut Prompt,
    chains: &mut [Chain],
    additions: &mut Additions,
) -> Result<(), Unanswered> {
    let mut instructions = Some(INSTRUCTIONS);
    for chain in chains {
        for finding in chain.findings.clone() {
            if finding.series.is_empty() || !additions.is_new(&chain.port, finding.id) {
                continue;
            }
            if let Some(text) = instructions.take() {
                writeln!(io::stderr(), "{text}")?;
            }
            let name = ask(prompt, chain, finding, additions).await?;
            additions.add(&chain.lasting_port, chain.baud, finding, name.as_deref());
        }
    }
    Ok(())
}

/// `None` stands for the default name.
async fn ask(
    prompt: &mut Prompt,
    chain: &mut Chain,
    finding: Finding,
    additions: &Additions,
) -> Result<Option<String>, Unanswered> {
    let (id, default) = (finding.id, additions.default_name(&chain.port, finding.id));
    let question = format!("ID {id} on {} [{default}]", chain.port);
    let accept = |text: &str| match text {
        "" => Ok(Answer::Default),
        "?" => Ok(Answer::ShowAgain),
        name => additions.check_name(name).map(Answer::Name),
    };
    loop {
        show_menu(chain, finding).await?;
        let answer = prompt.ask(&question, accept).await;
        // Also before it is shown again, since the menu key may close a menu that is still open.
        press(chain, finding, "exit").await;
        match answer? {
            Answer::Name(name) => return Ok(Some(name)),
            Answer::Default => return Ok(None),
            Answer::ShowAgain => {}
        }
    }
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

/// A failure must not cost the names typed so far.
async fn press(chain: &mut Chain, finding: Finding, key: &'static str) -> bool {
    chain.console.press(&finding, key).await.unwrap_or(false)
}
