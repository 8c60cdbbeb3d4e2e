//! Scans all chains at once, and tells the user how it goes.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use indicatif::{MultiProgress, ProgressBar};
use tokio::task::JoinHandle;

use super::chain::Chain;
use crate::bus::{Ids, LinkError, Scanner};
use crate::cli::direct::WHAT_TO_CHECK;
use crate::cli::progress;

/// Fills in the findings of each chain. Also returns why any of them brought nothing of use.
pub async fn search(
    chains: Vec<Chain>,
    ids: &Ids,
    timeout: Duration,
) -> anyhow::Result<(Vec<Chain>, Vec<String>)> {
    let (bars, several) = (MultiProgress::new(), chains.len() > 1);
    for chain in &chains {
        writeln!(io::stderr(), "Scanning {}", chain.port)?;
    }
    let start = |mut chain: Chain| {
        let ids = ids.clone();
        let bar = bars.add(progress::bar(100, "scanning"));
        let place = if several { format!(" on {}", chain.port) } else { String::new() };
        tokio::spawn(async move {
            let result = search_one(&mut chain, &ids, timeout, &bar, &place).await;
            (chain, result)
        })
    };
    let searches: Vec<JoinHandle<_>> = chains.into_iter().map(start).collect();

    let (mut chains, mut failures) = (Vec::new(), Vec::new());
    for search in searches {
        let (chain, result) = search.await?;
        chains.push(chain);
        failures.extend(result.err().map(|error| format!("{error:#}")));
    }
    if let count @ 1.. = chains.iter().map(|chain| chain.findings.len()).sum::<usize>() {
        writeln!(io::stderr(), "Displays found: {count}")?;
    }
    Ok((chains, failures))
}

async fn search_one(
    chain: &mut Chain,
    ids: &Ids,
    timeout: Duration,
    bar: &ProgressBar,
    place: &str,
) -> anyhow::Result<()> {
    let port = chain.port.clone();
    let mut other_bauds = chain.other_bauds.iter();
    loop {
        let scanner = Scanner::new(ids.clone(), timeout, chain.baud, Instant::now());
        let result = follow(chain, scanner, bar, place).await;
        result.with_context(|| format!("the scan of {port} broke off"))?;
        let Some(&baud) = other_bauds.next().filter(|_| chain.findings.is_empty()) else { break };
        say(bar, format!("No display{place} at {} baud. Trying {baud}.", chain.baud));
        chain
            .console
            .set_baud(baud)
            .with_context(|| format!("cannot set {port} to {baud} baud"))?;
        chain.baud = baud;
        bar.reset();
    }
    ensure!(!chain.findings.is_empty(), "nothing answered on {port}\n{WHAT_TO_CHECK}");
    let identified = chain.findings.iter().any(|finding| !finding.series.is_empty());
    ensure!(
        identified,
        "no display's series could be told on {port}; switch them on and scan again"
    );
    Ok(())
}

/// One scan, at the chain's present rate.
async fn follow(
    chain: &mut Chain,
    mut scanner: Scanner,
    bar: &ProgressBar,
    place: &str,
) -> Result<(), LinkError> {
    let mut announced = BTreeSet::new();
    let result = chain.console.scan(&mut scanner, |scanner| {
        bar.set_position(scanner.progress().into());
        for finding in scanner.findings().displays.iter().filter(|f| announced.insert(f.id)) {
            say(bar, format!("ID {}{place}: {finding}", finding.id));
        }
    });
    let result = result.await;
    chain.findings.clone_from(&scanner.findings().displays);
    for warning in scanner.findings().warnings(place) {
        say(bar, warning);
    }
    result
}

fn say(bar: &ProgressBar, line: String) {
    bar.suspend(|| writeln!(io::stderr(), "  {line}")).ok();
}
