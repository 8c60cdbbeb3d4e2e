//! `scan --ask`: asks which of the displays make a video wall, by number rather than by name.

use std::io::{self, Write};

use super::prompt::{Prompt, Unanswered};
use crate::config::{Additions, Grid, Member};

/// Adds walls for as long as the user names one, and displays are left for it.
pub async fn add_walls(prompt: &mut Prompt, additions: &mut Additions) -> Result<(), Unanswered> {
    loop {
        let free = additions.outside_walls();
        if free.len() < 2 {
            return Ok(());
        }
        writeln!(io::stderr(), "\nThese displays are in no video wall:")?;
        for (number, member) in (1..).zip(&free) {
            writeln!(io::stderr(), "{number:>4}  {}", member.name)?;
        }
        let accept =
            |name: &str| (!name.is_empty()).then(|| additions.check_name(name)).transpose();
        let Some(name) = prompt.ask("To make one, type its name [no wall]", accept).await? else {
            return Ok(());
        };

        let all = format!("1-{}", free.len());
        let question = format!("Its displays in reading order, by number [{all}]");
        let accept = |text: &str| members(if text.is_empty() { &all } else { text }, &free);
        let (members, likely) = prompt.ask(&question, accept).await?;

        let accept = |text: &str| match text.parse() {
            _ if text.is_empty() => Ok(likely),
            Ok(columns) => Grid::of(members.len(), columns),
            Err(_) => Err("expected the number of displays in a row".into()),
        };
        let grid = prompt.ask(&format!("Its columns [{}]", likely.columns), accept).await?;
        additions.add_wall(name, members, grid.columns);
    }
}

/// Reads a list such as `1-3 6-4`. Also returns the squarest grid that they fill.
fn members(text: &str, free: &[Member]) -> Result<(Vec<Member>, Grid), String> {
    let number = |word: &str| {
        let number = word.parse().ok().filter(|number| (1..=free.len()).contains(number));
        number.ok_or(format!("expected numbers from 1 to {}, such as 2 1 or 1-2", free.len()))
    };
    let mut numbers: Vec<usize> = Vec::new();
    for word in text.split([' ', ',']).filter(|word| !word.is_empty()) {
        let (first, last) = word.split_once('-').unwrap_or((word, word));
        let run: Vec<_> = match (number(first)?, number(last)?) {
            (first, last) if first <= last => (first..=last).collect(),
            (first, last) => (last..=first).rev().collect(),
        };
        if let Some(twice) = run.iter().find(|number| numbers.contains(number)) {
            return Err(format!("{twice} is there twice"));
        }
        numbers.extend(run);
    }
    let count = numbers.len();
    let grids = (1..=u8::MAX).filter_map(|columns| Grid::of(count, columns).ok());
    let squarest =
        grids.filter(|grid| count > 0 && grid.columns >= grid.rows).min_by_key(|grid| grid.columns);
    let grid = squarest.ok_or(format!("no wall has {count} displays"))?;
    Ok((numbers.iter().map(|number| free[number - 1].clone()).collect(), grid))
}
